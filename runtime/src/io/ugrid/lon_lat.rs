//! Averaging a variable on a grid in longitude and latitude over a mesh's columns.

use super::ground::long_dimensions;
use crate::io::cf::{Axis, Decoding, Rotation};
use crate::io::netcdf::{Dimension, File, Variable};
use crate::io::units;
use crate::{Chart, Domain, Error, Mesh, Result, Vec3, require};
use std::f64::consts::{FRAC_PI_2, TAU};

/// The most values that a rank holds. A grid of one minute has 233 million.
const MOST_VALUES: usize = 1 << 28;
/// A column is sampled twice for each of the grid's spacings, and so many times each way at least and at most.
const SAMPLES: [f64; 2] = [4.0, 1024.0];

/// A coordinate's values in rising order, in radians, each with its index in the file.
struct Ticks {
    angles: Vec<f64>,
    indices: Vec<usize>,
    /// The middle one of the steps between them.
    spacing: f64,
}

impl Ticks {
    fn new(name: &str, angles: impl Iterator<Item = f64>) -> Result<Self> {
        let mut pairs: Vec<(f64, usize)> = angles.zip(0..).collect();
        require!(
            pairs.iter().all(|pair| pair.0.is_finite()),
            "its coordinate {name} has missing values"
        );
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Many grids have both 0° and 360°.
        pairs.dedup_by(|a, b| (a.0 - b.0).abs() < 1e-7);
        let mut steps: Vec<f64> = pairs.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
        steps.sort_by(f64::total_cmp);
        let spacing = steps.get(steps.len().saturating_sub(1) / 2).copied();
        let spacing = spacing
            .ok_or_else(|| Error::Input(format!("its coordinate {name} has only one value")))?;
        let (angles, indices) = pairs.into_iter().unzip();
        Ok(Self { angles, indices, spacing })
    }

    /// The two ticks about an angle with their weights, unless it lies in a hole. That is a step over four times as
    /// long as both of those beside it. Within a hole, the nearer tick serves for the length of its own step.
    fn about(&self, angle: f64, period: f64) -> Option<[(usize, f64); 2]> {
        let (next, last) =
            (self.angles.partition_point(|&tick| tick <= angle), self.angles.len() - 1);
        let (low, below) = if next > 0 { (next - 1, 0.0) } else { (last, period) };
        let (high, above) = if next <= last { (next, 0.0) } else { (0, period) };
        let (behind, ahead) = (angle - self.angles[low] + below, self.angles[high] + above - angle);
        let step_to =
            |tick: usize| if tick == 0 { 0.0 } else { self.angles[tick] - self.angles[tick - 1] };
        let [before, after] = [step_to(low), if high == last { 0.0 } else { step_to(high + 1) }];
        if behind + ahead <= 4.0 * before.max(after).max(self.spacing) {
            return Some([(low, ahead / (behind + ahead)), (high, behind / (behind + ahead))]);
        }
        let (nearest, step) = if behind < ahead { (low, before) } else { (high, after) };
        // The last row of a grid of equal areas lies further from its pole than from the next row.
        let is_polar = period.is_infinite() && FRAC_PI_2 - self.angles[nearest].abs() <= 1.5 * step;
        (is_polar || behind.min(ahead) <= 1.01 * step).then_some([(nearest, 1.0), (nearest, 0.0)])
    }
}

/// A position's longitude and latitude, as a grid counts them.
fn on_grid(rotation: Option<Rotation>, position: Vec3) -> (f64, f64) {
    rotation.map_or(position, |it| it.onto_grid(position)).lon_lat()
}

/// The rows of a variable that a rank's columns need.
pub(super) struct Grid {
    longitudes: Ticks,
    latitudes: Ticks,
    /// The first of the latitudes that are held, and each one's values in the order of the file.
    first: usize,
    values: Vec<f32>,
    width: usize,
    rotation: Option<Rotation>,
}

