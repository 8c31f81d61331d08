//! Horizontal transport with fifth-order upwind values along the lines of the mesh.
//!
//! Number the columns on the line through a side: 0 is the column itself, and 1 lies across that side.
//! The column's value there is (2q₋₂ − 13q₋₁ + 47q₀ + 27q₁ − 3q₂)/60, plus multiples of its two central
//! differences that keep a linear field exact where the lines bend.

use crate::geometry::side_centre;
use pilaster::prelude::*;

/// For each side, the multiples of the central differences: outwards along the line, and along the
/// column's other axis.
pub type Bends = [[f32; 2]; 4];

/// A column's own [`Bends`], and then those of the sides that face it, with the other axis taken as its own.
pub type FacingBends = [Bends; 2];

/// The sides at the low and the high end of the axis that runs along a side.
#[inline(always)]
fn ends(side: Face) -> [Face; 2] {
    if side.axis() == 0 { [Face::South, Face::North] } else { [Face::West, Face::East] }
}

/// Works out each column's [`Bends`]. No value of `around` is read.
#[kernel]
pub fn line_bends(bends: Write<PerColumn, Bends>, around: Cross<W3, f64, 2>, column: Column) {
    let here = column.chart().point(0.5, 0.5);
    // From the centre to those of the next two columns. Stepping over sides unrolls a plane's periods.
    let arms = Face::SIDES.map(|side| {
        let to_side = |steps: usize, face: Face| {
            let other = around.column(side, steps);
            side_centre(other, around.turn(side, steps).face(face)) - other.chart().centre()
        };
        let step = |to: usize| match to <= around.arm(side) {
            true => to_side(to - 1, side) - to_side(to, side.opposite()),
            false => Vec3::default(),
        };
        [step(1), step(1) + step(2)]
    });
    let is_closed = |side: Face| column.is_wall(side) && column.is_wall(side.opposite());
    let central = |side: Face| match is_closed(side) {
        true => here.tangents[side.axis()],
        false => arms[side][0] - arms[side.opposite()][0],
    };
    *bends = Face::SIDES.map(|side| {
        let ([one, two], [one_back, two_back]) = (arms[side], arms[side.opposite()]);
        let reached = (1.0 / 60.0) * (2.0 * two_back - 13.0 * one_back + 27.0 * one - 3.0 * two);
        let miss = side_centre(column, side) - here.position - reached;
        let (along, across) = (central(side), central(ends(side)[1]));
        let area = |a: Vec3, b: Vec3| here.up.dot(a.cross(b));
        let share = |part: f64, axis: Face| match is_closed(axis) {
            true => 0.0,
            false => (part / area(along, across)) as f32,
        };
        [share(area(miss, across), side), share(area(along, miss), ends(side)[1])]
    });
}

/// Sets each column's bends beside those of its neighbours.
#[kernel]
pub fn facing_bends(both: Write<PerColumn, FacingBends>, bends: Cross<PerColumn, Bends>) {
    let facing = Face::SIDES.map(|side| {
        let back = bends.adjacent_face(side);
        let [along, across] = bends[side][back];
        let agrees = bends.turn(side, 1).face(ends(side)[1]) == ends(back)[1];
        [along, if agrees { across } else { -across }]
    });
    *both = [bends.centre(), facing];
}

/// The weights of the two steps of the line that lie beside a column, outwards, and of the difference across it.
#[inline(always)]
fn step_weights<T: Real>([along, across]: [f32; 2]) -> [T; 3] {
    let along = T::of(f64::from(along));
    [T::of(11.0 / 60.0) + along, T::of(24.0 / 60.0) + along, T::of(f64::from(across))]
}

/// A side's value less its column's, from the four steps of q along the line towards that side, and its
/// difference across the line.
#[helper]
fn rise<T: Real>(steps: [T; 4], across: T, weights: [T; 3]) -> T {
    weights[0] * steps[1] + weights[1] * steps[2] + weights[2] * across
        - T::of(2.0 / 60.0) * steps[0]
        - T::of(3.0 / 60.0) * steps[3]
}

/// Each column's own values on its four sides.
#[kernel]
pub fn side_values<T: Real>(
    on_sides: Write<Multi<W3, 4>, T>,
    q: Cross<W3, T, 2>,
    bends: Read<PerColumn, FacingBends>,
) {
    let [west, east, south, north] = Face::SIDES.map(|side| step_weights::<T>(bends[0][side]));
    let (near, far) = (
        Face::SIDES.map(|side| q[(side, 1)].values()),
        Face::SIDES.map(|side| q[(side, 2)].values()),
    );
    for k in on_sides.layers() {
        let (own, [w, e, s, n]) = (q[k], Face::SIDES.map(|side| near[side][k]));
        let x = [w - far[0][k], own - w, e - own, far[1][k] - e];
        let y = [s - far[2][k], own - s, n - own, far[3][k] - n];
        // Against an axis every difference changes sign, and so does the rise.
        on_sides[k] = [
            own - rise([x[3], x[2], x[1], x[0]], s - n, west),
            own + rise(x, n - s, east),
            own - rise([y[3], y[2], y[1], y[0]], w - e, south),
            own + rise(y, e - w, north),
        ];
    }
}

