//! The velocity's mass matrix over a ground, where it couples the fluxes through sides and levels.

use crate::geometry::records::LevelFactors;
use crate::geometry::{Geometry, vertical_mass_factor};
use crate::state::Flux;
use crate::terms::{Inertia, find_shear, level_inertia, side_inertia};
use pilaster::prelude::*;

/// The factor of each cell's vertical mass matrix.
#[kernel]
pub fn vertical_masses(factors: Write<W3>, geometry: Read<Geometry>) {
    for k in factors.layers() {
        factors[k] = vertical_mass_factor(geometry, k);
    }
}

/// y = M u, for an `m` with no Coriolis force and those factors
pub fn mass_rows<T: Real>(
    y: &mut Flux<T>,
    u: &Flux<T>,
    m: &Inertia<T>,
    factors: &Field<W3, T>,
) -> impl Calls {
    let mut shear = Field::unset(factors.mesh());
    calls! {
        find_shear(&mut shear, u, m, factors, None);
        level_rows(&mut y.vertical, u, m, factors);
        side_rows(&mut y.side, u, &shear, m);
    }
}

#[kernel(edges)]
fn side_rows<T: Real>(
    y: Write<W2H, T>,
    u: Both<Flux<T>>,
    shear: Both<Multi<W3, 2>, T>,
    m: Both<Inertia<T>>,
) {
    for k in y.layers() {
        y[k] = side_inertia(m, u, Some(shear), k);
    }
}

#[kernel]
fn level_rows<T: Real>(
    y: Write<W2V, T>,
    u: Read<Flux<T>>,
    m: Read<Inertia<T>>,
    factors: Read<W3, T>,
) {
    for k in y.levels() {
        y[k] = level_inertia(m, [factors[k - 1], factors[k]], u.side, u.vertical, k);
    }
}

/// z = r over the diagonal of M on inner levels, roughly
#[kernel]
pub fn level_mass_jacobi(
    z: Write<W2V, f32>,
    r: Read<W2V, f32>,
    m: Read<Inertia<f32>>,
    factors: Read<W3, f32>,
) {
    for k in z.levels() {
        let row = LevelFactors::from(m.levels[k]);
        let diagonal = factors[k - 1] * row.own_below + factors[k] * row.own_above;
        z[k] = select(k.is_interior(), r[k] / diagonal, 0.0);
    }
}
