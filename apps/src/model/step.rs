//! The semi-implicit time step of Melvin et al. (2019, 2024).

use super::{Carried, Model};
use crate::linear::{Implicit, LinearSystem, Series};
use crate::state::{Flux, State};
use pilaster::prelude::*;
use pilaster::solver::Stop;
use pilaster::{Error, Result};
use pilaster_kernels::dynamics::masses::add_centred_masses;
use pilaster_kernels::dynamics::residuals::{predict_density, sort_upwards, state_residual};
use std::rc::Rc;

/// α, the share of the forces that is taken at the end of the step.
pub(super) const IMPLICIT_SHARE: f64 = 0.55;
const OUTER_LOOPS: usize = 2;
const INNER_LOOPS: usize = 2;

/// What one time step took.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct StepReport {
    /// The largest advective Courant number.
    pub courant: f64,
    /// The iterations of a linear solve, on average.
    pub iterations: f64,
    /// This rank's seconds in the linear solves.
    pub solver_seconds: f64,
    /// This rank's seconds in all.
    pub seconds: f64,
}

/// The first field that is not finite or, where it must be, not positive.
pub(super) fn fault_in(State { flux, air }: &State) -> Option<String> {
    invoke! {
        let wind = dot(flux, flux);
        let least_density = min(&air.density);
        let density = dot(&air.density, &air.density);
        let least_theta = min(&air.theta);
        let theta = dot(&air.theta, &air.theta);
        let least_exner = min(&air.exner);
        let exner = dot(&air.exner, &air.exner);
    }
    let fields = [
        ("exner", least_exner, exner),
        ("theta", least_theta, theta),
        ("density", least_density, density),
        ("wind", 1.0, wind),
    ];
    fields.into_iter().find_map(|(name, least, squares)| match squares.is_finite() {
        false => Some(format!("the field `{name}` holds a NaN or an infinity")),
        true => (least <= 0.0).then(|| format!("the field `{name}` falls to {least:.3e}")),
    })
}

impl Model {
    /// Takes one time step. If it fails, the error gives the step, the field and the Courant
    /// number, and the state is left as it was.
    pub fn step(&mut self) -> Result<StepReport> {
        let (context, mut report) = (self.mesh().context().clone(), StepReport::default());
        let timer = context.timer("step");
        let outcome = match (self.tracers.fault(), self.case.initial_state.prescribed_wind()) {
            (Some(fault), _) => Err(Error::Failed(fault)),
            (None, Some(wind)) => self.follow(wind, &mut report),
            (None, None) => self.advance(&context, &mut report),
        };
        outcome.map_err(|error| error.about(format_args!("step {}", self.steps + 1)))?;
        self.steps += 1;
        self.time += self.case.dt;
        Ok(StepReport { seconds: timer.stop(), ..report })
    }

    fn advance(&mut self, context: &Context, report: &mut StepReport) -> Result<()> {
        let mut masses = (!self.tracers.is_empty()).then(|| Flux::zeros(self.mesh()));
        let next = self.next_state(context, report, masses.as_mut())?;
        if let Some(masses) = &masses {
            let _timer = context.timer("tracers");
            let densities = [&self.state.air.density, &next.air.density];
            self.tracers.carry(masses, densities, &self.volume, &self.lines)?;
        }
        self.state = next;
        Ok(())
    }

