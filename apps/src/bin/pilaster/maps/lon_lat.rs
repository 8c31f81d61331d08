//! The state on a grid in longitude and latitude, and on pressure levels.

use super::interpolation::weights;
use super::{Grid, Remap, Ticks};
use pilaster::netcdf::{Attribute, Dataset};
use pilaster::{Domain, Result, math, require};
use pilaster_apps::model::{Model, Quantity};
use pilaster_apps::orography::surface_heights;
use pilaster_kernels::constants::{KAPPA, REFERENCE_PRESSURE};
use std::path::Path;

/// The 19 standard levels of CMIP6, in hPa.
pub const USUAL_LEVELS: [f64; 19] = [
    1000.0, 925.0, 850.0, 700.0, 600.0, 500.0, 400.0, 300.0, 250.0, 200.0, 150.0, 100.0, 70.0,
    50.0, 30.0, 20.0, 10.0, 5.0, 1.0,
];
/// Rank 0 holds the whole file, and a few fields on the grid's points and the model's layers.
const MOST_VALUES: f64 = 3e7;
const MISSING: f64 = 1e20;

pub struct LonLat {
    /// Only on rank 0.
    grid: Option<Grid>,
    remap: Remap,
    /// In Pa, from the ground up.
    pressures: Vec<f64>,
}

/// Where a pressure lies among a column's layers: the one below, and the share of the one above.
type Between = Option<(usize, f64)>;

/// Linear in the logarithm of pressure. The lowest two layers give the values down to the ground.
fn between(exner: &[f64], ground: f64, pressure: f64) -> Between {
    let wanted = math::powf(pressure / REFERENCE_PRESSURE, KAPPA);
    let above = exner.iter().position(|&it| it <= wanted).filter(|_| pressure <= ground)?.max(1);
    Some((
        above - 1,
        math::ln(wanted / exner[above - 1]) / math::ln(exner[above] / exner[above - 1]),
    ))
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
        let (snapshot, air, layers) = (model.snapshot(), &model.state.air, model.mesh().layers());
        let (ground, exner) =
            (self.remap.apply(&snapshot.surface_pressure), self.remap.apply(&air.exner));
        let places: Vec<Between> = (self.pressures.iter())
            .flat_map(|&pressure| {
                exner
                    .chunks(layers)
                    .zip(&ground)
                    .map(move |(exner, &ground)| between(exner, ground, pressure))
            })
            .collect();
        let on_levels = |value: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
            let at = |(index, place): (usize, &Between)| {
                let point = index % ground.len();
                place.map_or(MISSING, |(k, up)| {
                    (1.0 - up) * value(point, k) + up * value(point, k + 1)
                })
            };
            places.iter().enumerate().map(at).collect()
        };
        let (theta, levels) = (self.remap.apply(&air.theta), model.mesh().levels());
        let temperature = |point: usize, k: usize| {
            0.5 * (theta[point * (layers + 1) + k] + theta[point * (layers + 1) + k + 1])
                * exner[point * layers + k]
        };
        let altitude = self.remap.apply(&surface_heights(model.mesh()));
        let height = |point: usize, k: usize| {
            levels.centre(k) + (1.0 - levels.centre(k) / levels.top()) * altitude[point]
        };
        let mut fields = vec![
            (["temperature", "air_temperature", "K"], on_levels(&temperature)),
            (
                ["height", if model.mesh().has_ground() { "altitude" } else { "height" }, "m"],
                on_levels(&height),
            ),
        ];
        for (name, wind) in
            ["eastward_wind", "northward_wind", "upward_wind"].into_iter().zip(&snapshot.wind)
        {
            let (wind, it) = (self.remap.apply(wind), Quantity::named(name)?);
            fields.push((
                [name, it.standard_name, it.units],
                on_levels(&|point, k| wind[point * layers + k]),
            ));
        }
        for (tracer, ratio) in model.tracers.iter() {
            let ratio = self.remap.apply(ratio);
            fields.push((
                [&tracer.name, "", &tracer.units],
                on_levels(&|point, k| ratio[point * layers + k]),
            ));
        }
        let marked = |values: &[f64]| {
            values.iter().map(|&it| if it.is_nan() { MISSING } else { it }).collect()
        };
        let on_ground = vec![
            (["surface_pressure", "surface_air_pressure", "Pa"], marked(&ground)),
            (
                ["sea_level_pressure", "air_pressure_at_mean_sea_level", "Pa"],
                marked(&self.remap.apply(&snapshot.sea_level_pressure)),
            ),
            (["surface_altitude", "surface_altitude", "m"], marked(&altitude)),
        ];
        let written = self
            .grid
            .as_ref()
            .map_or(Ok(()), |grid| self.file(model, grid, fields, on_ground)?.write(path));
        model.mesh().context().agree(written)
    }

    fn file(
        &self,
        model: &Model,
        grid: &Grid,
        aloft: Vec<([&str; 3], Vec<f64>)>,
        on_ground: Vec<([&str; 3], Vec<f64>)>,
    ) -> Result<Dataset> {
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
        let aloft = aloft.into_iter().map(|it| (it, &["time", "plev", "lat", "lon"][..]));
        let on_ground = on_ground.into_iter().map(|it| (it, &["time", "lat", "lon"][..]));
        for (([name, standard, units], values), dimensions) in aloft.chain(on_ground) {
            let title =
                if standard.is_empty() { ("long_name", name) } else { ("standard_name", standard) };
            file.variable(name, dimensions, values, &[title, ("units", units)])?;
            file.annotate(name, "_FillValue", Attribute::Double(MISSING))?;
        }
        file.annotate("temperature", "units_metadata", "temperature: on_scale".into())?;
        file.annotate("height", "positive", "up".into())?;
        Ok(file)
    }
}
