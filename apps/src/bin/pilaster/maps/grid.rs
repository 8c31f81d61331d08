//! Regular grids over a mesh, and the faces under their points.

use pilaster::{Domain, Surface, Vec3, math};
use std::ops::Range;

/// Points in the middles of equal parts of a range, in degrees or metres.
#[derive(Clone, Debug)]
pub struct Ticks {
    pub range: Range<f64>,
    pub count: usize,
}

impl Ticks {
    fn pitch(&self) -> f64 {
        (self.range.end - self.range.start) / self.count as f64
    }

    pub fn point(&self, index: usize) -> f64 {
        self.range.start + (index as f64 + 0.5) * self.pitch()
    }

    /// The points between two values, and perhaps one more each side.
    fn between(&self, low: f64, high: f64) -> Range<usize> {
        if self.count == 1 {
            return 0..usize::from((low..=high).contains(&self.point(0)));
        }
        let [low, high] = [low, high].map(|value| (value - self.range.start) / self.pitch());
        low as usize..self.count.min(high.ceil() as usize)
    }
}

/// Points are numbered with the first axis fastest.
#[derive(Clone, Debug)]
pub struct Grid(pub [Ticks; 2]);

fn is_spherical(surface: &Surface) -> bool {
    matches!(surface.domain(), Domain::Sphere { .. })
}

fn holds(corners: &[Vec3; 4], point: Vec3, spherical: bool) -> bool {
    let (up, diagonal) =
        (if spherical { point } else { Vec3([0.0, 0.0, 1.0]) }, corners[0] - corners[2]);
    let turn = |side: usize| (corners[side] - point).cross(corners[(side + 1) % 4] - point).dot(up);
    (0..4).all(|side| turn(side) >= -1e-9 * diagonal.dot(diagonal))
}

impl Grid {
    /// The ranges that just hold a mesh. A region's longitudes run on through 0° or 180°.
    pub fn extent(surface: &Surface) -> [Range<f64>; 2] {
        if !is_spherical(surface) {
            let [low, high] = surface.bounds();
            return [0, 1].map(|axis| low[axis]..high[axis]);
        }
        let walls = || {
            (0..surface.columns())
                .filter(|&face| (0..4).any(|it| surface.across(face, it).is_none()))
        };
        if walls().next().is_none() {
            return [0.0..360.0, -90.0..90.0];
        }
        let charts = || (0..surface.columns()).map(|face| surface.chart(face));
        let middle = charts()
            .fold(Vec3::default(), |sum, chart| sum + chart.centre())
            .lon_lat()
            .0
            .to_degrees();
        let (mut low, mut high) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
        for corners in charts().map(|chart| chart.corners()) {
            let poles = [-1.0, 1.0]
                .map(|z| Vec3([0.0, 0.0, z]))
                .into_iter()
                .filter(|&pole| holds(&corners, pole, true));
            for (longitude, latitude) in corners.into_iter().chain(poles).map(Vec3::lon_lat) {
                let east = (longitude.to_degrees() - middle + 180.0).rem_euclid(360.0) - 180.0;
                for (axis, value) in [middle + east, latitude.to_degrees()].into_iter().enumerate()
                {
                    (low[axis], high[axis]) = (low[axis].min(value), high[axis].max(value));
                }
            }
        }
        [if high[0] - low[0] > 270.0 { 0.0..360.0 } else { low[0]..high[0] }, low[1]..high[1]]
    }

    pub fn len(&self) -> usize {
        self.0[0].count * self.0[1].count
    }

    /// A point, as a [`Chart`](pilaster::Chart) has them.
    pub fn position(&self, surface: &Surface, point: usize) -> Vec3 {
        let [across, up] = &self.0;
        let (x, y) = (across.point(point % across.count), up.point(point / across.count));
        if is_spherical(surface) {
            Vec3::from_lon_lat(x.to_radians(), y.to_radians())
        } else {
            Vec3([x, y, 0.0])
        }
    }

    /// The face under each point, if there is one.
    pub fn locate(&self, surface: &Surface) -> Vec<Option<u32>> {
        let (spherical, [across, up], mut faces) =
            (is_spherical(surface), &self.0, vec![None; self.len()]);
        for face in 0..surface.columns() {
            let chart = surface.chart(face);
            let (corners, centre) = (chart.corners(), chart.centre());
            let size = corners.iter().map(|&corner| (corner - centre).norm()).fold(0.0, f64::max);
            let (middle, reach, turns) = if spherical {
                let ((longitude, latitude), angle) =
                    (centre.lon_lat(), 2.0 * math::asin(0.5 * size));
                let widest = angle / math::cos(latitude.abs() + angle).max(1e-9);
                let reach = [widest.to_degrees().min(180.0), angle.to_degrees()];
                ([longitude, latitude].map(f64::to_degrees), reach, &[-360.0, 0.0, 360.0][..])
            } else {
                ([centre[0], centre[1]], [size; 2], &[0.0][..])
            };
            for j in up.between(middle[1] - reach[1], middle[1] + reach[1]) {
                let spans = turns.iter().map(|turn| {
                    across.between(middle[0] + turn - reach[0], middle[0] + turn + reach[0])
                });
                for point in spans.flatten().map(|i| j * across.count + i) {
                    if faces[point].is_none()
                        && holds(&corners, self.position(surface, point), spherical)
                    {
                        faces[point] = Some(face as u32);
                    }
                }
            }
        }
        faces
    }
}