/// Σ rate · (upwind value − q) over the two sides of an axis. `q` has seven values along it, and `across` the
/// differences across it in the middle three columns. The weights are of the low side and then the high.
#[helper]
fn along_axis<T: Real>(
    q: [T; 7],
    across: [T; 3],
    rates: [T; 2],
    own: [[T; 3]; 2],
    facing: [[T; 3]; 2],
) -> T {
    let d = [q[1] - q[0], q[2] - q[1], q[3] - q[2], q[4] - q[3], q[5] - q[4], q[6] - q[5]];
    let high = select(
        rates[1].gt(0.0),
        rise([d[1], d[2], d[3], d[4]], across[1], own[1]),
        d[3] - rise([d[5], d[4], d[3], d[2]], -across[2], facing[1]),
    );
    let minus_low = select(
        rates[0].gt(0.0),
        rise([d[4], d[3], d[2], d[1]], -across[1], own[0]),
        d[2] - rise([d[0], d[1], d[2], d[3]], across[0], facing[0]),
    );
    rates[1] * high - rates[0] * minus_low
}

/// One Runge–Kutta stage: y = start + blend · (q − start) − step · Σ rate · (upwind value − q), with the
/// rates counted outwards. It works out its neighbours' side values too, which is quicker than storing them.
#[kernel]
pub fn advect_sides<S: Columnar, T: Real>(
    y: Write<S, T>,
    start: Read<S, T>,
    q: Cross<S, T, 3>,
    rates: Read<Multi<S, 4>, f32>,
    bends: Read<PerColumn, FacingBends>,
    blend: T,
    step: T,
) {
    let own = Face::SIDES.map(|side| step_weights::<T>(bends[0][side]));
    let facing = Face::SIDES.map(|side| step_weights::<T>(bends[1][side]));
    let one = Face::SIDES.map(|side| q[(side, 1)].values());
    let two = Face::SIDES.map(|side| q[(side, 2)].values());
    let three = Face::SIDES.map(|side| q[(side, 3)].values());
    let low = Face::SIDES.map(|side| q[(side, ends(side)[0])].values());
    let high = Face::SIDES.map(|side| q[(side, ends(side)[1])].values());
    for k in y.extent() {
        let (centre, [w, e, s, n]) = (q[k], Face::SIDES.map(|side| one[side][k]));
        let out = rates[k];
        let along_xi = along_axis(
            [three[0][k], two[0][k], w, centre, e, two[1][k], three[1][k]],
            [high[0][k] - low[0][k], n - s, high[1][k] - low[1][k]],
            [out[0].cast::<T>(), out[1].cast::<T>()],
            [own[0], own[1]],
            [facing[0], facing[1]],
        );
        let along_eta = along_axis(
            [three[2][k], two[2][k], s, centre, n, two[3][k], three[3][k]],
            [high[2][k] - low[2][k], e - w, high[3][k] - low[3][k]],
            [out[2].cast::<T>(), out[3].cast::<T>()],
            [own[2], own[3]],
            [facing[2], facing[3]],
        );
        y[k] = start[k] + (blend * (centre - start[k]) - step * (along_xi + along_eta));
    }
}

/// The Courant numbers of a step on the sides of cells and of Wθ volumes, counted outwards; and the
/// largest share of a cell that its two axes could carry off.
#[kernel]
pub fn side_courants(
    cells: Write<Multi<W3, 4>, f32>,
    levels: Write<Multi<Wtheta, 4>, f32>,
    side: Read<W2H>,
    volume: Read<W3>,
    dt: f64,
    largest: Max,
) {
    for k in cells.layers() {
        let scale = dt / volume[k];
        let [w, e, s, n] = Face::SIDES.map(|face| scale * side[face][k]);
        cells[k] = [w.cast::<f32>(), e.cast::<f32>(), s.cast::<f32>(), n.cast::<f32>()];
        largest.include(w.abs().max(e.abs()) + s.abs().max(n.abs()));
    }
    for k in cells.levels() {
        let scale = dt / (volume[k - 1] + volume[k]);
        levels[k] =
            Face::SIDES.map(|face| (scale * (side[face][k - 1] + side[face][k])).cast::<f32>());
    }
}
