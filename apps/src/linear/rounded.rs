//! Preconditioners in single precision, under an iteration in double.
//!
//! They halve the bytes that a preconditioner moves. Their rounding only makes it a slightly
//! different one: the iteration's own vectors and residual stay exact.
//! [`suits_single_precision`](super::PressureOperator::suits_single_precision) says where that holds.

use super::{LinearSystem, SchurConfig};
use crate::state::{Mixed, State};
use pilaster::prelude::*;
use pilaster::solver::{Preconditioner, Report, Solver, Stop};
use pilaster_kernels::linear::mixed::Coefficients;
use pilaster_kernels::linear::schur::rounded::{to_columns, to_pressure, to_side_flux};
use std::time::Instant;

/// The factor that puts a residual of this norm in the middle of single precision's range.
pub(super) fn scale_for(norm: f64) -> f64 {
    let scale = 1e6 / norm;
    if scale.is_normal() { scale } else { 1.0 }
}

/// A preconditioner on vectors `V` in `f32`, which serves vectors of their shape in `f64`.
pub struct Rounded<V, P> {
    preconditioner: P,
    r: V,
    z: V,
    scale: f64,
}

impl<V: Vector<Number = f32>, P: Preconditioner<V>> Rounded<V, P> {
    /// Around that preconditioner.
    pub fn new(mesh: &Mesh, preconditioner: P) -> Self {
        Self::with_work([V::unset(mesh), V::unset(mesh)], preconditioner)
    }

    pub(super) fn with_work([r, z]: [V; 2], preconditioner: P) -> Self {
        Self { preconditioner, r, z, scale: 1.0 }
    }
}

impl<V, W, P> Preconditioner<W> for Rounded<V, P>
where
    V: Vector<Number = f32>,
    W: Vector<Shape = V::Shape, Number = f64>,
    P: Preconditioner<V>,
{
    fn precondition(&mut self, z: &mut W, r: &W) {
        invoke! { convert_scaled(&mut self.r, self.scale, r); }
        self.preconditioner.precondition(&mut self.z, &self.r);
        invoke! { convert_scaled(z, self.scale.recip(), &self.z); }
    }

    fn expect_norm(&mut self, norm: f64) {
        self.scale = scale_for(norm);
    }
}

/// The [`SchurPreconditioner`](super::SchurPreconditioner) in `f32`, for the mixed operator in `f64`.
/// It rounds as it reads, and so saves the two passes of [`Rounded`].
pub struct RoundedSchur<P> {
    coefficients: Coefficients<f32>,
    pressure: P,
    rhs: Field<W3, f32>,
    exner: Field<W3, f32>,
    side_gain: f32,
    scale: f64,
}

impl<P: Preconditioner<Field<W3, f32>>> RoundedSchur<P> {
    /// For this system, with this pressure solver.
    pub fn new(system: &LinearSystem, config: SchurConfig, pressure: P) -> Self {
        let ([rhs, exner], side_gain) =
            (Vector::unset(system.mesh()), (1.0 / config.side_mass) as f32);
        Self {
            coefficients: Coefficients::new(system),
            pressure,
            rhs,
            exner,
            side_gain,
            scale: 1.0,
        }
    }
}

impl<P: Preconditioner<Field<W3, f32>>> Preconditioner<Mixed> for RoundedSchur<P> {
    fn precondition(&mut self, z: &mut Mixed, r: &Mixed) {
        let Self {
            coefficients: ref a,
            ref mut pressure,
            ref mut rhs,
            ref mut exner,
            side_gain,
            scale,
        } = *self;
        let context = r.mesh().context();
        let _timer = context.timer("Schur complement");
        invoke! { to_pressure(rhs, r, a, side_gain, scale); }
        context.timed("pressure solve", || pressure.precondition(exner, rhs));
        invoke! {
            to_side_flux(&mut z.flux.side, &r.flux.side, exner, a, side_gain, scale);
            to_columns(z, &r.flux.vertical, exner, a, scale);
        }
    }

    fn expect_norm(&mut self, norm: f64) {
        self.scale = scale_for(norm);
    }
}

type AnySolver = Box<dyn Solver<State>>;

/// A solver with such a preconditioner. Where that stalls, it is
/// replaced by one all in double precision, which starts again.
pub(super) struct Fallback {
    pub solver: AnySolver,
    /// Builds that one, until it has been built.
    pub sturdier: Option<Box<dyn FnOnce() -> AnySolver>>,
    pub tolerance: f64,
}

impl Solver<State> for Fallback {
    fn solve(&mut self, x: &mut State, b: &State) -> Report {
        self.solve_again(x, b, self.tolerance, &Report::new(Stop::Converged))
    }

    fn solve_again(
        &mut self,
        x: &mut State,
        b: &State,
        tolerance: f64,
        earlier: &Report,
    ) -> Report {
        let start = Instant::now();
        let mut report = self.solver.solve_again(x, b, tolerance, earlier);
        let has_stalled =
            matches!(report.stop, Stop::Stagnated | Stop::Breakdown | Stop::NotFinite);
        if let Some(sturdier) = self.sturdier.take_if(|_| has_stalled) {
            self.solver = sturdier();
            // It counts on from the iterations so far, but starts from the same residual.
            let (mut so_far, begun) = (earlier.clone(), start.elapsed().as_secs_f64());
            so_far.append(&report, 1.0, 0.0);
            so_far.revise(earlier.residual());
            report.append(&self.solver.solve_again(x, b, tolerance, &so_far), 1.0, begun);
        }
        report
    }
}
