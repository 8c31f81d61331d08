//! The 4×4 system, which keeps density and θ as unknowns.

use super::{LinearSystem, MixedOperator};
use crate::state::{Mixed, State, Thermal};
use pilaster::prelude::*;
use pilaster::solver::{LinearOperator, Preconditioner, Report, Solver, preconditioner};
use pilaster_kernels::linear::elimination::{
    add_side_buoyancy, density_increment, pressure_source, theta_increment,
};
use pilaster_kernels::linear::mixed::{level_momentum_rows, side_momentum_rows};
use pilaster_kernels::linear::reference::stiffen;
use pilaster_kernels::linear::unreduced::{add_buoyancy, state_rows, thermal_row_weights};
use pilaster_kernels::terms::find_shear;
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
        let (mut stiffness, mut weights) =
            (Field::zeros(system.mesh()), Thermal::zeros(system.mesh()));
        invoke! {
            stiffen(&mut stiffness, &system.geometry, &system.damping, system.implicit);
            thermal_row_weights(&mut weights, system);
        }
        Rc::new(Self { system: system.clone(), mixed: mixed.clone(), stiffness, weights })
    }

    /// rows = the residuals times their weights
    pub fn weigh(&self, rows: &mut State, residual: &State) {
        invoke! {
            copy(rows, residual);
            self.mixed.weigh_momentum(&mut rows.flux);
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
            let (system, weight) = (&*this.system, &this.mixed.coefficients.weight);
            invoke! {
                divide(&mut plain, &r.air, &this.weights);
                copy(&mut rhs.flux, &r.flux);
                if system.geometry.relief.is_some() {
                    add_side_buoyancy(&mut rhs.flux.side, &plain.theta, system, Some(&weight.side), 1.0);
                }
                add_buoyancy(&mut rhs.flux.vertical, &plain.theta, &system.air.exner, &weight.vertical, -system.implicit.momentum);
                pressure_source(&mut rhs.exner, &plain, system);
                multiply_by(&mut rhs.exner, &weight.pressure);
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
        let (a, system, t) = (&self.mixed.coefficients, &*self.system, self.system.implicit);
        let mut shear = a.inertia.shear_space();
        invoke! {
            if let Some(shear) = &mut shear {
                find_shear(shear, &x.flux, &a.inertia, &self.stiffness, None);
            }
            side_momentum_rows(&mut y.flux.side, &x.flux, shear.as_ref(), &x.air.exner, a);
            if shear.is_some() {
                add_side_buoyancy(&mut y.flux.side, &x.air.theta, system, Some(&a.weight.side), -1.0);
            }
            level_momentum_rows(&mut y.flux.vertical, &x.flux, &x.air.exner, a, &self.stiffness);
            add_buoyancy(&mut y.flux.vertical, &x.air.theta, &system.air.exner, &a.weight.vertical, t.momentum);
            // These two rows are the recovery formulas, with their terms on the other side.
            density_increment(&mut y.air.density, &x.air.density, &x.flux, system, -t.density);
            theta_increment(&mut y.air.theta, &x.air.theta, &x.flux, system, -t.theta);
            state_rows(&mut y.air.exner, &x.air, system);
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

    fn around(
        &mut self,
        increment: &mut State,
        residual: &State,
        solve: impl FnOnce(&mut S, &mut State, &State) -> Report,
    ) -> Report {
        self.operator.weigh(&mut self.rows, residual);
        let report = solve(&mut self.solver, increment, &self.rows);
        // Recovered, the density changes by a divergence alone, so mass is kept at any tolerance.
        self.operator.system.recover(increment, &residual.air);
        report
    }
}

impl<S: Solver<State>> Solver<State> for Unreduced<S> {
    fn solve(&mut self, increment: &mut State, residual: &State) -> Report {
        self.around(increment, residual, S::solve)
    }

    fn solve_again(
        &mut self,
        increment: &mut State,
        residual: &State,
        tolerance: f64,
        earlier: &Report,
    ) -> Report {
        self.around(increment, residual, |solver, x, rows| {
            solver.solve_again(x, rows, tolerance, earlier)
        })
    }
}
