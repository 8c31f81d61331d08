//! One system with one right-hand side: what `pilaster solve` solves.

use super::{Formulation, Implicit, LinearSystem, MixedOperator, SolverConfig, UnreducedOperator};
use crate::geometry::Geometry;
use crate::state::{Mixed, State, Thermal};
use pilaster::prelude::*;
use pilaster::solver::{LinearOperator, Report, Solver, relative_norm};
use pilaster::{Result, Timing, require};
use pilaster_kernels::atmospheres::{Air, baroclinic, sample_air};
use pilaster_kernels::constants::ROTATION_RATE;
use pilaster_kernels::linear::forcing::{Waves, density_forcing, side_forcing};
use std::rc::Rc;

/// A reference state and the residuals to solve for.
#[derive(Debug)]
pub struct Problem {
    /// The mesh and the planet.
    pub geometry: Rc<Geometry>,
    /// The reference state.
    pub air: Thermal,
    /// The time step, times each equation's implicit weight.
    pub implicit: Implicit,
    /// The right-hand side.
    pub residual: State,
}

/// An answer, and what it took.
#[derive(Debug)]
#[non_exhaustive]
pub struct Solution<X = State> {
    /// The answer: at lowest order, the increments of all four variables.
    pub increment: X,
    /// The outermost solver's history.
    pub report: Report,
    /// The relative residual of the weighted 2×2 system (4×4, if that was solved), recomputed in `f64` from the answer.
    pub true_residual: f64,
    /// Seconds to build the operators and the preconditioner.
    pub setup_seconds: f64,
    /// Seconds from the right-hand side to the recovered fields.
    pub solve_seconds: f64,
    /// Where those seconds went, on this rank.
    pub timings: Vec<Timing>,
    /// The loops and messages of the solve, on this rank.
    pub counters: pilaster::Counters,
}

impl<X> Solution<X> {
    /// The same, with a function of its answer.
    pub fn map<Y>(self, function: impl FnOnce(X) -> Y) -> Solution<Y> {
        let Self {
            increment,
            report,
            true_residual,
            setup_seconds,
            solve_seconds,
            timings,
            counters,
        } = self;
        let increment = function(increment);
        Solution {
            increment,
            report,
            true_residual,
            setup_seconds,
            solve_seconds,
            timings,
            counters,
        }
    }

    /// Times a solver's set-up and its solve. The caller fills in the true residual.
    pub(super) fn timed<S>(
        context: &Context,
        mut increment: X,
        set_up: impl FnOnce() -> S,
        solve: impl FnOnce(&mut S, &mut X) -> Report,
    ) -> (Self, S) {
        context.take_timings();
        context.max_over_ranks(0.0);

        let timer = context.timer("set-up");
        let mut solver = set_up();
        let setup_seconds = context.max_over_ranks(timer.stop());

        context.take_counters();
        let timer = context.timer("solve");
        let report = solve(&mut solver, &mut increment);
        let solve_seconds = context.max_over_ranks(timer.stop());
        let (timings, counters, true_residual) =
            (context.take_timings(), context.take_counters(), f64::NAN);
        (
            Self {
                increment,
                report,
                true_residual,
                setup_seconds,
                solve_seconds,
                timings,
                counters,
            },
            solver,
        )
    }
}

/// The standard problem's rotation vector, forcing and atmosphere.
pub(super) fn standard_planet(
    surface: &Surface,
    mesh: &Mesh,
) -> (Vec3, Waves, impl Fn(Vec3, f64) -> Air + Sync + use<>) {
    let spherical = matches!(mesh.domain(), Domain::Sphere { .. });
    let [low, high] = surface.bounds();
    let axis = Vec3(if spherical { [0.0, 0.0, 1.0] } else { [0.0, 1.0, 1.0] }).unit();
    let waves = if spherical { Waves::spherical() } else { Waves::planar(high - low) };
    let atmosphere = move |position, height| {
        if spherical { baroclinic(position, height).0 } else { Air::isothermal(275.0, height) }
    };
    (ROTATION_RATE * axis, waves, atmosphere)
}

