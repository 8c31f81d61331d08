//! `pilaster run`.

use super::recorder::Recorder;
use crate::options::Common;
use crate::print;
use pilaster::{Context, Error, Result, Vector, files, require};
use pilaster_apps::model::{Case, Diagnostics, Model, StepReport};
use pilaster_apps::{memory, spec};
use serde_json::{Value, json};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const MAX_STEPS: u64 = 1_000_000_000;
/// The least time between two lines of the log on standard error.
const LOG_INTERVAL: Duration = Duration::from_secs(2);

/// The defaults of the shared flags are the case's own.
#[derive(clap::Args)]
pub struct Arguments {
    /// baroclinic-wave, baroclinic-steady, gravity-wave, density-current, dcmip-3-1, held-suarez, or a case file
    #[arg(value_name = "CASE|FILE.toml")]
    case: PathBuf,

    #[command(flatten)]
    common: Common,

    /// Stop at this step, counted from the case's start, also after a restart
    #[arg(long, value_name = "N", conflicts_with = "days", allow_negative_numbers = true)]
    steps: Option<u64>,

    /// Stop after this many days from the case's start
    #[arg(long, value_name = "D", value_parser = spec::positive, allow_hyphen_values = true)]
    days: Option<f64>,

    /// Write a log, UGRID states and pictures to this folder
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,

    /// Write the state every so many steps [default: the case's interval]
    #[arg(long, value_name = "N", requires = "output", value_parser = clap::value_parser!(u64).range(1..), allow_negative_numbers = true)]
    output_every: Option<u64>,

    /// Write a checkpoint at the end, and on SIGINT or SIGTERM
    #[arg(long, value_name = "FILE.nc")]
    checkpoint: Option<PathBuf>,

    /// Also write it every so many steps
    #[arg(long, value_name = "N", requires = "checkpoint", value_parser = clap::value_parser!(u64).range(1..), allow_negative_numbers = true)]
    checkpoint_every: Option<u64>,

    /// Start from this checkpoint
    #[arg(long, value_name = "FILE.nc")]
    restart: Option<PathBuf>,
}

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
            "checksum": format!("{:016x}", model.state.checksum()),
        })
    }
}

fn log_line(model: &Model, step: &StepReport, now: &Diagnostics) -> String {
    format!(
        "step {}, {}: mass drift {:+.1e}, energy {:.8e} J, Courant {:.2}, {:.2} iterations, lowest pressure {:.2} hPa, wind {:.2} m/s",
        model.steps(),
        print::clock(model.time()),
        now.mass_drift,
        now.energy,
        step.courant,
        step.iterations,
        0.01 * now.min_surface_pressure,
        now.max_wind
    )
}

impl Arguments {
    fn last_step(&self, model: &Model) -> Result<u64> {
        let left = self.days.map_or(model.case().duration, |days| 86_400.0 * days) - model.time();
        let last = self
            .steps
            .map_or(model.steps() as f64 + (left / model.case().dt - 1e-6).ceil(), |steps| {
                steps as f64
            });
        require!(
            last <= MAX_STEPS as f64,
            "the run has {last:e} steps, above the limit of {MAX_STEPS}"
        );
        require!(
            last >= model.steps() as f64,
            "the checkpoint is at step {}, past the end of the run: --steps and --days count from the case's start",
            model.steps()
        );
        Ok(last as u64)
    }

