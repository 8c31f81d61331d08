//! The roofline plot of `pilaster bench`. Work is counted in cells, not in arithmetic, so its one
//! roof is that of memory.

use super::chart::{COLOURS, printable, write_svg};
use crate::table::Table;
use pilaster::Result;
use plotters::prelude::*;
use serde_json::Value;
use std::path::Path;

/// A row's cells for each kilobyte moved, and its cells for each microsecond.
fn place(row: &Value) -> Option<(f64, f64)> {
    let [moved, cells, milliseconds] =
        ["moved_per_cell", "cells", "milliseconds"].map(|key| row[key].as_f64());
    let place = (1e3 / moved?, 1e-3 * cells? / milliseconds?);
    (place.0.is_normal() && place.1.is_normal()).then_some(place)
}

/// Draws each row that has a count of its traffic.
pub fn write(path: &Path, table: &Table) -> Result<()> {
    let mut rows: Vec<_> = table.0.iter().filter_map(|row| Some((row, place(row)?))).collect();
    rows.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
    let triads = table.0.iter().filter_map(|row| row["triad_gigabytes_per_second"].as_f64());
    let triad = triads.fold(f64::MIN_POSITIVE, f64::max);
    let (left, right) = match rows[..] {
        [] => (1.0, 10.0),
        _ => (0.6 * rows[0].1.0, 1.6 * rows[rows.len() - 1].1.0),
    };
    let rates = || rows.iter().map(|row| row.1.1);
    let (low, high) = (rates().fold(triad * left, f64::min), rates().fold(triad * right, f64::max));
    write_svg(path, |area| {
        let (plot, key) = area.split_horizontally(640);
        let mut chart = ChartBuilder::on(&plot)
            .margin(16)
            .x_label_area_size(48)
            .y_label_area_size(72)
            .build_cartesian_2d((left..right).log_scale(), (0.7 * low..high).log_scale())?;
        let mut axes = chart.configure_mesh();
        axes.x_desc("cells for each kilobyte moved").y_desc("cells for each microsecond");
        axes.label_style(("sans-serif", 16)).light_line_style(TRANSPARENT).draw()?;
        let roof = [left, right].map(|intensity| (intensity, triad * intensity));
        chart.draw_series(LineSeries::new(roof, BLACK.stroke_width(2)))?;
        let font = TextStyle::from(("sans-serif", 15));
        key.draw_text(&format!("Line: triad's {triad:.1} GB/s"), &font, (0, 16))?;
        for (number, (row, place)) in (1..).zip(&rows) {
            let colour = COLOURS[number as usize % COLOURS.len()];
            let (font, name) = (font.color(&colour), printable(row["name"].as_str().unwrap_or("")));
            let label =
                Text::new(number.to_string(), (5, [2, -15][number as usize % 2]), font.clone());
            chart.draw_series([EmptyElement::at(*place)
                + Circle::new((0, 0), 4, colour.filled())
                + label])?;
            key.draw_text(&format!("{number}  {name}"), &font, (0, 20 + 22 * number))?;
        }
        Ok(())
    })
}
