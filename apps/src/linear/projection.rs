//! Predicting and projecting, in single precision: two vectors, and one global sum an iteration.

use super::red_black::mass_cycle;
use super::refinement::{PlainResidual, Single};
use super::{LinearSystem, MultigridConfig, ProjectionConfig};
use crate::state::{Flux, Mixed, State};
use pilaster::prelude::*;
use pilaster::solver::{Preconditioner, Report, Stop};
use pilaster_kernels::linear::projection::*;
use pilaster_kernels::linear::red_black::Lumping;
use pilaster_kernels::terms::find_shear;
use std::mem::swap;
use std::rc::Rc;
use std::time::Instant;

/// The whole residual after an iteration, over that of the side faces' rows before it, on the
/// standard problem. Each pass measures it anew for the next.
const RATIO: f64 = 1.4;
/// An iteration that leaves more than this of the residual has stalled.
pub(super) const SLOW: f64 = 0.8;
/// Above this t f, measured on the standard problem, a Krylov method is quicker.
pub(super) const TURNING: f64 = 0.42;

pub(super) struct Projection {
    residual: PlainResidual,
    a: Projector,
    cycle: Box<dyn Preconditioner<Field<W3, f32>>>,
    config: ProjectionConfig,
    x: Mixed<f32>,
    predicted: Flux<f32>,
    /// The pressure equation's right-hand side and answer.
    misfit: Field<W3, f32>,
    change: Field<W3, f32>,
    ratio: f64,
}

impl Projection {
    /// Whether it is worth trying. The predictor takes the Coriolis force explicitly.
    pub fn suits(system: &LinearSystem) -> bool {
        system.implicit.momentum * coriolis_rate(&system.geometry.columns).run() <= TURNING
    }

    pub fn new(
        system: &Rc<LinearSystem>,
        config: ProjectionConfig,
        cycle: MultigridConfig,
    ) -> Self {
        let ProjectionConfig { side_gain, vertical_gain, skew, .. } = config;
        let (mesh, lumping) = (system.mesh(), Lumping { side_gain, vertical_gain, skew });
        // A little more than the projection's own gain keeps an inexact pressure from overshooting.
        let finest = Lumping { side_gain: 1.05 * side_gain, ..lumping };
        Self {
            residual: PlainResidual::new(system),
            a: Projector::new(system, lumping),
            cycle: Box::new(mass_cycle(system, [finest, lumping], cycle)),
            config,
            x: Mixed::unset(mesh),
            predicted: Flux::unset(mesh),
            misfit: Field::unset(mesh),
            change: Field::zeros(mesh),
            ratio: RATIO,
        }
    }

    /// Takes a step, from zero if it is the first. Any other gives the norm of the residual that it
    /// has found on side faces. The first measures nothing, and gives NaN.
    fn iterate(&mut self, number: usize) -> f64 {
        let Self { residual, a, cycle, config, x, predicted, misfit, change, .. } = self;
        let (b, context) = (&residual.rows, residual.rows.mesh().context());
        let gain =
            (1.0 + if number.is_multiple_of(2) { -config.swing } else { config.swing }) as f32;
        let timer = context.timer("predictor");
        let squared = if number == 0 {
            invoke! {
                set(&mut x.exner, 0.0);
                first_sides(&mut predicted.side, &b.flux.side, a, gain);
                first_levels(&mut predicted.vertical, &b.flux.vertical, a);
                mass_misfit(misfit, &b.exner, predicted, &x.exner, a);
            }
            f64::NAN
        } else {
            let mut shear = a.inertia.shear_space();
            invoke! {
                if let Some(shear) = &mut shear {
                    find_shear(shear, &x.flux, &a.inertia, &a.columns.stiffness, None);
                }
                let squared = predict_sides(&mut predicted.side, &b.flux.side, &x.flux, shear.as_ref(), &x.exner, a, gain);
                predict_levels(&mut predicted.vertical, &b.flux.vertical, &predicted.side, &x.flux.vertical, &x.exner, a);
                mass_misfit(misfit, &b.exner, predicted, &x.exner, a);
            }
            squared
        };
        drop(timer);
        context.timed("pressure solve", || cycle.precondition(change, misfit));
        let _timer = context.timer("projection");
        swap(&mut x.flux, predicted);
        invoke! {
            project_sides(&mut x.flux.side, change, a);
            project_columns(&mut x.flux.vertical, &mut x.exner, change, a, config.pressure_share as f32);
        }
        squared.sqrt()
    }
}

impl Single for Projection {
    fn evaluate(&mut self, x: Option<&State>, b: &State, scale: f64) -> f64 {
        if x.is_none() {
            self.ratio = RATIO;
        }
        self.residual.evaluate(x, b, scale)
    }

    fn solve(&mut self, size: f64, tolerance: f64, iterations: usize) -> (Report, &Mixed<f32>) {
        let (mut report, start) = (Report::new(Stop::IterationLimit), Instant::now());
        for number in 0..iterations {
            let estimate = self.ratio * self.iterate(number) / size;
            report.residuals.push(estimate);
            report.seconds.push(start.elapsed().as_secs_f64());
            if estimate <= tolerance {
                report.stop = Stop::Converged;
                break;
            } else if number > 0 && !estimate.is_finite()
                || number > 4 && estimate > SLOW.powi(4) * report.residuals[number - 4]
            {
                report.stop = Stop::Stagnated;
                break;
            }
        }
        (report, &self.x)
    }

    fn calibrate(&mut self, pass: &mut Report, measured: f64) {
        let error = measured / pass.residual();
        if pass.converged() && error.is_normal() {
            self.ratio *= 1.1 * error.clamp(0.1, 10.0);
            pass.residuals.iter_mut().for_each(|estimate| *estimate *= error);
        }
    }
}
