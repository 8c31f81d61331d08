//! Running trials in a job of their own, so that one that crashes is still named.

use crate::compare::compare;
use crate::draw::draw;
use crate::mpirun::mpirun;
use pilaster::{Context, Error};
use std::process::{Command, ExitCode};

/// Tells a job its first seed, and how many invokes to make.
const ORDER: &str = "PILASTER_GENERATED_JOB";
const STARTING: &str = "starting the trial of seed ";
const DONE: &str = "invokes with no difference: ";
const FOUND: &str = "Pilaster differs from its reference.";

fn trials(context: &Context, mut seed: u64, wanted: u64) -> pilaster::Result<()> {
    let say = |line: String| context.is_root().then(|| println!("{line}"));
    let mut invokes = 0;
    while invokes < wanted {
        say(format!("{STARTING}{seed}"));
        let trial = draw(seed, context.ranks());
        compare(context, &trial).map_err(|report| Error::Failed(format!("{FOUND}\n{report}")))?;
        invokes += trial.invokes().count() as u64;
        seed += 1;
    }
    say(format!("{DONE}{invokes}"));
    Ok(())
}

/// The numbers in an environment variable, if it is set.
pub fn numbers(variable: &str) -> Option<[u64; 2]> {
    let text = std::env::var(variable).ok()?;
    let pair = text.split_once(' ').and_then(|(a, b)| Some([a.parse().ok()?, b.parse().ok()?]));
    Some(pair.unwrap_or_else(|| panic!("{variable} must hold two whole numbers, not `{text}`")))
}

#[test]
#[ignore = "it is the body of the other tests' ranks"]
fn one_rank() {
    if let Some([seed, invokes]) = numbers(ORDER) {
        let status = pilaster::launch(|context| trials(context, seed, invokes));
        std::process::exit((status != ExitCode::SUCCESS).into());
    }
}

/// Runs whole trials, from a seed upwards, until they have made enough invokes. Gives their number
/// and the next seed, or panics with the trial that failed.
pub fn job(ranks: usize, seed: u64, invokes: u64) -> (u64, u64) {
    let program = std::env::current_exe().unwrap();
    let mut command = if ranks > 1 { mpirun(ranks, program) } else { Command::new(program) };
    command.args(["--exact", "jobs::one_rank", "--ignored", "--nocapture", "--test-threads=1"]);
    let output = command.env(ORDER, format!("{seed} {invokes}")).output().unwrap();
    let [printed, errors] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    let last = |label| printed.rsplit_once(label)?.1.lines().next()?.parse::<u64>().ok();
    match (last(STARTING), last(DONE)) {
        (Some(seed), Some(done)) if output.status.success() => (done, seed + 1),
        (Some(seed), _) if !errors.contains(FOUND) => {
            panic!("{}The job of {ranks} ranks died in that trial.\n{errors}", draw(seed, ranks))
        }
        _ => panic!("{errors}"),
    }
}
