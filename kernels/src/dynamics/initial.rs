//! From an analytic state to a discrete one in hydrostatic balance.

use super::residuals::density_of_state;
use super::wind::compass;
use crate::atmospheres::Air;
use crate::constants::HEAT_CAPACITY;
use crate::geometry::{ColumnFactors, radius};
use pilaster::prelude::*;

/// A point of the atmosphere.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Place {
    /// A unit vector on a sphere; (x, y, 0) on a plane, in metres.
    pub position: Vec3,
    /// Metres above the ground.
    pub height: f64,
    /// The height of the lid.
    pub top: f64,
    /// The sphere or the plane.
    pub domain: Domain,
}

/// An initial state, as functions of place.
pub trait InitialState: Sync {
    /// The background air. Its θ is sampled everywhere, and its Π in the lowest cells; above them
    /// Π follows from the discrete balance.
    fn air(&self, place: Place) -> Air;

    /// The eastward and northward wind, in m/s.
    fn wind(&self, _place: Place) -> [f64; 2] {
        [0.0; 2]
    }

    /// What is added to θ after the balance, in K.
    fn warming(&self, _place: Place) -> f64 {
        0.0
    }
}

fn place(column: Column, position: Vec3, height: f64) -> Place {
    Place { position, height, top: column.grid().top(), domain: column.domain() }
}

/// Integrates the normal wind over each side face, by the two-point Gauss rule each way.
#[kernel(edges)]
pub fn initial_flux(flux: Write<W2H>, edge: Edge, state: &dyn InitialState) {
    let (column, face) = (edge.column(Bank::Behind), edge.face(Bank::Behind));
    let (parts, end, grid) = (
        [0.5 - 0.5 / 3f64.sqrt(), 0.5 + 0.5 / 3f64.sqrt()],
        (face as usize % 2) as f64,
        column.grid(),
    );
    let samples = parts.map(|along| {
        let point = if face.axis() == 0 {
            column.chart().at(end, along)
        } else {
            column.chart().at(along, end)
        };
        let normal = (2.0 * end - 1.0)
            * [point.tangents[1].cross(point.up), point.up.cross(point.tangents[0])][face.axis()];
        (
            point.position,
            compass(column.domain(), point.position).map(|direction| direction.dot(normal)),
        )
    });
    for k in 0..flux.layer_count() {
        let through = |i: usize| {
            let ((position, [east, north, _]), height) =
                (samples[i % 2], grid.heights()[k] + parts[i / 2] * grid.thickness(k));
            let [u, v] = state.wind(place(column, position, height));
            0.25 * grid.thickness(k) * radius(column.domain(), height) * (u * east + v * north)
        };
        flux[k] = if edge.is_wall() { 0.0 } else { (0..4).map(through).sum() };
    }
}

/// θ, and the Π that leaves no vertical force on the background, the Coriolis force included.
/// `layer` holds 1/Δ and the two tilts.
#[kernel]
pub fn initial_air(
    theta: Write<Wtheta>,
    exner: Write<W3>,
    side: Read<W2H>,
    factors: Read<PerColumn, ColumnFactors>,
    column: Column,
    layer: PerLayer<[f64; 3]>,
    geopotential: PerLayer,
    state: &dyn InitialState,
) {
    let (centre, grid) = (column.chart().centre(), column.grid());
    let turning =
        |k: usize| Face::SIDES.iter().map(|&face| factors.tilt[face] * side[face][k]).sum::<f64>();
    let mut balanced = state.air(place(column, centre, grid.centre(0))).exner;
    for (k, &height) in grid.heights().iter().enumerate() {
        let background = state.air(place(column, centre, height)).theta;
        theta[k] = background + state.warming(place(column, centre, height));
        if k < grid.layers() {
            if k > 0 {
                let lift = layer[k][1] * turning(k) + layer[k - 1][2] * turning(k - 1);
                balanced -=
                    (geopotential[k] - geopotential[k - 1] - lift) / (HEAT_CAPACITY * background);
            }
            exner[k] = balanced;
        }
    }
}

/// ρ from the equation of state.
#[kernel]
pub fn diagnose_density(density: Write<W3>, theta: Read<Wtheta>, exner: Read<W3>) {
    for k in density.layers() {
        density[k] = density_of_state(exner[k], 0.5 * (theta[k] + theta[k + 1]));
    }
}
