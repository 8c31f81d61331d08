//! The maps and slices of a run.

use super::picture::{self, Axis};
use pilaster::{Domain, Result, Surface, Vec3, math};
use pilaster_apps::model::Model;
use std::path::Path;

const WIDTH: usize = 1024;
const HEIGHT: usize = 512;

/// The face under each point of a grid in longitude and latitude, or in x and y.
pub struct Atlas {
    axes: [Axis; 2],
    faces: Vec<Option<u32>>,
    /// What the second axis's unit is in the case's `output.slice`.
    unit: f64,
}

impl Atlas {
    pub fn new(surface: &Surface) -> Self {
        let (spherical, [low, high]) =
            (matches!(surface.domain(), Domain::Sphere { .. }), surface.bounds());
        let axes = match spherical {
            true => [
                Axis { label: "longitude", range: 0.0..360.0 },
                Axis { label: "latitude", range: -90.0..90.0 },
            ],
            false => [("x (km)", 0), ("y (km)", 1)]
                .map(|(label, axis)| Axis { label, range: 1e-3 * low[axis]..1e-3 * high[axis] }),
        };
        let pitch = [(0, WIDTH), (1, HEIGHT)]
            .map(|(axis, count)| (axes[axis].range.end - axes[axis].range.start) / count as f64);
        let mut faces = vec![None; WIDTH * HEIGHT];
        for face in 0..surface.columns() {
            let (corners, centre) = (surface.chart(face).corners(), surface.chart(face).centre());
            let size = corners.iter().map(|&corner| (corner - centre).norm()).fold(0.0, f64::max);
            let (middle, reach) = if spherical {
                let ((longitude, latitude), angle) =
                    (centre.lon_lat(), 2.0 * math::asin(0.5 * size));
                let widest = angle / math::cos(latitude.abs() + angle).max(1e-9);
                (
                    [longitude, latitude].map(f64::to_degrees),
                    [widest.to_degrees().min(180.0), angle.to_degrees()],
                )
            } else {
                ([1e-3 * centre[0], 1e-3 * centre[1]], [1e-3 * size; 2])
            };
            let span = |axis: usize, count: isize| {
                let [first, last] = [-1.0, 1.0].map(|way| {
                    ((middle[axis] + way * reach[axis] - axes[axis].range.start) / pitch[axis])
                        .floor() as isize
                });
                if spherical && axis == 0 {
                    first..=last
                } else {
                    first.max(0)..=last.min(count - 1)
                }
            };
            for (i, j) in
                span(1, HEIGHT as isize).flat_map(|j| span(0, WIDTH as isize).map(move |i| (i, j)))
            {
                let [x, y] = [(0, i), (1, j)].map(|(axis, index)| {
                    axes[axis].range.start + (index as f64 + 0.5) * pitch[axis]
                });
                let point = if spherical {
                    Vec3::from_lon_lat(x.to_radians(), y.to_radians())
                } else {
                    Vec3([1e3 * x, 1e3 * y, 0.0])
                };
                let up = if spherical { point } else { Vec3([0.0, 0.0, 1.0]) };
                if (0..4).all(|side| {
                    (corners[side] - point).cross(corners[(side + 1) % 4] - point).dot(up)
                        >= -1e-9 * size * size
                }) {
                    faces[j as usize * WIDTH + i.rem_euclid(WIDTH as isize) as usize] =
                        Some(face as u32);
                }
            }
        }
        Self { axes, faces, unit: if spherical { 1.0 } else { 1e3 } }
    }

    fn row(&self, part: f64) -> &[Option<u32>] {
        &self.faces[((part * HEIGHT as f64) as usize).min(HEIGHT - 1) * WIDTH..][..WIDTH]
    }

    /// A function of the face at a point, and NaN off the mesh.
    fn sample(&self, across: f64, up: f64, value: impl Fn(usize) -> f64) -> f64 {
        self.row(up)[(across * WIDTH as f64) as usize].map_or(f64::NAN, |face| value(face as usize))
    }

    /// Draws the current state. Every rank takes part, and rank 0 has the atlas.
    pub fn draw(atlas: Option<&Self>, model: &Model, folder: &Path) -> Result<()> {
        let (snapshot, air, levels) = (model.snapshot(), &model.state.air, model.mesh().levels());
        let fields = (
            snapshot.surface_pressure.gather(),
            snapshot.wind[0].gather(),
            air.theta.gather(),
            air.exner.gather(),
        );
        let (Some(atlas), (Some(pressure), Some(wind), Some(theta), Some(exner))) = (atlas, fields)
        else {
            return Ok(());
        };
        let ([x, y], z, layers) = (
            &atlas.axes,
            Axis { label: "height (km)", range: 0.0..1e-3 * levels.top() },
            levels.layers(),
        );
        let draw = |name: &str, title: &str, axes, centre, value: &dyn Fn(f64, f64) -> f64| {
            picture::write(
                &folder.join(format!("{name}-{:06}.png", model.steps())),
                &format!("{title} at {}", crate::print::clock(model.time())),
                axes,
                centre,
                value,
            )
        };
        let layer_at = |part: f64| {
            levels
                .heights()
                .partition_point(|&height| height <= part * levels.top())
                .clamp(1, layers)
                - 1
        };
        let mean_theta = |face: usize, k: usize| {
            0.5 * (theta[face * (layers + 1) + k] + theta[face * (layers + 1) + k + 1])
        };

        draw("surface-pressure", "Surface pressure (hPa)", [x, y], None, &|i, j| {
            atlas.sample(i, j, |face| 0.01 * pressure[face])
        })?;
        draw("temperature", "Temperature in the lowest layer (K)", [x, y], None, &|i, j| {
            atlas.sample(i, j, |face| mean_theta(face, 0) * exner[face * layers])
        })?;

        let slice = (model.case().output.slice / atlas.unit - y.range.start)
            / (y.range.end - y.range.start);
        let median = |k: usize| {
            let mut values: Vec<f64> = atlas
                .row(slice)
                .iter()
                .flatten()
                .map(|&face| mean_theta(face as usize, k))
                .collect();
            values.sort_by(f64::total_cmp);
            values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
        };
        let medians: Vec<f64> = (0..layers).map(median).collect();
        let departure = |i, up| {
            atlas.sample(i, slice, |face| mean_theta(face, layer_at(up)) - medians[layer_at(up)])
        };
        draw(
            "theta-slice",
            "θ less its median along the slice (K)",
            [x, &z],
            Some(0.0),
            &departure,
        )?;

        let zonal_mean = |(row, k): (&[Option<u32>], usize)| {
            row.iter().flatten().map(|&face| wind[face as usize * layers + k]).sum::<f64>()
                / row.iter().flatten().count() as f64
        };
        let means: Vec<f64> = atlas
            .faces
            .chunks(WIDTH)
            .flat_map(|row| (0..layers).map(move |k| (row, k)))
            .map(zonal_mean)
            .collect();
        draw("zonal-wind", "Zonal mean of the eastward wind (m/s)", [y, &z], Some(0.0), &|j, up| {
            means[(j * HEIGHT as f64) as usize * layers + layer_at(up)]
        })
    }
}
