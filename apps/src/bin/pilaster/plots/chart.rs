//! Line plots, as SVG files.

use super::{Drawn, load_font};
use pilaster::{Error, Result, files};
use plotters::prelude::*;
use std::path::Path;

/// A named line.
pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// Draws into an SVG file.
pub fn write_svg(
    path: &Path,
    draw: impl FnOnce(&DrawingArea<SVGBackend, plotters::coord::Shift>) -> Drawn,
) -> Result<()> {
    load_font();
    let mut svg = String::new();
    let drawn = (|| {
        let area = SVGBackend::with_string(&mut svg, (900, 560)).into_drawing_area();
        area.fill(&WHITE)?;
        draw(&area)?;
        Drawn::Ok(area.present()?)
    })();
    drawn.map_err(|cause| Error::Failed(format!("cannot draw {}: {cause}", path.display())))?;
    files::write_atomically(path, |file| file.write_all(svg.as_bytes()))
}

/// Text that XML can hold.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Residuals on a logarithmic axis.
pub fn residuals(path: &Path, across: &str, lines: &[Series]) -> Result<()> {
    let right =
        lines.iter().flat_map(|line| &line.points).map(|point| point.0).fold(1e-6, f64::max);
    let shown = |point: &(f64, f64)| point.1 > 0.0 && point.1.is_finite();
    let residuals = || {
        lines.iter().flat_map(|line| &line.points).filter(|point| shown(point)).map(|point| point.1)
    };
    let (low, high) = (residuals().fold(0.1, f64::min), residuals().fold(1.0, f64::max));
    write_svg(path, |area| {
        let mut chart = ChartBuilder::on(area)
            .margin(16)
            .x_label_area_size(48)
            .y_label_area_size(72)
            .build_cartesian_2d(0.0..1.02 * right, (0.5 * low..2.0 * high).log_scale())?;
        let mut axes = chart.configure_mesh();
        axes.x_desc(across)
            .y_desc("relative residual")
            .y_label_formatter(&|residual| format!("{residual:.0e}"));
        axes.label_style(("sans-serif", 16)).light_line_style(TRANSPARENT).draw()?;
        for (index, line) in lines.iter().enumerate() {
            let style = COLOURS[index % COLOURS.len()]
                .mix(0.7f64.powi((index / COLOURS.len()) as i32).max(0.25))
                .stroke_width(2);
            let drawn = chart
                .draw_series(LineSeries::new(line.points.iter().copied().filter(shown), style))?;
            drawn
                .label(printable(&line.name))
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        let mut legend = chart.configure_series_labels();
        Ok(legend
            .position(SeriesLabelPosition::UpperRight)
            .label_font(("sans-serif", 16))
            .background_style(WHITE.mix(0.85))
            .draw()?)
    })
}