impl Grid {
    /// A variable's longitude and latitude, if those are all its dimensions.
    pub fn axes_of<'a>(file: &'a File, variable: &Variable) -> Option<[&'a Variable; 2]> {
        let [first, second] = long_dimensions(variable)[..] else { return None };
        let along = |dimension: &Dimension, direction: usize| {
            file.along(dimension).into_iter().find(|it| {
                let name = it.own_name().to_lowercase();
                // If a longitude by name has no such units, reading it will say so.
                Axis::direction_of(it) == Some(direction)
                    && (units::factor(&it.keyword("units"), "rad").is_some()
                        || name.trim_start_matches('r').starts_with(["lon", "lat"][direction])
                        || it.keyword("standard_name").ends_with("itude"))
            })
        };
        let pair = |east, north| Some([along(east, 0)?, along(north, 1)?]);
        pair(first, second).or(pair(second, first)).filter(|_| first != second)
    }

    pub fn read(
        file: &File,
        variable: &Variable,
        mesh: &Mesh,
        convert: &dyn Fn(f64) -> f64,
    ) -> Result<Self> {
        let [lon, lat] = Self::axes_of(file, variable).ok_or(Error::input("it has no grid"))?;
        require!(
            matches!(mesh.domain(), Domain::Sphere { .. }),
            "it is on a grid of longitudes, but the mesh is a plane"
        );
        let (rotation, decoding) =
            (Rotation::of(file, variable, &[lon, lat])?, Decoding::of(variable)?);
        let [east, north] = [lon, lat].map(|variable| {
            let axis = Axis::read(file, variable, false)?;
            require!(
                axis.angular,
                "its coordinate {} is a length, and not an angle",
                variable.name
            );
            Ok(axis.values)
        });
        let (east, north) = (east?, north?);
        file.check(variable)?;
        require!(
            north.iter().all(|angle| angle.is_nan() || angle.abs() <= FRAC_PI_2 + 1e-6),
            "its coordinate {} has latitudes beyond the pole",
            lat.name
        );
        let longitudes =
            Ticks::new(&lon.name, east.iter().map(|angle| (angle + 1e-6).rem_euclid(TAU) - 1e-6))?;
        let latitudes = Ticks::new(&lat.name, north.into_iter())?;

        let reach = |corners: &[Vec3; 4]| {
            let (middle, size) = (
                on_grid(rotation, corners[0]).1,
                2.0 * (corners[0] - corners[2]).norm().max((corners[1] - corners[3]).norm()),
            );
            (middle - size, middle + size)
        };
        let (south, north) = (mesh.topology().points[..mesh.owned_columns()].iter().map(reach))
            .fold((f64::MAX, f64::MIN), |all, own| (all.0.min(own.0), all.1.max(own.1)));
        let first = latitudes.angles.partition_point(|&it| it < south).saturating_sub(1);
        let end = (latitudes.angles.partition_point(|&it| it <= north) + 1)
            .min(latitudes.angles.len())
            .max(first);
        let width = east.len();
        require!(
            (end - first).saturating_mul(width) <= MOST_VALUES,
            "its grid has more than {MOST_VALUES} points under one rank's columns: use a coarser one, or more ranks"
        );
        let mut rows: Vec<(usize, usize)> =
            latitudes.indices[first..end].iter().copied().zip(0..).collect();
        rows.sort_unstable();
        let place = variable.dimensions.iter().position(|it| *it == lat.dimensions[0]).unwrap_or(0);
        let mut values = vec![0.0; rows.len() * width];
        file.rows(variable, place, &Vec::from_iter(rows.iter().map(|row| row.0)), |at, row| {
            let kept = &mut values[rows[at].1 * width..][..width];
            kept.iter_mut()
                .zip(row)
                .for_each(|(to, from)| *to = convert(decoding.value(*from)) as f32);
        })?;
        Ok(Self { longitudes, latitudes, first, values, width, rotation })
    }

    /// Bilinear between the grid's points.
    fn at(&self, position: Vec3, outside: Option<f64>) -> Result<f64> {
        let (longitude, latitude) = on_grid(self.rotation, position);
        let refused = |cause: &str| {
            let (longitude, latitude) = position.lon_lat();
            Error::Input(format!(
                "{cause} {:.2}° east, {:.2}° north",
                longitude.to_degrees(),
                latitude.to_degrees()
            ))
        };
        let about = self
            .longitudes
            .about(longitude.rem_euclid(TAU), TAU)
            .zip(self.latitudes.about(latitude, f64::INFINITY));
        let Some((columns, rows)) = about else {
            return outside
                .ok_or_else(|| refused("its grid does not cover the mesh: it has nothing at"));
        };
        let mut total = 0.0;
        for ((row, up), (column, across)) in
            rows.into_iter().flat_map(|row| columns.map(|column| (row, column)))
        {
            total += up
                * across
                * f64::from(
                    self.values[(row - self.first) * self.width + self.longitudes.indices[column]],
                );
        }
        if total.is_finite() {
            Ok(total)
        } else {
            Err(refused("it has a gap: values are missing near"))
        }
    }

    /// The mean over each of the rank's own columns.
    pub fn means(&self, mesh: &Mesh, outside: Option<f64>) -> Result<Vec<f64>> {
        let spacing = self.longitudes.spacing.min(self.latitudes.spacing);
        let mean = |corners: &[Vec3; 4]| {
            let side =
                (0..4).map(|i| (corners[i] - corners[(i + 1) % 4]).norm()).fold(0.0, f64::max);
            let count = (2.0 * side / spacing).ceil().clamp(SAMPLES[0], SAMPLES[1]) as usize;
            let (chart, mut total, mut area) = (Chart::new(mesh.domain(), *corners), 0.0, 0.0);
            for at in 0..count * count {
                let [xi, eta] = [at % count, at / count].map(|i| (i as f64 + 0.5) / count as f64);
                let point = chart.point(xi, eta);
                total += point.area * self.at(point.position, outside)?;
                area += point.area;
            }
            Ok(total / area)
        };
        mesh.topology().points[..mesh.owned_columns()].iter().map(mean).collect()
    }
}
