//! Running a trial on Pilaster and on its reference, and cutting down one in which they differ.

use crate::evaluator::Evaluator;
use crate::grid::Grid;
use crate::real::Runtime;
use crate::trial::{Machine, Name, Setting, Step, Trial};
use crate::values::Values;
use pilaster::{Context, Mesh};
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What a step has shown: a field, or else an invoke's reductions.
struct Sighting {
    step: usize,
    field: Option<Name>,
    values: Vec<f64>,
}

/// What all runs of one trial share.
struct Bench<'a> {
    setting: &'a Setting,
    mesh: Mesh,
    grids: Vec<Grid>,
    /// Zeros, by space and mesh.
    blanks: HashMap<Name, Values>,
}

/// The fields of some steps, each once, in the same order on every rank.
fn names(steps: &[Step]) -> Vec<Name> {
    let mut names = Vec::new();
    for name in steps.iter().flat_map(Step::names) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

impl<'a> Bench<'a> {
    fn new(context: &Context, trial: &'a Trial) -> Self {
        let setting = &trial.setting;
        context.set_threads(setting.threads[context.rank()]).unwrap();
        let (grids, mut blanks) =
            (Grid::hierarchy(&setting.surface(), setting.meshes), HashMap::new());
        for name in names(&trial.steps) {
            let zeros = || Values::zeros(&grids[name.level], name.shape, setting.layers);
            blanks.entry(Name { number: 0, ..name }).or_insert_with(zeros);
        }
        Self { setting, mesh: setting.mesh(context), grids, blanks }
    }

    fn blank(&self, name: Name) -> &Values {
        &self.blanks[&Name { number: 0, ..name }]
    }

    fn noise(&self, name: Name, seed: u64) -> Values {
        let (mut values, mut random) = (self.blank(name).clone(), fastrand::Rng::with_seed(seed));
        values.unknowns.fill_with(|| match self.setting.fractions {
            true => 100.0 * random.f64() - 50.0,
            false => random.i32(-50..=50).into(),
        });
        values
    }

    /// Takes the steps, and then looks at every field.
    fn run(&self, machine: &mut dyn Machine, steps: &[Step]) -> Vec<Sighting> {
        let (names, mut seen) = (names(steps), Vec::new());
        for &name in &names {
            machine.fill(name, &self.noise(name, (10 * name.level + name.number) as u64));
        }
        let last: Vec<_> =
            names.iter().map(|&name| Step::Observe { name, directly: true }).collect();
        for (step, action) in steps.iter().chain(&last).enumerate() {
            match *action {
                Step::Invoke(ref calls) => {
                    for call in calls.iter().filter(|call| call.unset) {
                        machine.renew(call.fields[0], true);
                    }
                    seen.push(Sighting { step, field: None, values: machine.invoke(calls) });
                }
                Step::Reschedule(schedule) => machine.reschedule(schedule),
                Step::Fill(name, seed) => machine.fill(name, &self.noise(name, seed)),
                Step::Renew { name, unset } => machine.renew(name, unset),
                Step::Duplicate { to, from } => machine.duplicate(to, from),
                Step::Observe { name, directly } => {
                    let values = machine.observe(name, directly);
                    seen.push(Sighting { step, field: Some(name), values });
                }
            }
        }
        seen
    }

    /// The first thing that Pilaster has shown and its reference does not.
    fn first_difference(&self, steps: &[Step], seen: &[Sighting]) -> Option<String> {
        let fractions = self.setting.fractions;
        let wanted = match fractions {
            true => {
                self.run(&mut Runtime::new(&self.setting.mesh(&Context::serial()), true), steps)
            }
            false => self.run(&mut Evaluator::new(&self.grids, self.setting.layers), steps),
        };
        // The evaluator's zeros may have the other sign.
        let same = |a: f64, b: f64| a == b && (!fractions || a.to_bits() == b.to_bits());
        seen.iter().zip(wanted).find_map(|(Sighting { step, field, values }, wanted)| {
            assert_eq!(values.len(), wanted.values.len(), "at step {step}");
            let at = values.iter().zip(&wanted.values).position(|(&a, &b)| !same(a, b))?;
            let when = if *step < steps.len() { format!("step {step}") } else { "the end".into() };
            let what = match *field {
                Some(name) => format!("{name} in {}", self.blank(name).describe(at)),
                None => format!("reduction {at}"),
            };
            Some(format!("At {when}, {what} is {:?}, not {:?}.", values[at], wanted.values[at]))
        })
    }

    /// What is wrong with these steps, if anything. All ranks agree on whether, and rank 0 knows what.
    fn fault(&self, steps: &[Step]) -> Option<String> {
        let context = self.mesh.context();
        let run = || self.run(&mut Runtime::new(&self.mesh, false), steps);
        // Only a lone rank can go on after a panic: others would be left waiting for it.
        let seen = match context.ranks() {
            1 => catch_unwind(AssertUnwindSafe(run)),
            _ => Ok(run()),
        };
        let Ok(seen) = seen else { return Some("It panics, as printed above.".into()) };
        let totals = seen.iter().filter(|seen| seen.field.is_none()).flat_map(|seen| &seen.values);
        let hash = totals.fold(0u64, |hash, total| hash.rotate_left(7) ^ total.to_bits());
        let agreed = context.sum_over_ranks(hash) == hash.wrapping_mul(context.ranks() as u64);
        let fault = context.is_root().then(|| self.first_difference(steps, &seen)).flatten();
        let faulty = context.sum_over_ranks((fault.is_some() || !agreed).into()) > 0;
        faulty.then(|| fault.unwrap_or("The ranks' reductions differ.".into()))
    }

    /// Leaves out ever shorter runs of steps, and then single calls, so long as a fault remains.
    fn shrink(&self, steps: &mut Vec<Step>, fault: &mut String) {
        let mut attempt = |steps: &mut Vec<Step>, fewer: Vec<Step>| {
            self.fault(&fewer).map(|found| (*steps, *fault) = (fewer, found)).is_some()
        };
        for length in [64, 16, 4, 1, 1] {
            for start in (0..steps.len()).step_by(length).rev() {
                let end = steps.len().min(start + length);
                attempt(steps, [&steps[..start], &steps[end..]].concat());
            }
        }
        for index in (0..steps.len()).rev() {
            let Step::Invoke(calls) = &steps[index] else { continue };
            for call in (0..calls.len()).rev() {
                let mut fewer = steps.clone();
                if let Step::Invoke(calls) = &mut fewer[index] {
                    calls.remove(call);
                }
                attempt(steps, fewer);
            }
        }
        steps.retain(|step| !matches!(step, Step::Invoke(calls) if calls.is_empty()));
        *fault = self.fault(steps).unwrap_or(format!("It comes and goes. {fault}"));
    }
}

/// Runs a trial on every rank. If it fails, this gives a short part of it that does, and how.
pub fn compare(context: &Context, trial: &Trial) -> Result<(), String> {
    let bench = Bench::new(context, trial);
    let Some(mut fault) = bench.fault(&trial.steps) else { return Ok(()) };
    let mut shortest = trial.clone();
    bench.shrink(&mut shortest.steps, &mut fault);
    Err(format!("{shortest}{fault}"))
}
