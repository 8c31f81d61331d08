//! Groups with no members yet.

use crate::geometry::{ColumnFactors, Geometry};
use crate::linear::mixed::{Coefficients, Weights};
use crate::linear::pressure::{CellCouplings, Couplings};
use crate::linear::true_residual::Exact;
use crate::linear::{Implicit, LinearSystem};
use crate::state::{Flux, Mixed, State, Thermal};
use crate::terms::Inertia;
use pilaster::prelude::*;
use std::rc::Weak;

pub type Columns = Field<PerColumn, ColumnFactors>;

pub fn profile<R: pilaster::Row + Default>(mesh: &Mesh) -> Profile<R> {
    Profile::of_levels(mesh, |_, _| R::default())
}

pub fn flux<T: Number>(side: &Field<W2H, T>, vertical: &Field<W2V, T>) -> Flux<T> {
    Flux { side: side.handle(), vertical: vertical.handle() }
}

pub fn mixed<T: Number>(vertical: &Field<W2V, T>, exner: &Field<W3, T>) -> Mixed<T> {
    Mixed { flux: flux(&Field::absent(exner.mesh()), vertical), exner: exner.handle() }
}

#[inline]
pub fn thermal(mesh: &Mesh) -> Thermal {
    Thermal { density: Field::absent(mesh), theta: Field::absent(mesh), exner: Field::absent(mesh) }
}

#[inline]
pub fn air(density: &Field<W3>, theta: &Field<Wtheta>, exner: &Field<W3>) -> Thermal {
    Thermal { density: density.handle(), theta: theta.handle(), exner: exner.handle() }
}

#[inline]
pub fn state(side: &Field<W2H>, vertical: &Field<W2V>) -> State {
    State { flux: flux(side, vertical), air: thermal(side.mesh()) }
}

#[inline]
pub fn geometry(mesh: &Mesh) -> Geometry {
    Geometry {
        mesh: mesh.clone(),
        columns: Field::absent(mesh),
        lumped_sides: Field::absent(mesh),
        thickness: profile(mesh),
        volume: profile(mesh),
        interpolation: profile(mesh),
        mass: profile(mesh),
        side_factors: profile(mesh),
        relief: None,
        lifts: profile(mesh),
        depth: Default::default(),
        coarser: None,
        layers: Vec::new(),
    }
}

#[inline]
pub fn columns(factors: &Columns) -> Geometry {
    with!(geometry(factors.mesh()); columns = factors)
}

#[inline]
pub fn volumes(factors: &Columns, volume: &Profile<f64>) -> Geometry {
    with!(columns(factors); volume = volume)
}

#[inline]
pub fn system(geometry: Geometry) -> LinearSystem {
    let mesh = &geometry.mesh.clone();
    LinearSystem {
        geometry: geometry.into(),
        air: thermal(mesh),
        implicit: Implicit::centred(0.0),
        damping: profile(mesh),
        mean_theta: Field::absent(mesh),
        stiffness: Field::absent(mesh),
        mobility: Field::absent(mesh),
        this: Weak::new(),
    }
}

pub fn inertia<T: Number>(mesh: &Mesh) -> Inertia<T> {
    let (sides, tilts) = (Field::absent(mesh), Field::absent(mesh));
    Inertia {
        sides,
        tilts,
        layers: profile(mesh),
        levels: profile(mesh),
        rises: None,
        shear_factors: profile(mesh),
        shear_rows: profile(mesh),
    }
}

#[inline]
pub fn exact(mesh: &Mesh) -> Exact {
    Exact { system: system(geometry(mesh)).into(), inertia: inertia(mesh) }
}

pub fn weights<T: Number>(mesh: &Mesh) -> Weights<T> {
    Weights {
        side: Field::absent(mesh),
        vertical: Field::absent(mesh),
        pressure: Field::absent(mesh),
    }
}

pub fn coefficients<T: Real>(mesh: &Mesh) -> Coefficients<T> {
    Coefficients {
        weight: weights(mesh),
        inertia: inertia(mesh),
        stiffness: Field::absent(mesh),
        density: Field::absent(mesh),
        mean_theta: Field::absent(mesh),
        gradient: T::ZERO,
        level_gradient: Field::absent(mesh),
        pressure_row: Field::absent(mesh),
    }
}

pub fn couplings<T: Number>(
    conductance: &Field<TraceH, T>,
    per_density: &Field<W3, T>,
) -> Couplings<T> {
    let (mesh, per_density) = (conductance.mesh(), per_density.handle());
    let cells =
        CellCouplings { column: Field::absent(mesh), line: Field::absent(mesh), per_density };
    Couplings { conductance: conductance.handle(), cells }
}
