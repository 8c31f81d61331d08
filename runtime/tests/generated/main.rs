//! Generated tests: seeded sequences of invokes, on drawn meshes and layouts, against an evaluator
//! over plain lists. `scripts/generated` runs them long, and repeats a trial from its seed.

mod catalogue;
#[allow(dead_code, reason = "only its surfaces are needed here")]
#[path = "../suite/common.rs"]
mod common;
mod compare;
mod draw;
mod evaluator;
mod grid;
mod jobs;
mod kernels;
#[path = "../suite/mpirun.rs"]
mod mpirun;
mod naive;
mod pending;
mod real;
mod spaces;
mod survey;
mod trial;
mod values;

use jobs::{job, numbers};

#[test]
fn one_rank_agrees_with_the_evaluator_on_every_kernel() {
    let (_, end) = job(1, 0, 20_000);
    let mut unused: Vec<_> = catalogue::CATALOGUE.iter().collect();
    for trial in (0..end).map(|seed| draw::draw(seed, 1)).filter(|trial| !trial.setting.fractions) {
        for call in trial.invokes().flatten() {
            unused.retain(|&kernel| !std::ptr::eq(kernel, call.kernel));
        }
    }
    assert_eq!(Vec::from_iter(unused.iter().map(|kernel| kernel.name)), [""; 0], "never drawn");
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "it needs the feature `mpi`")]
fn two_three_and_seven_ranks_agree_with_the_evaluator() {
    job(2, 1000, 15_000);
    job(3, 2000, 6000);
    job(7, 3000, 2000);
}

#[test]
#[ignore = "scripts/generated runs it"]
fn long() {
    /// Few enough invokes for one job to end well within its time limit.
    const BATCH: u64 = 20_000;
    let Some([mut seed, wanted]) = numbers("PILASTER_GENERATED_LONG") else { return };
    let mut total = 0;
    for ranks in 1..=7 {
        // More ranks share the same cores, and are given fewer invokes.
        let (share, mut done) = ((wanted * (9 - ranks)).div_ceil(35), 0);
        while done < share {
            let (invokes, next) = job(ranks as usize, seed, BATCH.min(share - done));
            (done, seed) = (done + invokes, next);
        }
        println!("{done} invokes on {ranks} {}", if ranks == 1 { "rank" } else { "ranks" });
        total += done;
    }
    println!("{total} invokes in all, with no difference");
}

#[test]
#[ignore = "scripts/generated --replay runs it"]
fn replay() {
    let Some([seed, ranks]) = numbers("PILASTER_GENERATED_REPLAY") else { return };
    let (invokes, _) = job(ranks as usize, seed, 1);
    println!("{invokes} invokes, with no difference");
}
