//! From an analytic state to a discrete one in hydrostatic balance.

use super::gravity::{Geopotential, potential_in};
use super::wind::compass;
use crate::atmospheres::Air;
use crate::constants::HEAT_CAPACITY;
use crate::geometry::{Geometry, radius, side_basis};
use crate::state::Thermal;
use crate::terms::{density_of_state, in_cell};
use pilaster::prelude::*;

#[allow(deprecated)]
pub use crate::deprecated::initial::*;

/// A point of the atmosphere.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Place {
    /// A unit vector on a sphere; (x, y, 0) on a plane, in metres.
    pub position: Vec3,
    /// Metres above the sphere or the plane. A ground may lie higher or lower.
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

/// rows += ∫ v·u for each side's basis function v, by the two-point Gauss rule each way. Solving
/// with the mass matrix then keeps more of a feature a few cells wide than sampling each face would.
#[kernel]
pub fn add_initial_wind(rows: Inc<W2H>, column: Column, state: &dyn InitialState) {
    let (parts, grid) = ([0.5 - 0.5 / 3f64.sqrt(), 0.5 + 0.5 / 3f64.sqrt()], column.grid());
    let relief = column.relief();
    for (xi, eta) in parts.into_iter().flat_map(|xi| parts.map(|eta| (xi, eta))) {
        let point = column.chart().point(xi, eta);
        let ([east, north, _], basis) =
            (compass(column.domain(), point.position), side_basis(point.tangents, xi, eta));
        let along = Face::SIDES.map(|face| [basis[face].dot(east), basis[face].dot(north)]);
        for k in 0..rows.layer_count() {
            let mut sums = [0.0; 2];
            for zeta in parts {
                let height =
                    relief.height_at(xi, eta, grid.heights()[k] + zeta * grid.thickness(k));
                let [u, v] = state.wind(place(column, point.position, height));
                let weight = 0.125 * radius(column.domain(), height);
                sums = [sums[0] + weight * u, sums[1] + weight * v];
            }
            for face in Face::SIDES {
                if !column.is_wall(face) {
                    rows[face][k] += along[face][0] * sums[0] + along[face][1] * sums[1];
                }
            }
        }
    }
}

/// θ, and the Π that leaves no vertical force on the background, the Coriolis force included.
#[kernel]
pub fn balanced_air(
    air: Write<Thermal>,
    side: Read<W2H>,
    geometry: Read<Geometry>,
    column: Column,
    geopotential: Read<Geopotential>,
    state: &dyn InitialState,
) {
    let (centre, grid, relief) = (column.chart().centre(), column.grid(), column.relief());
    let turning = |k: usize| {
        Face::SIDES.iter().map(|&face| geometry.columns.tilt[face] * side[face][k]).sum::<f64>()
    };
    let mut balanced = state.air(place(column, centre, relief.height(grid.centre(0)))).exner;
    for (k, height) in grid.heights().iter().map(|&flat| relief.height(flat)).enumerate() {
        let background = state.air(place(column, centre, height)).theta;
        air.theta[k] = background + state.warming(place(column, centre, height));
        if k < grid.layers() {
            if k > 0 {
                let lift = geometry.side_factors[k][1] * turning(k)
                    + geometry.side_factors[k - 1][2] * turning(k - 1);
                let climb = potential_in(geopotential, k) - potential_in(geopotential, k - 1);
                balanced -= (climb - lift) / (HEAT_CAPACITY * background);
            }
            air.exner[k] = balanced;
        }
    }
}

/// ρ from the equation of state.
#[kernel]
pub fn diagnose_density(density: Write<W3>, theta: Read<Wtheta>, exner: Read<W3>) {
    for k in density.layers() {
        density[k] = density_of_state(exner[k], in_cell(theta, k));
    }
}
