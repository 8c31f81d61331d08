//! The command under a real `mpirun`.

use crate::common::*;
use crate::mpirun::mpirun;
use serde_json::Value;
use std::ffi::OsStr;
use std::process::Output;

pub fn on_ranks(ranks: usize, words: &str, more: &[&dyn AsRef<OsStr>]) -> Output {
    mpirun(ranks, PROGRAM).args(words.split_whitespace()).args(more).output().unwrap()
}

pub fn json_on_ranks(ranks: usize, words: &str, more: &[&dyn AsRef<OsStr>]) -> Value {
    let output = on_ranks(ranks, words, &[more, &[&"--json"]].concat());
    assert!(output.status.success(), "{words} on {ranks} ranks: {}", stderr(&output));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn checksums(table: &Value) -> Vec<Value> {
    table["rows"].as_array().unwrap().iter().map(|row| row["checksum"].clone()).collect()
}

#[test]
fn every_solver_has_the_same_checksum_on_any_ranks_and_threads() {
    assert_same_checksums(&[(2, "1"), (3, "2"), (7, "2")]);
}

#[test]
fn higher_orders_have_the_same_checksum_on_any_ranks() {
    let words = "compare --layers 3 --tol 1e-3 --sweep order=1,2:1,0:2 --sweep mesh=C8,C1,channel:6x5:200000";
    let expected = checksums(&json(words, &[]));
    for (ranks, threads) in [(2, "2"), (7, "1")] {
        assert_eq!(
            checksums(&json_on_ranks(ranks, words, &[&"--threads", &threads])),
            expected,
            "{ranks}"
        );
    }
}

#[test]
#[ignore = "two more runs of every solver"]
fn every_solver_has_the_same_checksum_on_one_rank_and_on_six() {
    assert_same_checksums(&[(1, "2"), (6, "1")]);
}

fn assert_same_checksums(layouts: &[(usize, &str)]) {
    let folder = tempfile::tempdir().unwrap();
    let ours = folder.path().join("ours.nc");
    json("solve --mesh C6 --layers 1 --output", &[&ours]);
    let file = real_mesh("mesh_LAM50x50-2x2.nc").unwrap_or(ours);
    // C24 is large enough for two threads to share each of three ranks' columns; C1 leaves a rank empty.
    let sweep = format!("mesh=C24,C1,periodic:16x8:200000,walled:12x10:200000,{}", file.display());
    assert_same_in("compare --layers 3 --tol 1e-3 --sweep", &sweep, layouts);
    assert_same_in(
        "compare --layers 3 --tol 1e-3 --orography ridges:9000 --sweep",
        "mesh=C8,C1",
        &layouts[1..],
    );
}

fn assert_same_in(words: &str, sweep: &str, layouts: &[(usize, &str)]) {
    let expected = checksums(&json(words, &[&sweep]));
    assert_eq!(expected.len(), sweep.split(',').count() * pilaster_apps::linear::ALL_SOLVERS.len());
    for &(ranks, threads) in layouts {
        let table = json_on_ranks(ranks, words, &[&sweep, &"--threads", &threads]);
        assert_eq!(
            (&table["ranks"], checksums(&table)),
            (&ranks.into(), expected.clone()),
            "{ranks} ranks, {threads} threads"
        );
    }
}

#[test]
fn the_output_file_is_the_same_as_from_one_rank() {
    let folder = tempfile::tempdir().unwrap();
    let [one, many] = ["one.nc", "many.nc"].map(|name| folder.path().join(name));
    json("solve --mesh C6 --layers 4 --output", &[&one]);
    let result = json_on_ranks(5, "solve --mesh C6 --layers 4 --output", &[&many]);
    assert!(
        result["exchanges"].as_u64().unwrap() > 0 && result["bytes_sent"].as_u64().unwrap() > 0
    );
    assert!(std::fs::read(one).unwrap() == std::fs::read(many).unwrap());
}

#[test]
fn a_run_s_files_are_the_same_as_from_one_rank_and_an_uneven_partition_is_warned_of() {
    let folder = tempfile::tempdir().unwrap();
    let [one, many] = ["one", "many"].map(|name| folder.path().join(name));
    // Each side flux fills several slabs.
    let words = "run baroclinic-wave --mesh C16 --layers 24 --steps 0 --lon-lat 10 --output";
    json(words, &[&one, &"--checkpoint", &one.join("restart.nc")]);
    let output = on_ranks(7, words, &[&many, &"--checkpoint", &many.join("restart.nc")]);
    assert_ends(&output, 0, "7 ranks");
    for name in one.read_dir().unwrap().map(|entry| entry.unwrap().file_name()) {
        assert!(
            std::fs::read(one.join(&name)).unwrap() == std::fs::read(many.join(&name)).unwrap(),
            "{name:?}"
        );
    }
    assert_ends(
        &on_ranks(5, "solve --mesh C2 --layers 2", &[]),
        0,
        "3 ranks would be as fast, and 6",
    );
}

#[test]
fn tasks_that_mpi_does_not_join_are_refused() {
    let told = [("PMI_SIZE", "4"), ("PMI_RANK", "0"), ("OMPI_MCA_ess_singleton_isolated", "1")];
    let output =
        std::process::Command::new(PROGRAM).args(["solve", "--mesh", "C2"]).envs(told).output();
    assert_ends(&output.unwrap(), 2, "but MPI joins only 1");
}

#[test]
fn failures_keep_their_status_and_cause() {
    assert_ends(
        &on_ranks(3, "solve --mesh C4 --output /nowhere/x.nc", &[]),
        2,
        "no folder /nowhere",
    );
    assert_ends(&on_ranks(3, "solve --mesh C4 --max-iterations 1", &[]), 1, "relative residual");
    assert_ends(&on_ranks(3, "solve --layers many", &[]), 2, "--layers");
}

#[test]
#[ignore = "needs a second build of the command"]
fn an_unoptimised_build_without_mpi_gives_the_same_bits() {
    let Some(plain) = std::env::var_os("PILASTER_TEST_PLAIN") else { return };
    let from_plain = |words: &str| -> Value {
        let mut command = std::process::Command::new(&plain);
        let output = command.args(words.split_whitespace()).arg("--json").output().unwrap();
        assert!(output.status.success(), "{words}: {}", stderr(&output));
        serde_json::from_slice(&output.stdout).unwrap()
    };
    let words = "compare --mesh C3 --layers 3 --tol 1e-3";
    assert_eq!(checksums(&from_plain(words)), checksums(&json_on_ranks(2, words, &[])));
    let words = "run held-suarez --mesh C3 --layers 5 --steps 2";
    assert_eq!(from_plain(words)["checksum"], json_on_ranks(2, words, &[])["checksum"]);
}

#[test]
fn a_build_without_mpi_refuses_to_run_as_copies() {
    let Some(plain) = std::env::var_os("PILASTER_TEST_PLAIN_EXAMPLE") else { return };
    let output = mpirun(3, &plain).output().unwrap();
    assert_ends(&output, 2, "--features mpi");
    assert!(output.stdout.is_empty());
    let output = std::process::Command::new(plain)
        .envs([("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "0")])
        .output()
        .unwrap();
    assert_ends(&output, 2, "4 copies");
}

#[test]
fn a_run_has_the_same_bits_on_any_layout_and_after_a_restart_on_another() {
    let folder = tempfile::tempdir().unwrap();
    let [checkpoint, one, many] =
        ["restart.nc", "one", "many"].map(|name| folder.path().join(name));
    let cases = [
        "held-suarez --mesh C8 --layers 5 --tracers 6",
        "mountain-wave --mesh C8 --layers 5 --tracers 2 --orography-smoothing 1",
        "deformational-tracers --mesh C5",
        "baroclinic-wave --mesh C6 --layers 4 --solver hybrid-mg",
        "density-current --mesh walled:24x3:400 --layers 8 --tracers 2",
    ];
    for case in cases {
        let words = format!("run {case} --steps 4");
        let expected = json(&words, &[&"--overwrite", &"--output", &one])["checksum"].clone();
        assert_eq!(json_on_ranks(7, &words, &[&"--threads", &"2"])["checksum"], expected, "{case}");
        json_on_ranks(3, &format!("run {case} --steps 2 --checkpoint"), &[&checkpoint]);
        assert_eq!(
            json_on_ranks(
                2,
                &words,
                &[&"--restart", &checkpoint, &"--overwrite", &"--output", &many]
            )["checksum"],
            expected,
            "{case}"
        );
        for file in ["state-000004.nc", "temperature-000004.png"] {
            assert!(
                std::fs::read(one.join(file)).unwrap() == std::fs::read(many.join(file)).unwrap(),
                "{case}: {file}"
            );
        }
    }
}
