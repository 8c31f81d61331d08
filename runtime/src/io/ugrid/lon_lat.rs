//! Averaging a variable on a grid in longitude and latitude over a mesh's columns.

use super::coordinates::Axis;
use super::ground::long_dimensions;
use super::input::{Input, keyword, valid_unpacking};
use crate::{Chart, Domain, Error, Mesh, Result, Vec3, require};
use netcdf_reader::NcVariable;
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

    /// The two ticks about an angle with their weights. Up to a spacing outside the grid, the last one serves.
    fn about(&self, angle: f64, period: f64) -> Option<[(usize, f64); 2]> {
        let (next, last) =
            (self.angles.partition_point(|&tick| tick <= angle), self.angles.len() - 1);
        let (low, below) = if next > 0 { (next - 1, 0.0) } else { (last, period) };
        let (high, above) = if next <= last { (next, 0.0) } else { (0, period) };
        let (behind, ahead) = (angle - self.angles[low] + below, self.angles[high] + above - angle);
        if behind + ahead <= 4.0 * self.spacing {
            return Some([(low, ahead / (behind + ahead)), (high, behind / (behind + ahead))]);
        }
        let nearest = if behind < ahead { low } else { high };
        (behind.min(ahead) <= 1.01 * self.spacing).then_some([(nearest, 1.0), (nearest, 0.0)])
    }
}

/// The rows of a variable that a rank's columns need.
pub(super) struct Grid {
    longitudes: Ticks,
    latitudes: Ticks,
    /// The first of the latitudes that are held, and each one's values in the order of the file.
    first: usize,
    values: Vec<f32>,
    width: usize,
}

impl Grid {
    /// A variable's longitude and latitude, if those are all its dimensions.
    pub fn axes_of<'a>(input: &'a Input, variable: &NcVariable) -> Option<[&'a NcVariable; 2]> {
        let dimensions = long_dimensions(variable);
        let along = |direction: usize| {
            input.variables().ok()?.iter().find(|it| {
                matches!(&it.dimensions[..], [own] if dimensions.iter().any(|its| its.name == own.name))
                    && match Axis::read(input, &it.name, "") {
                        Ok(axis) => axis.angular && axis.direction == Some(direction),
                        // Reading it will say what is wrong.
                        Err(_) => it.name.to_lowercase().starts_with(["lon", "lat"][direction]),
                    }
            })
        };
        let axes = [along(0)?, along(1)?];
        (dimensions.len() == 2 && axes[0].dimensions[0].name != axes[1].dimensions[0].name)
            .then_some(axes)
    }

    pub fn read(
        input: &Input,
        variable: &NcVariable,
        mesh: &Mesh,
        convert: &dyn Fn(f64) -> f64,
    ) -> Result<Self> {
        let [lon, lat] = Self::axes_of(input, variable).ok_or(Error::input("it has no grid"))?;
        require!(
            matches!(mesh.domain(), Domain::Sphere { .. }),
            "it is on a grid of longitudes, but the mesh is a plane"
        );
        require!(
            keyword(lat, "standard_name") != "grid_latitude"
                && !lat.name.eq_ignore_ascii_case("rlat"),
            "its grid is about a rotated pole: regrid it to true longitudes and latitudes"
        );
        let [east, north] = [lon, lat].map(|axis| Axis::read(input, &axis.name, ""));
        let (east, north) = (east?.values, north?.values);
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
                corners[0].lon_lat().1,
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
        let place = variable
            .dimensions
            .iter()
            .position(|it| it.name == lat.dimensions[0].name)
            .unwrap_or(0);
        let (mut values, unpack) = (vec![0.0; rows.len() * width], valid_unpacking(variable));
        input.rows(variable, place, &Vec::from_iter(rows.iter().map(|row| row.0)), |at, row| {
            let kept = &mut values[rows[at].1 * width..][..width];
            kept.iter_mut().zip(row).for_each(|(to, &from)| *to = convert(unpack(from)) as f32);
        })?;
        Ok(Self { longitudes, latitudes, first, values, width })
    }

    /// Bilinear between the grid's points.
    fn at(&self, position: Vec3) -> Result<f64> {
        let (longitude, latitude) = position.lon_lat();
        let refused = |cause: &str| {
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
        let (columns, rows) =
            about.ok_or_else(|| refused("its grid does not cover the mesh: it has nothing at"))?;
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
    pub fn means(&self, mesh: &Mesh) -> Result<Vec<f64>> {
        let spacing = self.longitudes.spacing.min(self.latitudes.spacing);
        let mean = |corners: &[Vec3; 4]| {
            let side =
                (0..4).map(|i| (corners[i] - corners[(i + 1) % 4]).norm()).fold(0.0, f64::max);
            let count = (2.0 * side / spacing).ceil().clamp(SAMPLES[0], SAMPLES[1]) as usize;
            let (chart, mut total, mut area) = (Chart::new(mesh.domain(), *corners), 0.0, 0.0);
            for at in 0..count * count {
                let [xi, eta] = [at % count, at / count].map(|i| (i as f64 + 0.5) / count as f64);
                let point = chart.point(xi, eta);
                total += point.area * self.at(point.position)?;
                area += point.area;
            }
            Ok(total / area)
        };
        mesh.topology().points[..mesh.owned_columns()].iter().map(mean).collect()
    }
}
