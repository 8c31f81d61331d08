//! The plots of `pilaster compare`.

use super::sweep::Point;
use crate::plots::chart::{self, Axis, Series};
use crate::table::Table;
use pilaster::Result;
use serde_json::{Value, json};
use std::path::Path;

/// The files that they may take.
pub const NAMES: [&str; 6] = [
    "residuals.csv",
    "residual-by-iteration.svg",
    "residual-by-time.svg",
    "time-by-value.svg",
    "iterations-by-value.svg",
    "error-by-time.svg",
];

/// Each solve's history.
pub fn residuals(folder: &Path, table: &Table) -> Result<()> {
    let (mut history, mut by_iteration, mut by_time) = (Table::default(), Vec::new(), Vec::new());
    for row in &table.0 {
        let list = |key: &str| {
            row[key]
                .as_array()
                .into_iter()
                .flatten()
                .map(|value| value.as_f64().unwrap_or(f64::NAN))
        };
        let steps: Vec<_> = [(0.0, 1.0)]
            .into_iter()
            .chain(list("seconds").zip(list("residuals")))
            .zip(0u32..)
            .collect();
        let name = row["label"].as_str().unwrap_or_default();
        history.0.extend(steps.iter().map(|((seconds, residual), i)| json!({ "label": name, "iteration": i, "seconds": seconds, "residual": residual })));
        by_iteration.push(Series {
            name: name.into(),
            points: steps.iter().map(|(point, i)| (f64::from(*i), point.1)).collect(),
        });
        by_time
            .push(Series { name: name.into(), points: steps.iter().map(|step| step.0).collect() });
    }
    history.write_csv(&folder.join(NAMES[0]))?;
    chart::residuals(&folder.join(NAMES[1]), "iteration", &by_iteration)?;
    chart::residuals(&folder.join(NAMES[2]), "seconds", &by_time)
}

/// Cost against the first swept value, and error against time. Each solver has a line for each value of
/// the other sweeps. A solve that failed leaves a gap.
pub fn sweeps<'a>(
    folder: &Path,
    rows: impl Iterator<Item = ((&'a str, &'a Point), &'a Value)>,
) -> Result<()> {
    let rows = Vec::from_iter(rows);
    let Some(((_, first), sample)) = rows.first() else { return Ok(()) };
    let Some((key, _)) = first.values.first() else { return Ok(()) };
    // Values that are not all numbers stand side by side, in their order.
    let mut values = Vec::from_iter(rows.iter().map(|((_, point), _)| point.values[0].1.clone()));
    values.dedup();
    let names = if values.iter().all(|it| it.parse().is_ok_and(f64::is_finite)) {
        &[][..]
    } else {
        &values
    };
    let place = |value: &String| match names.iter().position(|name| name == value) {
        Some(place) => place as f64,
        None => value.parse().unwrap_or(f64::NAN),
    };
    let lines = |across: Option<&str>, up: &str| {
        let mut lines = Vec::<Series>::new();
        for ((solver, point), row) in &rows {
            let others = point.values[1..].iter().map(|(key, value)| format!(" {key}={value}"));
            let name = String::from_iter([solver.to_string()].into_iter().chain(others));
            let number = |key: &str| {
                row[key].as_f64().filter(|_| row["converged"] != false).unwrap_or(f64::NAN)
            };
            let at = (across.map_or_else(|| place(&point.values[0].1), number), number(up));
            match lines.iter_mut().find(|line| line.name == name) {
                Some(line) => line.points.push(at),
                None => lines.push(Series { name, points: vec![at] }),
            }
        }
        lines
    };
    let costs = match sample.get("solve_seconds") {
        Some(_) => [("solve_seconds", "seconds to solve"), ("iterations", "iterations")],
        None => [
            ("solver_seconds_per_step", "solver's seconds in a step"),
            ("mean_iterations", "iterations"),
        ],
    };
    for (file, (up, title)) in NAMES[3..].iter().zip(costs) {
        chart::marked(
            &folder.join(file),
            [Axis::Plain(key, names), Axis::Plain(title, &[])],
            &lines(None, up),
        )?;
    }
    if sample.get("exner_error").is_some() {
        let axes =
            [Axis::Logarithmic("seconds to solve"), Axis::Logarithmic("relative error of Π′")];
        chart::marked(&folder.join(NAMES[5]), axes, &lines(Some("solve_seconds"), "exner_error"))?;
    }
    Ok(())
}
