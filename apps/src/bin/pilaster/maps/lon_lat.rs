//! The state on a grid in longitude and latitude, and on pressure levels.

use super::interpolation::weights;
use super::pressure_levels::PressureLevels;
use super::{Grid, Remap, Ticks};
use pilaster::netcdf::{Attribute, Dataset};
use pilaster::prelude::*;
use pilaster::{Result, require};
use pilaster_apps::memory;
use pilaster_apps::model::{Gravity, Model, Snapshot};
use pilaster_apps::orography::surface_heights;
use pilaster_kernels::constants::GRAVITY;
use pilaster_kernels::dynamics::wind::{compass, from_compass};
use std::path::Path;

/// The 19 standard levels of CMIP6, in hPa.
pub const USUAL_LEVELS: [f64; 19] = [
    1000.0, 925.0, 850.0, 700.0, 600.0, 500.0, 400.0, 300.0, 250.0, 200.0, 150.0, 100.0, 70.0,
    50.0, 30.0, 20.0, 10.0, 5.0, 1.0,
];
/// Rank 0 holds a few fields at a time, on the grid's points and the model's layers.
const MOST_VALUES: f64 = 3e7;
const MISSING: f64 = 1e20;
/// What a geopotential is divided by to give a geopotential height.
const STANDARD_GRAVITY: f64 = 9.806_65;

/// The name, CF's name and the units of each variable on the pressure levels, but for the tracers.
const ALOFT: [[&str; 3]; 7] = [
    ["temperature", "air_temperature", "K"],
    ["altitude", "altitude", "m"],
    // The same, under the name that older scripts use.
    ["height", "altitude", "m"],
    ["geopotential_height", "geopotential_height", "m"],
    ["eastward_wind", "eastward_wind", "m s-1"],
    ["northward_wind", "northward_wind", "m s-1"],
    ["upward_wind", "upward_air_velocity", "m s-1"],
];
const ON_GROUND: [[&str; 3]; 3] = [
    ["surface_pressure", "surface_air_pressure", "Pa"],
    ["sea_level_pressure", "air_pressure_at_mean_sea_level", "Pa"],
    ["surface_altitude", "surface_altitude", "m"],
];

pub struct LonLat {
    /// Only on rank 0.
    grid: Option<Grid>,
    remap: Remap,
    /// In Pa, from the ground up.
    pressures: Vec<f64>,
}

/// Takes a variable's name, and its values on each level in turn.
type Put<'a> = dyn FnMut(&str, &mut dyn Iterator<Item = Vec<f64>>) + 'a;

/// A tracer may have one of our newer names, and then keeps it.
fn ours(model: &Model) -> impl Iterator<Item = [&'static str; 3]> {
    ALOFT.into_iter().filter(|it| model.tracers.get(it[0]).is_err())
}

impl LonLat {
    /// Cells of so many degrees, which start at 0° east and the south pole, over the mesh's region.
    pub fn new(model: &Model, degrees: f64, hectopascals: &[f64]) -> Result<Self> {
        let (mesh, rows) = (model.mesh(), (180.0 / degrees).round());
        require!(
            matches!(mesh.domain(), Domain::Sphere { .. }) && mesh.layers() > 1,
            "--lon-lat needs a sphere with two layers or more"
        );
        require!(
            (rows * degrees / 180.0 - 1.0).abs() < 1e-6,
            "--lon-lat must divide 180°, as 1, 1.5 or 0.25 does"
        );
        let mut pressures: Vec<f64> = hectopascals.iter().map(|level| 100.0 * level).collect();
        pressures.sort_by(|a, b| b.total_cmp(a));
        pressures.dedup();
        require!(pressures[0] <= 2e5, "--pressure-levels are in hPa, as in 850,500");
        let over_mesh = || {
            let [x, y] = Grid::extent(model.surface());
            let [(x, nx), (y, ny)] = [(x, 0.0), (y, -90.0)].map(|(range, origin)| {
                let cells = |angle: f64| (angle - origin) * rows / 180.0;
                let (first, end) =
                    ((cells(range.start) + 1e-6).floor(), (cells(range.end) - 1e-6).ceil());
                (origin + first * 180.0 / rows..origin + end * 180.0 / rows, (end - first).max(1.0))
            });
            let values = nx * ny * mesh.layers().max(pressures.len()) as f64;
            require!(
                values <= MOST_VALUES,
                "--lon-lat {degrees} gives {values:e} values a field, above the limit of {MOST_VALUES:e}"
            );
            // Each point has its weights, three fields on layers, and its place on each pressure level.
            let bytes = 240 + 24 * mesh.layers() + 10 * pressures.len();
            memory::check_more(nx * ny * bytes as f64, &format!("--lon-lat {degrees}"))?;
            Ok(Grid([
                Ticks { range: x, count: nx as usize },
                Ticks { range: y, count: ny as usize },
            ]))
        };
        let grid = mesh.context().agree(mesh.context().is_root().then(over_mesh).transpose())?;
        let remap = grid
            .as_ref()
            .map(|grid| Remap::interpolating(model.surface(), grid, weights))
            .unwrap_or_default();
        Ok(Self { grid, remap, pressures })
    }

    /// Every rank takes part.
    pub fn write(&self, model: &Model, path: &Path) -> Result<()> {
        let context = model.mesh().context();
        let file =
            context.agree(self.grid.as_ref().map(|grid| self.file(model, grid)).transpose())?;
        let mut writer = context.agree(file.as_ref().map(|file| file.writer(path)).transpose())?;
        let mut outcome = Ok(());
        self.fill(model, &mut |name, levels| {
            let Some(writer) = &mut writer else { return };
            for mut level in levels {
                level.iter_mut().filter(|it| it.is_nan()).for_each(|it| *it = MISSING);
                outcome = outcome.clone().and(writer.append(name, &level));
            }
        });
        context.agree(outcome.and_then(|()| writer.map_or(Ok(()), |writer| writer.finish())))
    }

