//! Line plots, as SVG files.

use super::{Drawn, load_font};
use pilaster::{Error, Result, files, math};
use plotters::prelude::*;
use std::ops::Range;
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

/// The stroke of a line, which fades once the colours have all been used.
fn style(index: usize) -> ShapeStyle {
    COLOURS[index % COLOURS.len()]
        .mix(0.7f64.powi((index / COLOURS.len()) as i32).max(0.25))
        .stroke_width(2)
}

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
            let style = style(index);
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

/// An axis, with its title.
#[derive(Clone, Copy)]
pub enum Axis<'a> {
    /// If it has names, they stand for the places 0, 1 and so on.
    Plain(&'a str, &'a [String]),
    Logarithmic(&'a str),
}

impl Axis<'_> {
    fn place(self, value: f64) -> f64 {
        if let Self::Logarithmic(_) = self { math::log10(value) } else { value }
    }

    fn title(self) -> String {
        let (Self::Plain(title, _) | Self::Logarithmic(title)) = self;
        printable(title)
    }

    fn label(self, place: f64) -> String {
        let is_whole = (place - place.round()).abs() < 1e-9;
        match self {
            Self::Plain(_, []) => format!("{}", place as f32),
            Self::Plain(_, names) if is_whole => {
                names.get(place.round() as usize).map_or(String::new(), |it| printable(it))
            }
            Self::Logarithmic(_) if is_whole => format!("1e{}", place.round() as i32),
            _ => String::new(),
        }
    }

    /// A range that holds these places, and two powers of ten if it is logarithmic.
    fn range(self, places: impl Iterator<Item = f64>) -> Range<f64> {
        let (low, high) = places
            .filter(|it| it.is_finite())
            .fold((f64::MAX, f64::MIN), |(a, b), it| (a.min(it), b.max(it)));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        let margin = if low < high { 0.05 * (high - low) } else { 0.5 * low.abs().max(1.0) };
        match self {
            Self::Logarithmic(_) => low.floor()..high.floor() + 1.0,
            Self::Plain(..) => low - margin..high + margin,
        }
    }
}

/// Lines with a mark at each point, and the legend beside them. A plain vertical axis starts at zero.
pub fn marked(path: &Path, [across, up]: [Axis; 2], lines: &[Series]) -> Result<()> {
    let placed = |line: &Series| {
        Vec::from_iter(line.points.iter().map(|&(x, y)| (across.place(x), up.place(y))))
    };
    let is_shown = |(x, y): &(f64, f64)| x.is_finite() && y.is_finite();
    let points = Vec::from_iter(lines.iter().flat_map(placed));
    let mut heights =
        up.range(points.iter().map(|it| it.1).chain(matches!(up, Axis::Plain(..)).then_some(0.0)));
    if let Axis::Plain(..) = up {
        heights.start = 0.0;
    }
    write_svg(path, |area| {
        let (plot, legend) = area.split_horizontally(630);
        let mut chart = ChartBuilder::on(&plot)
            .margin(16)
            .x_label_area_size(48)
            .y_label_area_size(72)
            .build_cartesian_2d(across.range(points.iter().map(|it| it.0)), heights)?;
        let (along, upward) = (|x: &f64| across.label(*x), |y: &f64| up.label(*y));
        let mut axes = chart.configure_mesh();
        axes.x_desc(across.title())
            .y_desc(up.title())
            .x_label_formatter(&along)
            .y_label_formatter(&upward);
        axes.label_style(("sans-serif", 16)).light_line_style(TRANSPARENT).draw()?;
        for (index, line) in lines.iter().enumerate() {
            let (style, points, y) = (style(index), placed(line), 30 + 22 * index as i32);
            for run in points.split(|point| !is_shown(point)) {
                chart.draw_series(
                    LineSeries::new(run.iter().copied(), style.filled()).point_size(4),
                )?;
            }
            legend.draw(&PathElement::new([(0, y), (20, y)], style))?;
            legend.draw(&Text::new(printable(&line.name), (26, y - 6), ("sans-serif", 14)))?;
        }
        Ok(())
    })
}
