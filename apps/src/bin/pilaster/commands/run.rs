//! `pilaster run`.

use super::deadline::Deadline;
use super::folder;
use super::initial::start_from;
use super::recorder::{Contents, Recorder};
use super::results::Totals;
use crate::options::Common;
use crate::outputs::{Inputs, on_root};
use crate::print;
use pilaster::ugrid::Input;
use pilaster::{Context, Error, Result, require};
use pilaster_apps::model::{Case, Change, Diagnostics, Model, StepReport, TracerConfig};
use pilaster_apps::spec;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const MAX_STEPS: u64 = 1_000_000_000;
/// The least time between two lines of the log on standard error.
const LOG_INTERVAL: Duration = Duration::from_secs(2);

/// Puts the case's own values in place of the defaults that `solve` has.
fn by_case(flag: clap::Arg) -> clap::Arg {
    let help = flag.get_help().map(ToString::to_string).unwrap_or_default();
    let is_in_case = ["mesh", "layers", "levels", "top", "orography", "dt", "solver", "tol"]
        .contains(&flag.get_id().as_str());
    match help.split_once(" [default: ").filter(|_| is_in_case) {
        Some((what, _)) => flag.help(format!("{what} [default: the case decides]")),
        None => flag,
    }
}

#[derive(clap::Args)]
#[command(mut_args = by_case)]
pub struct Arguments {
    /// baroclinic-wave, baroclinic-steady, gravity-wave, density-current, dcmip-3-1, held-suarez, solid-body-tracers, deformational-tracers, dcmip-2-0-0, schaer-mountain, mountain-wave, or a case file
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

    /// Add so many test tracers: tracer_0 is 1 everywhere, and the others are stripes of 0 and 1
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    tracers: u16,

    /// Write a log, UGRID states and pictures to this folder
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,

    #[command(flatten)]
    contents: Contents,

    /// Write a checkpoint at the end, and on SIGINT, SIGTERM, SIGHUP, SIGUSR1 or SIGXCPU
    #[arg(long, value_name = "FILE.nc")]
    checkpoint: Option<PathBuf>,

    /// Also write it every so many steps
    #[arg(long, value_name = "N", requires = "checkpoint", value_parser = clap::value_parser!(u64).range(1..), allow_negative_numbers = true)]
    checkpoint_every: Option<u64>,

    /// Start from this checkpoint
    #[arg(long, value_name = "FILE.nc")]
    restart: Option<PathBuf>,

    /// Go on from it although the planet or the physics has changed
    #[arg(long, requires = "restart")]
    allow_changes: bool,

    /// Start from the fields of this file, which has the output's variables, in place of the case's state
    #[arg(long, value_name = "FILE.nc", conflicts_with = "restart")]
    initial: Option<PathBuf>,

    /// Stop with a checkpoint, and status 1, before so many seconds have passed
    #[arg(long, value_name = "SECONDS", requires = "checkpoint", value_parser = spec::positive, allow_hyphen_values = true)]
    wall_limit: Option<f64>,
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

    /// Checks the paths that the run will write, and gives the files that its folder must spare.
    fn check_paths(&self, context: &Context, case: &Case) -> Result<Inputs> {
        let named = [&self.case, &case.mesh, &case.solver, &case.levels.kind];
        let inputs = self.common.inputs().and(named).and(&case.orography).and(&self.initial);
        self.output
            .iter()
            .try_for_each(|folder| inputs.check_folder(context, folder, &[folder::LOG]))?;
        if let Some(checkpoint) = &self.checkpoint {
            inputs.check_file(context, checkpoint)?;
            on_root(context, || {
                self.output.iter().try_for_each(|it| folder::check_apart(it, checkpoint))
            })?;
        }
        Ok(inputs.and(&self.restart))
    }

    fn set_state(&self, context: &Context, model: &mut Model) -> Result<()> {
        if let Some(path) = &self.initial {
            return start_from(context, model, path);
        }
        let Some(path) = &self.restart else { return model.start() };
        model.restore(path)?;
        let changes = Input::open(path).and_then(|file| model.changes_since(&file));
        let changes = changes.map_err(|error| error.about(path.display()))?;
        let list = changes.iter().map(Change::to_string).collect::<Vec<_>>().join("; ");
        require!(
            self.allow_changes || !changes.iter().any(Change::is_physical),
            "{} is from a run with other physics: {list}. To go on all the same, add --allow-changes",
            path.display()
        );
        if !changes.is_empty() {
            print::note(context, format_args!("note: since the checkpoint, {list}"));
        }
        Ok(())
    }