    /// Works out one variable after another, so that few are held at once.
    fn fill(&self, model: &Model, put: &mut Put) {
        let (Snapshot { surface_pressure, sea_level_pressure, wind, .. }, mesh) =
            (model.snapshot(), model.mesh());
        let (air, layers, levels) = (&model.state.air, mesh.layers(), mesh.levels());
        let on_ground = [&surface_pressure, &sea_level_pressure, &surface_heights(mesh)]
            .map(|it| self.remap.apply(it));
        for ([name, ..], values) in ON_GROUND.into_iter().zip(&on_ground) {
            put(name, &mut std::iter::once(values.clone()));
        }
        let ([pressure, _, ground], exner) = (on_ground, self.remap.apply(&air.exner));
        let (aloft, theta) = (
            PressureLevels::new(&self.pressures, &exner, layers, &pressure),
            self.remap.apply(&air.theta),
        );
        let temperature = |point: usize, k: usize| {
            let theta = &theta[point * (layers + 1) + k..];
            0.5 * (theta[0] + theta[1]) * exner[point * layers + k]
        };
        put("temperature", &mut aloft.of(temperature));
        drop((exner, theta));

        let height = |point: usize, k: usize| {
            levels.centre(k) + (1.0 - levels.centre(k) / levels.top()) * ground[point]
        };
        let planet = model.case().planet;
        let weakening = if planet.gravity == Gravity::Deep { planet.radius.recip() } else { 0.0 };
        let potential =
            |height: f64| GRAVITY / STANDARD_GRAVITY * height / (1.0 + weakening * height);
        for [name, standard, _] in ours(model) {
            match standard {
                "altitude" => put(name, &mut aloft.of(height)),
                "geopotential_height" => {
                    put(name, &mut aloft.of(|point, k| potential(height(point, k))))
                }
                _ => {}
            }
        }
        let tracers = model.tracers.iter().map(|(tracer, ratio)| (&*tracer.name, ratio));
        for (name, field) in [("upward_wind", &wind[2])].into_iter().chain(tracers) {
            let values = self.remap.apply(field);
            put(name, &mut aloft.of(|point, k| values[point * layers + k]));
        }
        self.fill_wind(model, wind, &aloft, put);
    }

    /// East and north turn quickly near a pole, so the wind is interpolated in Cartesian components.
    fn fill_wind(
        &self,
        model: &Model,
        mut wind: [Field<W3>; 3],
        aloft: &PressureLevels,
        put: &mut Put,
    ) {
        invoke! {
            set(&mut wind[2], 0.0);
            from_compass(&mut wind);
        }
        let (wind, layers) = (wind.map(|it| self.remap.apply(&it)), model.mesh().layers());
        let Some(grid) = &self.grid else { return };
        for (axis, name) in ["eastward_wind", "northward_wind"].into_iter().enumerate() {
            let way =
                |point| compass(model.mesh().domain(), grid.position(model.surface(), point))[axis];
            let ways = Vec::from_iter((0..grid.len()).map(way));
            let part = |point: usize, k: usize| {
                Vec3(wind.each_ref().map(|it| it[point * layers + k])).dot(ways[point])
            };
            put(name, &mut aloft.of(part));
        }
    }

    /// The file, with all but its coordinates empty.
    fn file(&self, model: &Model, grid: &Grid) -> Result<Dataset> {
        let mut file = Dataset::new();
        file.attribute("Conventions", "CF-1.11".into())?;
        file.attribute("source", concat!("Pilaster ", env!("CARGO_PKG_VERSION")).into())?;
        model
            .provenance()?
            .iter()
            .try_for_each(|(name, text)| file.attribute(name, text.as_str().into()))?;
        file.time(model.time())?;
        let [longitudes, latitudes] =
            grid.0.each_ref().map(|ticks| (0..ticks.count).map(|it| ticks.point(it)).collect());
        for (name, standard, units, axis, values) in [
            ("plev", "air_pressure", "Pa", "Z", self.pressures.clone()),
            ("lat", "latitude", "degrees_north", "Y", latitudes),
            ("lon", "longitude", "degrees_east", "X", longitudes),
        ] {
            file.dimension(name, values.len())?;
            file.variable(
                name,
                &[name],
                values,
                &[("standard_name", standard), ("units", units), ("axis", axis)],
            )?;
        }
        file.annotate("plev", "positive", "down".into())?;
        let tracers = model.tracers.iter().map(|(tracer, _)| [&*tracer.name, "", &tracer.units]);
        let aloft = ours(model)
            .map(|it| it as [&str; 3])
            .chain(tracers)
            .map(|it| (it, &["time", "plev", "lat", "lon"][..]));
        let on_ground = ON_GROUND.map(|it| (it, &["time", "lat", "lon"][..]));
        for ([name, standard, units], dimensions) in aloft.chain(on_ground) {
            let title =
                if standard.is_empty() { ("long_name", name) } else { ("standard_name", standard) };
            file.empty_variable(name, dimensions, &[title, ("units", units)])?;
            file.annotate(name, "_FillValue", Attribute::Double(MISSING))?;
            if standard == "altitude" {
                file.annotate(name, "positive", "up".into())?;
            }
        }
        file.annotate("temperature", "units_metadata", "temperature: on_scale".into())?;
        Ok(file)
    }
}
