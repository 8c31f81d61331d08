//! Rows of results, for the terminal, CSV and JSON.

use pilaster::{Result, files};
use serde_json::Value;
use std::path::Path;

/// A JSON object for each row. Its keys, the same in every row, are the columns.
#[derive(Default)]
pub struct Table(pub Vec<Value>);

fn cell(row: &Value, key: &str, decimals: usize) -> String {
    match &row[key] {
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => {
            format!("{:.decimals$}", number.as_f64().unwrap_or(f64::NAN))
        }
        Value::Null => "-".into(),
        other => other.to_string(),
    }
}

impl Table {
    /// Some columns, each a heading, a key and a number of decimals. The first is aligned left.
    pub fn text(&self, columns: &[(&str, &str, usize)]) -> String {
        let mut lines = vec![String::new(); self.0.len() + 1];
        for (index, &(heading, key, decimals)) in columns.iter().enumerate() {
            let cells: Vec<_> = [heading.to_owned()]
                .into_iter()
                .chain(self.0.iter().map(|row| cell(row, key, decimals)))
                .collect();
            let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
            for (line, cell) in lines.iter_mut().zip(cells) {
                *line += &if index == 0 {
                    format!("{cell:<width$}")
                } else {
                    format!("  {cell:>width$}")
                };
            }
        }
        lines.join("\n")
    }

    /// Every column that is not a list, at full precision.
    pub fn write_csv(&self, path: &Path) -> Result<()> {
        let first = self.0.first().and_then(Value::as_object).into_iter().flatten();
        let keys: Vec<&String> =
            first.filter(|(_, value)| !value.is_array()).map(|(key, _)| key).collect();
        let field = |value: &Value| match value {
            // A spreadsheet would run text that starts like a formula.
            Value::String(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => {
                format!("'{text}")
            }
            Value::String(text) => text.clone(),
            Value::Null => String::new(),
            other => other.to_string(),
        };
        files::write_atomically(path, |file| {
            let mut csv = csv::Writer::from_writer(file);
            csv.write_record(&keys)?;
            self.0
                .iter()
                .try_for_each(|row| csv.write_record(keys.iter().map(|key| field(&row[key]))))?;
            csv.flush()
        })
    }
}