    /// When output has failed, writes the checkpoint unless that `is_saved`, and says so beside the cause.
    fn rescue(&self, model: &Model, is_saved: bool, cause: Error) -> Error {
        let Some(path) = &self.checkpoint else { return cause };
        Error::Failed(match if is_saved { Ok(()) } else { model.save(path) } {
            Ok(()) => format!(
                "{cause}. Step {} is saved: go on with --restart {}",
                model.steps(),
                path.display()
            ),
            Err(also) => format!("{cause}. The checkpoint failed too: {also}"),
        })
    }

    /// Takes steps up to the last, or until the deadline.
    fn advance(
        &self,
        model: &mut Model,
        last: u64,
        recorder: &mut Option<Recorder>,
        totals: &mut Totals,
        deadline: &mut Deadline,
    ) -> Result<()> {
        let context = model.mesh().context().clone();
        let bar = print::bar(&context, last - model.steps(), "{bar:30} {msg}, {eta} left")
            .with_finish(indicatif::ProgressFinish::AndClear);
        let mut logged: Option<Instant> = None;
        while model.steps() < last {
            let step = model.step()?;
            totals.add(&step);
            let (now, is_last) = (model.diagnose(), model.steps() == last);
            let stop = deadline.reason(&context, model.mesh().cells()).filter(|_| !is_last);
            bar.inc(1);
            bar.set_message(print::clock(model.time()));
            if is_last || logged.is_none_or(|logged| logged.elapsed() > LOG_INTERVAL) {
                bar.suspend(|| print::note(&context, log_line(model, &step, &now)));
                logged = Some(Instant::now());
            }
            recorder.iter_mut().for_each(|recorder| recorder.log(model, &step, &now));
            let is_due =
                self.checkpoint_every.is_some_and(|every| model.steps().is_multiple_of(every));
            let saved = self.checkpoint.as_ref().filter(|_| is_due || is_last || stop.is_some());
            let mut logged = Ok(());
            if let Some(path) = saved {
                // A restart knows its folder by the log's row for this step.
                logged = recorder.iter().try_for_each(Recorder::write_log);
                deadline.checkpoint(|| model.save(path))?;
            }
            let mut due = recorder.iter().filter(|recorder| is_last || recorder.is_due(model));
            logged
                .and_then(|()| due.try_for_each(|recorder| recorder.write_state(model)))
                .map_err(|cause| self.rescue(model, saved.is_some(), cause))?;
            if let Some(reason) = stop {
                let resume = self
                    .checkpoint
                    .as_ref()
                    .map(|path| format!(": go on with --restart {}", path.display()));
                return Err(Error::Failed(format!(
                    "{reason} after step {}{}",
                    model.steps(),
                    resume.unwrap_or_default()
                )));
            }
        }
        Ok(())
    }
}

pub fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let Arguments { case, common, output, contents, checkpoint, restart, .. } = arguments;
    let mut deadline = Deadline::new(arguments.wall_limit);
    common.start_threads(context)?;
    let mut case = Case::load(case)?;
    case.tracers.extend((0..arguments.tracers.into()).map(TracerConfig::for_testing));
    let ground = common.grid.ground(case.ground())?;
    // A checkpoint has its own ground, so the file that gave it may be gone.
    let gone = ground.clone().filter(|it| restart.is_some() && it.is_file() && !it.source.exists());
    case.set_ground(ground.filter(|_| gone.is_none()));
    let inputs = arguments.check_paths(context, &case)?;
    let mut model = common.build_model(context, case, None, &[])?;
    arguments.set_state(context, &mut model)?;
    if let Some(source) = gone.map(|ground| ground.source) {
        let missing = format!("there is no orography {}", source.display());
        require!(model.mesh().has_ground(), "{missing}, and the checkpoint is from flat ground");
        print::note(context, format_args!("note: {missing}, so the run takes the checkpoint's"));
    }
    print::ground(model.mesh(), || model.effective_slope());
    let last = arguments.last_step(&model)?;
    let record =
        |folder: &PathBuf| Recorder::new(folder, contents, &model, restart.is_some(), &inputs);
    let mut recorder = output.as_ref().map(record).transpose()?;
    if checkpoint.is_some() || output.is_some() {
        deadline.catch_signals()?;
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
    if !model.tracers.is_empty() {
        let names: Vec<_> = model.tracers.iter().map(|(tracer, _)| tracer.name.as_str()).collect();
        print::note(context, format_args!("tracers: {}", names.join(", ")));
    }
    if let Some(recorder) = &mut recorder {
        recorder.log_start(&model);
        if restart.is_none() || last == model.steps() {
            recorder.write_state(&model).map_err(|cause| arguments.rescue(&model, false, cause))?;
        }
    }
    checkpoint.iter().filter(|_| last == model.steps()).try_for_each(|path| model.save(path))?;

    let mut totals = Totals::default();
    context.take_timings();
    let outcome = arguments.advance(&mut model, last, &mut recorder, &mut totals, &mut deadline);
    outcome.and(recorder.iter().try_for_each(Recorder::write_log))?;

    totals.print(&model, common.json)
}
