//! Between fluxes and the Cartesian components of the wind at cells' centres, which can be carried
//! about as scalars with no curvature terms.

use crate::geometry::{GAUSS, Geometry, centre_radius, side_basis, thickness};
use crate::terms::along_sides;
use pilaster::math;
use pilaster::prelude::*;

#[allow(deprecated)]
pub use crate::deprecated::wind::*;

/// A column's vectors: s_ξ/j, s_η/j and up/j at its centre, and the integrals of its four side
/// basis vectors and of up.
pub type WindFrame = [[f64; 3]; 8];

/// Works out each column's [`WindFrame`]. A wall's basis vector is left out.
#[kernel]
pub fn wind_frame(frame: Write<PerColumn, WindFrame>, column: Column) {
    let centre = column.chart().point(0.5, 0.5);
    let mut vectors = [Vec3::default(); 8];
    vectors[..3].copy_from_slice(
        &[centre.tangents[0], centre.tangents[1], centre.up]
            .map(|vector| (1.0 / centre.area) * vector),
    );
    for ((xi, across), (eta, along)) in GAUSS.into_iter().flat_map(|x| GAUSS.map(|y| (x, y))) {
        let point = column.chart().point(xi, eta);
        for side in Face::SIDES {
            let weight = if column.is_wall(side) { 0.0 } else { across * along };
            vectors[3 + side as usize] =
                vectors[3 + side as usize] + weight * side_basis(point.tangents, xi, eta)[side];
        }
        vectors[7] = vectors[7] + across * along * point.up;
    }
    *frame = vectors.map(|vector| vector.0);
}

/// The wind at each cell's centre. `layer` holds the flat 1/(2 r Δ), 1/(2 r²), r and Δ/2.
#[kernel(specialise)]
pub fn wind_at_centres<T: Number>(
    wind: [Write<W3, T>; 3],
    side: Read<W2H>,
    vertical: Read<W2V>,
    frame: Read<PerColumn, WindFrame>,
    layer: PerLayer<[f64; 4]>,
    geometry: Read<Geometry>,
) {
    for k in side.layers() {
        let ([w, e, s, n], [mut across, mut upward, _, _]) =
            (Face::SIDES.map(|face| side[face][k]), layer[k]);
        let mut rising = vertical[k] + vertical[k + 1];
        if let Some(relief) = geometry.relief {
            let (r, depth, [_, bottom, top]) =
                (centre_radius(geometry, k), thickness(geometry, k), geometry.lifts[k]);
            let scale = 0.5 / (r * r * depth);
            (across, upward) = (scale * r, scale * depth);
            rising += (bottom + top) * along_sides(relief.stored_rises, side, k);
        }
        let reference = [across * (e - w), across * (n - s), upward * rising];
        for axis in 0..3 {
            wind[axis][k] = (frame[0][axis] * reference[0]
                + frame[1][axis] * reference[1]
                + frame[2][axis] * reference[2])
                .cast::<T>();
        }
    }
}

/// y += ∫ v·δu for each basis function v, where δu is constant in each cell
#[kernel(specialise)]
pub fn project_wind<T: Number>(
    side: Inc<W2H>,
    vertical: Inc<W2V>,
    change: [Read<W3, T>; 3],
    frame: Read<PerColumn, WindFrame>,
    layer: PerLayer<[f64; 4]>,
    geometry: Read<Geometry>,
    column: Column,
    lift: Scratch<W3>,
) {
    for k in side.layers() {
        let ([x, y, z], [_, _, mut radius, mut half_thickness]) =
            ([change[0][k].cast::<f64>(), change[1][k].cast(), change[2][k].cast()], layer[k]);
        if geometry.relief.is_some() {
            (radius, half_thickness) = (centre_radius(geometry, k), 0.5 * thickness(geometry, k));
        }
        let upward = half_thickness * (frame[7][0] * x + frame[7][1] * y + frame[7][2] * z);
        for face in Face::SIDES {
            let [a, b, c] = frame[3 + face as usize];
            let mut work = radius * (a * x + b * y + c * z);
            if let Some(relief) = geometry.relief {
                let rise = if column.is_wall(face) { 0.0 } else { relief.rises[face] };
                work += rise * (geometry.lifts[k][1] + geometry.lifts[k][2]) * upward;
            }
            side[face][k] += work;
        }
        lift[k] = upward;
    }
    for k in side.levels() {
        vertical[k] += select(k.is_interior(), lift[k - 1] + lift[k], 0.0);
    }
}

/// East, north and up at a position. On a plane they are x, y and z.
pub fn compass(domain: Domain, position: Vec3) -> [Vec3; 3] {
    match domain {
        Domain::Plane { .. } => {
            [Vec3([1.0, 0.0, 0.0]), Vec3([0.0, 1.0, 0.0]), Vec3([0.0, 0.0, 1.0])]
        }
        Domain::Sphere { .. } => {
            let longitude = position.lon_lat().0;
            let east = Vec3([-math::sin(longitude), math::cos(longitude), 0.0]);
            [east, position.cross(east), position]
        }
    }
}

/// Turns Cartesian components into eastward, northward and upward ones.
#[kernel]
pub fn to_compass(wind: [ReadWrite<W3>; 3], column: Column) {
    let directions = compass(column.domain(), column.chart().centre());
    for k in column.layers() {
        let [x, y, z] = [wind[0][k], wind[1][k], wind[2][k]];
        for axis in 0..3 {
            wind[axis][k] =
                directions[axis][0] * x + directions[axis][1] * y + directions[axis][2] * z;
        }
    }
}

/// The inverse of [`to_compass`].
#[kernel]
pub fn from_compass(wind: [ReadWrite<W3>; 3], column: Column) {
    let [east, north, up] = compass(column.domain(), column.chart().centre());
    for k in column.layers() {
        let [u, v, w] = [wind[0][k], wind[1][k], wind[2][k]];
        for axis in 0..3 {
            wind[axis][k] = east[axis] * u + north[axis] * v + up[axis] * w;
        }
    }
}