    /// Takes steps up to the last, or until a signal comes.
    fn advance(
        &self,
        model: &mut Model,
        last: u64,
        recorder: &mut Option<Recorder>,
        totals: &mut Totals,
        signalled: &AtomicBool,
    ) -> Result<()> {
        let (context, case) = (model.mesh().context().clone(), model.case().clone());
        let output_every = self
            .output_every
            .or(case.output.interval.map(|interval| ((interval / case.dt).round() as u64).max(1)));
        let bar = print::bar(&context, last - model.steps(), "{bar:30} {msg}, {eta} left")
            .with_finish(indicatif::ProgressFinish::AndClear);
        let mut logged: Option<Instant> = None;
        while model.steps() < last {
            let step = model.step()?;
            totals.add(&step);
            let (now, is_last) = (model.diagnose(), model.steps() == last);
            let stop = context.max_over_ranks(u8::from(signalled.load(Ordering::Relaxed)).into())
                > 0.0
                && !is_last;
            let due = |every: Option<u64>| {
                is_last || every.is_some_and(|every| model.steps().is_multiple_of(every))
            };
            bar.inc(1);
            bar.set_message(print::clock(model.time()));
            if is_last || logged.is_none_or(|logged| logged.elapsed() > LOG_INTERVAL) {
                bar.suspend(|| print::note(&context, log_line(model, &step, &now)));
                logged = Some(Instant::now());
            }
            recorder.iter_mut().for_each(|recorder| recorder.log(model, &step, &now));
            if let Some(path) =
                self.checkpoint.as_ref().filter(|_| stop || due(self.checkpoint_every))
            {
                model.save(path)?;
                recorder.iter().try_for_each(Recorder::write_log)?;
            }
            recorder
                .iter()
                .filter(|_| due(output_every))
                .try_for_each(|recorder| recorder.write_state(model))?;
            if stop {
                let resume = self
                    .checkpoint
                    .as_ref()
                    .map(|path| format!(": go on with --restart {}", path.display()));
                return Err(Error::Failed(format!(
                    "interrupted after step {}{}",
                    model.steps(),
                    resume.unwrap_or_default()
                )));
            }
        }
        Ok(())
    }
}

pub fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let Arguments { case, common, output, checkpoint, restart, .. } = arguments;
    common.start_threads(context)?;
    let case = Case::load(case)?;
    checkpoint
        .iter()
        .filter(|_| context.is_root())
        .try_for_each(|path| files::check_writable(path))?;
    let mut model = common.build_model(context, case, None, &[])?;
    match restart {
        Some(path) => model.restore(path)?,
        None => model.start()?,
    }
    let last = arguments.last_step(&model)?;
    let mut recorder = output.as_ref().map(|folder| Recorder::new(folder, &model)).transpose()?;

    let signalled = Arc::new(AtomicBool::new(false));
    if checkpoint.is_some() || output.is_some() {
        // A second SIGINT does not wait for the step to end.
        signal_hook::flag::register_conditional_default(SIGINT, signalled.clone())
            .map_err(Error::failed)?;
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, signalled.clone()).map_err(Error::failed)?;
        }
    }
    let (mesh, case) = (model.mesh(), model.case());
    print::note(
        context,
        format_args!(
            "{}: {} columns, {} layers, {last} steps of {} s; {}",
            case.mesh.display(),
            mesh.columns(),
            mesh.layers(),
            case.dt,
            print::layout(context)
        ),
    );
    if let Some(recorder) = recorder.as_mut().filter(|_| restart.is_none() || last == model.steps())
    {
        restart.is_none().then(|| recorder.log(&model, &StepReport::default(), &model.diagnose()));
        recorder.write_state(&model)?;
    }
    checkpoint.iter().filter(|_| last == model.steps()).try_for_each(|path| model.save(path))?;

    let mut totals = Totals::default();
    context.take_timings();
    let outcome = arguments.advance(&mut model, last, &mut recorder, &mut totals, &signalled);
    outcome.and(recorder.iter().try_for_each(Recorder::write_log))?;

    let timings: Vec<_> = context
        .take_timings()
        .into_iter()
        .filter(|timing| timing.path[0] == "step" && timing.path.len() <= 2)
        .collect();
    let mut results = totals.results(&model);
    if common.json {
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
            _ => format!("{key:<26}{}\n", value.as_str().map_or(value.to_string(), String::from)),
        });
    print::result(
        context,
        format_args!("{}\n{}", lines.collect::<String>(), print::breakdown(&timings)),
    )
}
