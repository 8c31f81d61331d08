//! The maps and slices of a run.

use super::picture::Scale::{Plain, Signed};
use super::picture::{self, Axis};
use super::profiles::{cubic, linear, subtract_profile};
use crate::maps::{Grid, Remap, Ticks, cubic_weights};
use pilaster::Result;
use pilaster::prelude::*;
use pilaster_apps::model::Model;
use pilaster_apps::orography::surface_heights;
use pilaster_kernels::dynamics::diagnostics::{column_mean, lowest_temperature};
use std::path::Path;

const WIDTH: usize = 1024;
const HEIGHT: usize = 512;

/// The least reach of the scale of θ, in K. A finer one would show only errors of interpolation.
const LEAST_THETA: f64 = 2e-3;

/// The names of the pictures' files, before the step. The last two are drawn over a ground alone.
const PICTURES: [&str; 6] = [
    "surface-pressure",
    "temperature",
    "theta-slice",
    "zonal-wind",
    "sea-level-pressure",
    "upward-wind-slice",
];
/// How those of a tracer start. Its name follows.
const OF_TRACERS: [&str; 2] = ["tracer-map-", "tracer-slice-"];

/// Whether a run could draw a picture of this name.
pub fn is_picture(name: &str) -> bool {
    PICTURES.contains(&name) || OF_TRACERS.iter().any(|start| name.starts_with(start))
}

/// Where a run's pictures take their values. Only rank 0 has any but the default.
#[derive(Default)]
pub struct Atlas {
    axes: [Axis; 2],
    /// The face under each point of a map.
    faces: Vec<Option<u32>>,
    slice: Remap,
    /// Where that lies, in words.
    line: String,
    zonal_means: Remap,
}

/// A field along a line of columns, over their ground.
struct Section<'a> {
    values: Vec<f64>,
    /// Where a column's values would be over flat ground.
    heights: &'a [f64],
    ground: &'a [f64],
    top: f64,
    between: fn(&[f64], &[f64], f64) -> f64,
}

impl Section<'_> {
    fn at(&self, column: usize, height: f64) -> f64 {
        let (ground, values) = (self.ground[column], &self.values[column * self.heights.len()..]);
        let flat = (height - ground) / (1.0 - ground / self.top);
        if flat < 0.0 {
            picture::GROUND
        } else {
            (self.between)(self.heights, values, flat.max(0.0))
        }
    }

    /// The same, for a part of the way along the line.
    fn along(&self, part: f64, height: f64) -> f64 {
        self.at((part * self.ground.len() as f64) as usize, height)
    }

    fn median(&self, height: f64) -> f64 {
        let along = (0..self.ground.len()).map(|column| self.at(column, height));
        let mut values: Vec<f64> = along.filter(|it| it.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
    }
}

impl Atlas {
    pub fn new(model: &Model) -> Self {
        if !model.mesh().context().is_root() {
            return Self::default();
        }
        let (surface, wanted) = (model.surface(), model.case().output.slice);
        let [x, y] = Grid::extent(surface);
        let line =
            if y.start < wanted && wanted < y.end { wanted } else { 0.5 * (y.start + y.end) };
        let (labels, unit, words) = match surface.domain() {
            Domain::Sphere { .. } => (["longitude", "latitude"], 1.0, format!("{line:.1}° north")),
            Domain::Plane { .. } => (["x (km)", "y (km)"], 1e-3, format!("y = {line:.0} m")),
        };
        let axes = [(&x, labels[0]), (&y, labels[1])]
            .map(|(it, label)| Axis { label, range: unit * it.start..unit * it.end });
        let across = Ticks { range: x, count: WIDTH };
        let faces = Grid([across.clone(), Ticks { range: y, count: HEIGHT }]).locate(surface);
        let slice = Remap::interpolating(
            surface,
            &Grid([across, Ticks { range: line..line, count: 1 }]),
            cubic_weights,
        );
        Self { axes, slice, line: words, zonal_means: Remap::averaging(&faces, WIDTH), faces }
    }

    /// The values under a map's points.
    fn map(&self, field: &Field<PerColumn>) -> impl Fn(f64, f64) -> f64 {
        let mut faces: Vec<u32> =
            self.faces.chunk_by(|a, b| a == b).filter_map(|same| same[0]).collect();
        faces.sort_unstable();
        faces.dedup();
        let mut values = vec![0.0; faces.len()];
        field.visit_columns(|face, value| {
            faces.binary_search(&(face as u32)).into_iter().for_each(|it| values[it] = value[0])
        });
        move |across, up| {
            let face = self.faces
                [(up * HEIGHT as f64) as usize * WIDTH + (across * WIDTH as f64) as usize];
            face.and_then(|face| faces.binary_search(&face).ok()).map_or(f64::NAN, |it| values[it])
        }
    }

