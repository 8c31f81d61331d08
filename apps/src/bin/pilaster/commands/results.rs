//! What a run prints at its end.

use crate::print;
use pilaster::Result;
use pilaster_apps::memory;
use pilaster_apps::model::{Model, StepReport, TracerBudget};
use serde_json::{Value, json};

/// The sums over the steps of one run.
#[derive(Default)]
pub struct Totals {
    steps: f64,
    seconds: f64,
    solver_seconds: f64,
    iterations: f64,
}

impl Totals {
    pub fn add(&mut self, step: &StepReport) {
        self.steps += 1.0;
        self.seconds += step.seconds;
        self.solver_seconds += step.solver_seconds;
        self.iterations += step.iterations;
    }

    /// The results of a run, as JSON.
    pub fn results(&self, model: &Model) -> Value {
        let (context, steps, end) = (model.mesh().context(), self.steps.max(1.0), model.diagnose());
        json!({
            "solver": model.case().solver.display().to_string(),
            "cells": model.mesh().cells(),
            "ranks": context.ranks(),
            "threads": context.threads(),
            "simd": pilaster::instruction_set(),
            "steps": model.steps(),
            "simulated_seconds": model.time(),
            "seconds_per_step": context.max_over_ranks(self.seconds) / steps,
            "solver_seconds_per_step": context.max_over_ranks(self.solver_seconds) / steps,
            "mean_iterations": self.iterations / steps,
            "mass_drift": end.mass_drift,
            "min_surface_pressure": end.min_surface_pressure,
            "max_surface_pressure": end.max_surface_pressure,
            "max_wind": end.max_wind,
            "checksum": format!("{:016x}", model.checksum()),
        })
    }

    /// Prints those, with the tracers and the timers since they were last taken.
    pub fn print(&self, model: &Model, as_json: bool) -> Result<()> {
        let context = model.mesh().context();
        let timings: Vec<_> = context
            .take_timings()
            .into_iter()
            .filter(|timing| timing.path[0] == "step" && timing.path.len() <= 2)
            .collect();
        let (mut results, tracers) = (self.results(model), model.tracer_budgets());
        if as_json {
            results["tracers"] = tracers.iter().map(tracer_json).collect();
            results["timers"] = print::timings_json(&timings);
            results["peak_memory_bytes"] = memory::peak(context).into();
            return print::result(context, results);
        }
        let lines =
            results.as_object().into_iter().flatten().map(|(key, value)| match value.as_f64() {
                Some(number) if value.is_f64() => format!(
                    "{key:<26}{}\n",
                    if number != 0.0 && number.abs() < 1e-3 {
                        format!("{number:.2e}")
                    } else {
                        format!("{number:.3}")
                    }
                ),
                _ => {
                    format!("{key:<26}{}\n", value.as_str().map_or(value.to_string(), String::from))
                }
            });
        let lines = lines.chain(tracers.iter().map(tracer_line));
        print::result(
            context,
            format_args!("{}\n{}", lines.collect::<String>(), print::breakdown(&timings)),
        )
    }
}

fn tracer_json(budget: &TracerBudget) -> Value {
    let TracerBudget { name, min, max, mass_drift, .. } = budget;
    let mut row = json!({ "name": name, "min": min, "max": max, "mass_drift": mass_drift });
    budget.l2_error.into_iter().for_each(|error| row["l2_error"] = error.into());
    row
}

fn tracer_line(TracerBudget { name, min, max, mass_drift, l2_error, .. }: &TracerBudget) -> String {
    let error = l2_error.map(|error| format!(", l2 error {error:.3e}")).unwrap_or_default();
    format!("tracer {name}: {min:.4e} to {max:.4e}, mass drift {mass_drift:+.1e}{error}\n")
}