/// Refuses a reference state whose least value is this.
pub(super) fn check_air(least: f64, mesh: &Mesh) -> Result<()> {
    require!(
        least > 0.0,
        "the reference atmosphere has no air left at a height of {} m: lower the lid",
        mesh.levels().top()
    );
    Ok(())
}

impl Problem {
    /// The standard problem. On a sphere the state is the balanced baroclinic atmosphere. On a
    /// plane it is isothermal at 275 K, and turns as the Earth does at 45° north.
    pub fn standard(surface: &Surface, mesh: &Mesh, implicit: Implicit) -> Result<Self> {
        let (rotation, waves, atmosphere) = standard_planet(surface, mesh);
        let (mut air, mut residual) = (Thermal::zeros(mesh), State::zeros(mesh));
        let (vertical, heights) =
            (Profile::of_layers(mesh, Waves::vertical), Profile::of_layers(mesh, Levels::centre));
        invoke! {
            sample_air(&mut air.theta, &mut air.density, &mut air.exner, &atmosphere);
            density_forcing(&mut residual.air.density, &air.density, &waves, &vertical);
            side_forcing(&mut residual.flux.side, &waves, &vertical, &heights);
            let least = min(&air);
        }
        check_air(least, mesh)?;
        Ok(Self { geometry: Geometry::new(mesh, rotation), air, implicit, residual })
    }

    /// The linear system.
    pub fn system(&self) -> Rc<LinearSystem> {
        LinearSystem::new(&self.geometry, self.air.clone(), self.implicit)
    }

    /// The right-hand side of the 2×2 system, with its rows unweighted.
    pub fn reduced_rhs(&self) -> Mixed {
        let mut rhs = Mixed::unset(&self.geometry.mesh);
        self.system().eliminate(&mut rhs, &self.residual);
        rhs
    }

    /// Solves as a configuration says. `monitor` gets the number and residual of each iteration.
    pub fn solve(
        &self,
        config: &SolverConfig,
        monitor: impl FnMut(usize, f64) + 'static,
    ) -> Solution {
        self.measure(config.formulation, |system| config.build(system, monitor))
    }

    /// Solves with a solver that you compose. The true residual is that of the 2×2 system.
    pub fn solve_with<S: Solver<State>>(
        &self,
        build: impl FnOnce(&Rc<LinearSystem>) -> S,
    ) -> Solution {
        self.measure(Formulation::Mixed, build)
    }

    fn measure<S: Solver<State>>(
        &self,
        formulation: Formulation,
        build: impl FnOnce(&Rc<LinearSystem>) -> S,
    ) -> Solution {
        let mesh = &self.geometry.mesh;
        let set_up = || {
            let system = self.system();
            (build(&system), system)
        };
        let (solution, (solver, system)) = Solution::timed(
            mesh.context(),
            State::zeros(mesh),
            set_up,
            |(solver, _), increment| solver.solve(increment, &self.residual),
        );
        drop(solver);
        Solution {
            true_residual: self.true_residual(formulation, &system, &solution.increment),
            ..solution
        }
    }

    fn true_residual(
        &self,
        formulation: Formulation,
        system: &Rc<LinearSystem>,
        increment: &State,
    ) -> f64 {
        let operator = MixedOperator::new(system);
        if formulation == Formulation::Unreduced {
            let operator = UnreducedOperator::new(system, &operator);
            let (mut rhs, mut image) = (State::zeros(system.mesh()), State::zeros(system.mesh()));
            operator.weigh(&mut rhs, &self.residual);
            operator.apply(&mut image, increment);
            return relative_distance(&mut image, &rhs);
        }
        let (mut rhs, mut image) = (Mixed::zeros(system.mesh()), Mixed::zeros(system.mesh()));
        system.eliminate(&mut rhs, &self.residual);
        operator.weigh(&mut rhs);
        operator.apply(
            &mut image,
            &Mixed { flux: increment.flux.clone(), exner: increment.air.exner.clone() },
        );
        relative_distance(&mut image, &rhs)
    }
}

/// ‖image − rhs‖ / ‖rhs‖, and 0 if they are equal.
fn relative_distance<V: Vector<Number = f64>>(image: &mut V, rhs: &V) -> f64 {
    invoke! { axpy(image, -1.0, rhs); }
    relative_norm(image, rhs)
}