    /// It adds to `masses` all that has crossed each face: what the last transport moved, and then the solves.
    fn next_state(
        &mut self,
        context: &Context,
        report: &mut StepReport,
        mut masses: Option<&mut Flux>,
    ) -> Result<State> {
        let (mesh, dt) = (&self.mesh().clone(), self.case.dt);
        let blown_up = |cause: String, courant: f64| {
            Error::Failed(format!("{cause}, at a Courant number of {courant:.3}"))
        };
        let (start, predictors) = context.timed("predictors", || self.predict());
        let mut solver = context.timed("set-up", || {
            Series::new(&self.solver, &self.linear_system(), self.case.step_tolerance)
        });
        let (mut iterate, mut target) = (self.state.clone(), Carried::unset(mesh));
        let mut increment = State::unset(mesh);

        for outer in 1..=OUTER_LOOPS {
            let timer = context.timer("transport");
            let wind = &mut increment.flux;
            invoke! {
                combine(wind, 0.5, &self.state.flux, 0.5, &iterate.flux);
                copy(&mut target, &start);
            }
            let courant = match masses.as_deref_mut().filter(|_| outer == OUTER_LOOPS) {
                Some(masses) => {
                    invoke! { add_centred_masses(masses, &iterate.flux, &self.state.air.density, -dt); }
                    self.transport.add_changes_and_masses(
                        &mut target,
                        masses,
                        &predictors,
                        wind,
                        dt,
                    )
                }
                None => self.transport.add_changes(&mut target, &predictors, wind, dt),
            };
            report.courant = report.courant.max(courant?);
            drop(timer);

            // It takes the memory that transport has given back.
            let mut residual = State::unset(mesh);
            for inner in 0..INNER_LOOPS {
                context.timed("residuals", || {
                    self.residuals(&mut residual, &iterate, &target, inner == 0)
                });
                let timer = context.timer("solve");
                let solve = solver.solve(&mut increment, &residual, inner == 0);
                report.solver_seconds += timer.stop();
                let Some(solve) = solve else { break };
                report.iterations += solve.iterations() as f64 / (OUTER_LOOPS * INNER_LOOPS) as f64;
                if let Err(failure) = solve.check() {
                    let fault = fault_in(&iterate).filter(|_| solve.stop == Stop::NotFinite);
                    return Err(blown_up(
                        fault.unwrap_or(format!("for the fields `wind` and `exner`, {failure}")),
                        report.courant,
                    ));
                }
                invoke! { axpy(&mut iterate, 1.0, &increment); }
            }
        }
        if let Some(masses) = masses {
            invoke! { add_centred_masses(masses, &iterate.flux, &self.state.air.density, dt); }
        }
        self.diffuse(&mut iterate);
        match fault_in(&iterate) {
            Some(fault) => Err(blown_up(fault, report.courant)),
            None => Ok(iterate),
        }
    }

    /// The explicit part of each equation, and the fields that transport carries.
    fn predict(&self) -> (Carried, Carried) {
        let (State { flux, air }, mesh) = (&self.state, self.mesh());
        let mut predictors = Carried {
            momentum: flux.clone(),
            density: Field::unset(mesh),
            theta: air.theta.clone(),
        };
        self.force(&mut predictors);
        let mut start = Carried {
            momentum: Flux::zeros(mesh),
            density: air.density.clone(),
            theta: predictors.theta.clone(),
        };
        let mut impulse = Flux::unset(mesh);
        invoke! { self.momentum.explicit.add(&mut impulse, &start.momentum, &self.state); }
        self.momentum.mass(&mut start.momentum, &predictors.momentum);
        invoke! {
            axpy(&mut start.momentum, 1.0, &impulse);
            let squared = dot(&start.momentum.side, &start.momentum.side);
            predict_density(&mut predictors.density, &self.state, &self.volume, (1.0 - IMPLICIT_SHARE) * self.case.dt);
        }
        self.momentum.add_solution(&mut predictors.momentum, &impulse, squared.sqrt());
        (start, predictors)
    }

    /// The equations, linearised about the current state.
    pub(super) fn linear_system(&self) -> Rc<LinearSystem> {
        let (mut reference, dt) = (self.state.air.clone(), self.case.dt);
        invoke! { sort_upwards(&mut reference.theta); }
        let implicit = Implicit { momentum: IMPLICIT_SHARE * dt, density: dt, theta: dt };
        let damping = self.case.damping(self.mesh(), 1.0 / IMPLICIT_SHARE);
        LinearSystem::damped(&self.geometry, reference, implicit, damping)
    }

    fn residuals(
        &self,
        residual: &mut State,
        iterate: &State,
        target: &Carried,
        fresh_transport: bool,
    ) {
        // After the first solve, density and θ hold its estimate of how transport answers the new
        // wind. The stale transport would undo that, so their residuals are then zero.
        let (r, air, weight) =
            (&mut residual.air, &iterate.air, f64::from(u8::from(fresh_transport)));
        invoke! {
            self.momentum.implicit.add(&mut residual.flux, &target.momentum, iterate);
            state_residual(&mut r.exner, &air.density, &air.theta, &air.exner);
            combine(&mut r.density, weight, &target.density, -weight, &air.density);
            combine(&mut r.theta, weight, &target.theta, -weight, &air.theta);
        }
    }
}
