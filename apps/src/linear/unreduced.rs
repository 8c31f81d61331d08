//! The 4×4 system, which keeps density and θ as unknowns.

use super::{Implicit, LinearSystem, MixedOperator};
use crate::state::{Mixed, State, Thermal};
use pilaster::prelude::*;
use pilaster::solver::{LinearOperator, Preconditioner, Report, Solver, preconditioner};
use pilaster_kernels::linear::elimination::{pressure_rhs, recover_density, recover_theta};
use pilaster_kernels::linear::mixed::{
    apply_side_rows, apply_vertical_rows, weigh_sides, weigh_vertical,
};
use pilaster_kernels::linear::reference::vertical_stiffness;
use pilaster_kernels::linear::unreduced::{add_buoyancy, apply_state_rows, thermal_weights};
use std::mem::swap;
use std::rc::Rc;

/// The operator on all four variables, with its rows weighted. θ′ enters through its own
/// equation, not through N², so the answer differs from the 2×2 system's by a discretisation error.
#[derive(Debug)]
pub struct UnreducedOperator {
    system: Rc<LinearSystem>,
    mixed: Rc<MixedOperator>,
    /// Without N².
    stiffness: Field<W3>,
    weights: Thermal,
}

impl UnreducedOperator {
    /// It shares the momentum coefficients of the system's mixed operator.
    pub fn new(system: &Rc<LinearSystem>, mixed: &Rc<MixedOperator>) -> Rc<Self> {
        let (geometry, air) = (&system.geometry, &system.air);
        let (mut stiffness, mut weights) =
            (Field::zeros(system.mesh()), Thermal::zeros(system.mesh()));
        invoke! {
            vertical_stiffness(&mut stiffness, &geometry.columns, &system.damping, system.implicit);
            thermal_weights(&mut weights.density, &mut weights.theta, &mut weights.exner, &air.density, &air.theta, &air.exner, &geometry.columns, &geometry.volume);
        }
        Rc::new(Self { system: system.clone(), mixed: mixed.clone(), stiffness, weights })
    }

    /// rows = the residuals times their weights
    pub fn weigh(&self, rows: &mut State, residual: &State) {
        invoke! {
            copy(rows, residual);
            weigh_sides(&mut rows.flux.side, &self.mixed.side_weight);
            weigh_vertical(&mut rows.flux.vertical, &self.mixed.vertical_weight);
            multiply_by(&mut rows.air, &self.weights);
        }
    }

    /// A preconditioner that eliminates density and θ, applies one for the mixed operator, and
    /// recovers them.
    pub fn eliminating<P: Preconditioner<Mixed>>(
        self: &Rc<Self>,
        mut reduced: P,
    ) -> impl Preconditioner<State> + use<P> {
        let (this, mesh) = (self.clone(), self.system.mesh());
        let (mut plain, mut rhs, mut x) =
            (Thermal::zeros(mesh), Mixed::zeros(mesh), Mixed::zeros(mesh));
        preconditioner(move |z: &mut State, r: &State| {
            let _timer = r.mesh().context().timer("elimination");
            let (system, geometry) = (&this.system, &this.system.geometry);
            invoke! {
                divide(&mut plain, &r.air, &this.weights);
                copy(&mut rhs.flux, &r.flux);
                add_buoyancy(&mut rhs.flux.vertical, &plain.theta, &system.air.exner, &this.mixed.vertical_weight, -system.implicit.momentum);
                pressure_rhs(&mut rhs.exner, &plain.exner, &plain.theta, &plain.density, &system.mean_theta, &system.air.density, &geometry.columns, &geometry.volume);
                multiply_by(&mut rhs.exner, &this.mixed.pressure_weight);
            }
            reduced.precondition(&mut x, &rhs);
            swap(&mut z.flux, &mut x.flux);
            swap(&mut z.air.exner, &mut x.exner);
            system.recover(z, &plain);
        })
    }
}

impl LinearOperator<State> for UnreducedOperator {
    fn apply(&self, y: &mut State, x: &State) {
        let _timer = x.mesh().context().timer("operator");
        let (a, LinearSystem { geometry, air, implicit: t, mean_theta, .. }) =
            (&*self.mixed, &*self.system);
        let (side, vertical, exner) = (&x.flux.side, &x.flux.vertical, &x.air.exner);
        // These two rows are the recovery formulas, with their terms on the other side.
        let back = Implicit { density: -t.density, theta: -t.theta, ..*t };
        invoke! {
            apply_side_rows(&mut y.flux.side, side, vertical, exner, &a.mean_theta, &a.side_weight, &a.side_rows, &a.layer, a.side_gradient);
            apply_vertical_rows(&mut y.flux.vertical, side, vertical, exner, &self.stiffness, &a.vertical_gradient, &a.vertical_weight, &a.tilts, &a.levels);
            add_buoyancy(&mut y.flux.vertical, &x.air.theta, &air.exner, &a.vertical_weight, t.momentum);
            recover_density(&mut y.air.density, &x.air.density, side, vertical, &air.density, &geometry.columns, &geometry.volume, back);
            recover_theta(&mut y.air.theta, &x.air.theta, vertical, &air.theta, &geometry.columns, &geometry.volume, back);
            apply_state_rows(&mut y.air.exner, &x.air.density, &x.air.theta, exner, &air.density, mean_theta, &air.exner);
            multiply_by(&mut y.air, &self.weights);
        }
    }
}

/// Solves the 4×4 system with a solver that iterates on its [`UnreducedOperator`].
pub struct Unreduced<S> {
    operator: Rc<UnreducedOperator>,
    solver: S,
    rows: State,
}

impl<S: Solver<State>> Unreduced<S> {
    /// Around that solver.
    pub fn new(operator: &Rc<UnreducedOperator>, solver: S) -> Self {
        Self { operator: operator.clone(), solver, rows: State::zeros(operator.system.mesh()) }
    }
}

impl<S: Solver<State>> Solver<State> for Unreduced<S> {
    fn solve(&mut self, increment: &mut State, residual: &State) -> Report {
        self.operator.weigh(&mut self.rows, residual);
        let report = self.solver.solve(increment, &self.rows);
        // Recovered, the density changes by a divergence alone, so mass is kept at any tolerance.
        self.operator.system.recover(increment, &residual.air);
        report
    }
}