    /// Draws the current state. Every rank takes part.
    pub fn draw(&self, model: &Model, folder: &Path) -> Result<()> {
        let (snapshot, air, mesh) = (model.snapshot(), &model.state.air, model.mesh());
        let (levels, layers, context) = (mesh.levels(), mesh.layers(), mesh.context());
        let (altitude, top) = (surface_heights(mesh), levels.top());
        let (ground, mean_ground) =
            (self.slice.apply(&altitude), self.zonal_means.apply(&altitude));
        let bottom = if mesh.has_ground() { min(&altitude).run().min(0.0) } else { 0.0 };
        let ([x, y], z) =
            (&self.axes, Axis { label: "height (km)", range: 1e-3 * bottom..1e-3 * top });
        let height = |up: f64| bottom + up * (top - bottom);
        let draw = |name: &str, title: &str, axes, scale, value: &dyn Fn(f64, f64) -> f64| {
            let title = format!("{title} at {}", crate::print::clock(model.time()));
            let path = folder.join(format!("{name}-{:06}.png", model.steps()));
            let write = || picture::write(&path, &title, axes, scale, value);
            context.agree(if context.is_root() { write() } else { Ok(()) })
        };

        let pressure = self.map(&snapshot.surface_pressure);
        draw(PICTURES[0], "Surface pressure (hPa)", [x, y], Plain, &|i, j| 0.01 * pressure(i, j))?;
        let mut flat = Field::unset(mesh);
        invoke! { lowest_temperature(&mut flat, &air.theta, &air.exner); }
        draw(PICTURES[1], "Temperature in the lowest layer (K)", [x, y], Plain, &self.map(&flat))?;

        // Most of θ is taken away before any interpolation, whose errors would show as stripes over slopes.
        let mut columns = self.slice.columns(&air.theta);
        subtract_profile(&mut columns, &self.slice.columns(&altitude), levels.heights());
        let values = self.slice.combine(&columns, layers + 1);
        let theta =
            Section { values, heights: levels.heights(), ground: &ground, top, between: cubic };
        let mut medians: Vec<f64> =
            levels.heights().iter().map(|&height| theta.median(height)).collect();
        for k in (0..layers).rev() {
            medians[k] = if medians[k].is_nan() { medians[k + 1] } else { medians[k] };
        }
        let title = format!("θ less its median along {} (K)", self.line);
        draw(PICTURES[2], &title, [x, &z], Signed(LEAST_THETA), &|across, up| {
            theta.along(across, height(up)) - cubic(levels.heights(), &medians, height(up).max(0.0))
        })?;

        let centres: Vec<f64> = (0..layers).map(|k| levels.centre(k)).collect();
        let in_slice = |field| Section {
            values: self.slice.apply(field),
            heights: &centres,
            ground: &ground,
            top,
            between: linear,
        };
        let wind = Section {
            values: self.zonal_means.apply(&snapshot.wind[0]),
            heights: &centres,
            ground: &mean_ground,
            top,
            between: linear,
        };
        let title = "Zonal mean of the eastward wind (m/s)";
        draw(PICTURES[3], title, [y, &z], Signed(0.0), &|north, up| wind.along(north, height(up)))?;
        if mesh.has_ground() {
            let pressure = self.map(&snapshot.sea_level_pressure);
            draw(PICTURES[4], "Pressure at sea level (hPa)", [x, y], Plain, &|i, j| {
                0.01 * pressure(i, j)
            })?;
            let (wind, title) =
                (in_slice(&snapshot.wind[2]), format!("Upward wind along {} (m/s)", self.line));
            draw(PICTURES[5], &title, [x, &z], Signed(0.0), &|across, up| {
                wind.along(across, height(up))
            })?;
        }

        if model.tracers.is_empty() {
            return Ok(());
        }
        let masses = model.cell_masses();
        for (tracer, ratio) in model.tracers.iter() {
            let (name, units) = (&tracer.name, &tracer.units);
            let [map, slice] = OF_TRACERS.map(|start| format!("{start}{name}"));
            invoke! { column_mean(&mut flat, ratio, &masses); }
            draw(
                &map,
                &format!("Column mean of {name} ({units})"),
                [x, y],
                Plain,
                &self.map(&flat),
            )?;
            if layers > 1 {
                // A cubic would draw extremes that the tracer does not have.
                let (values, least, most) = (in_slice(ratio), min(ratio).run(), max(ratio).run());
                draw(
                    &slice,
                    &format!("{name} along {} ({units})", self.line),
                    [x, &z],
                    Plain,
                    &|across, up| match values.along(across, height(up)) {
                        picture::GROUND => picture::GROUND,
                        value => value.clamp(least, most),
                    },
                )?;
            }
        }
        Ok(())
    }
}
