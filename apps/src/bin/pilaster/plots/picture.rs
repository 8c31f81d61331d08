//! Pictures of fields, as PNG files.

use super::ticks::tick;
use super::{Drawn, load_font};
use pilaster::{Error, Result, files};
use plotters::prelude::*;
use std::ops::Range;
use std::path::Path;

const SIZE: (u32, u32) = (1000, 520);
const BAR_WIDTH: u32 = 130;

/// The value that is drawn as the ground.
pub const GROUND: f64 = f64::NEG_INFINITY;

/// One axis of a picture.
#[derive(Default)]
pub struct Axis {
    pub label: &'static str,
    pub range: Range<f64>,
}

/// How values become colours.
#[derive(Clone, Copy)]
pub enum Scale {
    /// From pale yellow at the least value to dark blue at the greatest.
    Plain,
    /// Blue below zero, white at zero and red above it. It reaches at least so far each way.
    Signed(f64),
}

impl Scale {
    /// The middle of the scale and its reach each way, for values in a range.
    fn span(self, low: f64, high: f64) -> (f64, f64) {
        let (middle, least) = match self {
            _ if low > high => return (0.0, 1.0),
            Self::Plain => (0.5 * low + 0.5 * high, 0.0),
            Self::Signed(least) => (0.0, least),
        };
        (middle, (high - middle).max(middle - low).max(1e-6 * middle.abs()).max(least).max(1e-12))
    }
}

/// For a part of a scale, from 0 to 1.
fn colour(scale: Scale, part: f64) -> RGBColor {
    let stops: [[u8; 3]; 5] = match scale {
        Scale::Plain => {
            [[252, 246, 189], [158, 214, 160], [62, 168, 178], [42, 98, 166], [24, 28, 88]]
        }
        Scale::Signed(_) => {
            [[5, 48, 97], [67, 147, 195], [247, 247, 247], [214, 96, 77], [103, 0, 31]]
        }
    };
    let stops = stops.map(|stop| stop.map(f64::from));
    let place = 4.0 * part.clamp(0.0, 1.0);
    let low = (place as usize).min(3);
    let [red, green, blue] = [0, 1, 2].map(|i| {
        (stops[low][i] + (place - low as f64) * (stops[low + 1][i] - stops[low][i])) as u8
    });
    RGBColor(red, green, blue)
}

/// Draws a function of the parts, from 0 to 1, along two axes. Where it is NaN, nothing is drawn.
pub fn write(
    path: &Path,
    title: &str,
    [across, up]: [&Axis; 2],
    scale: Scale,
    value: impl Fn(f64, f64) -> f64,
) -> Result<()> {
    load_font();
    let mut pixels = vec![255; 3 * (SIZE.0 * SIZE.1) as usize];
    let mut draw = || -> Drawn {
        let area = BitMapBackend::with_buffer(&mut pixels, SIZE).into_drawing_area();
        let (left, right) =
            area.titled(title, ("sans-serif", 22))?.split_horizontally(SIZE.0 - BAR_WIDTH);
        let mut chart = ChartBuilder::on(&left)
            .margin(10)
            .x_label_area_size(48)
            .y_label_area_size(64)
            .build_cartesian_2d(across.range.clone(), up.range.clone())?;
        chart
            .configure_mesh()
            .disable_mesh()
            .x_label_formatter(&|&value| tick(value, across.range.end - across.range.start))
            .y_label_formatter(&|&value| tick(value, up.range.end - up.range.start))
            .x_desc(across.label)
            .y_desc(up.label)
            .label_style(("sans-serif", 16))
            .draw()?;
        let canvas = chart.plotting_area().strip_coord_spec();
        let (width, height) = canvas.dim_in_pixel();
        let part = |index: u32, count: u32| (f64::from(index) + 0.5) / f64::from(count);
        let values: Vec<f64> = (0..width * height)
            .map(|i| value(part(i % width, width), 1.0 - part(i / width, height)))
            .collect();
        let (low, high) = values
            .iter()
            .filter(|value| value.is_finite())
            .fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
        let (middle, reach) = scale.span(low, high);
        for (i, value) in (0..).zip(&values).filter(|(_, value)| !value.is_nan()) {
            canvas.draw_pixel(
                ((i % width) as i32, (i / width) as i32),
                &if *value == GROUND {
                    RGBColor(70, 60, 50)
                } else {
                    colour(scale, 0.5 + 0.5 * (value - middle) / reach)
                },
            )?;
        }
        let mut bar = ChartBuilder::on(&right)
            .margin(10)
            .x_label_area_size(48)
            .right_y_label_area_size(88)
            .build_cartesian_2d(0.0..1.0, middle - reach..middle + reach)?;
        bar.configure_mesh()
            .disable_mesh()
            .disable_x_axis()
            .y_label_formatter(&|&value| tick(value, 2.0 * reach))
            .label_style(("sans-serif", 16))
            .draw()?;
        let level = |step: u32| middle + reach * (f64::from(step) / 64.0 - 1.0);
        bar.draw_series((0..128).map(|step| {
            Rectangle::new(
                [(0.0, level(step)), (1.0, level(step + 1))],
                colour(scale, part(step, 128)).filled(),
            )
        }))?;
        Ok(area.present()?)
    };
    draw().map_err(|cause| Error::Failed(format!("cannot draw {}: {cause}", path.display())))?;
    files::write_atomically(path, |file| {
        let mut encoder = png::Encoder::new(file, SIZE.0, SIZE.1);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        Ok(writer.finish()?)
    })
}
