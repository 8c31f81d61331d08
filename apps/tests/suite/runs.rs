//! `pilaster run`: its files, its checkpoints, and how it fails.

use crate::common::*;
use pilaster::ugrid::Input;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

pub const SMALL: &str = "run baroclinic-wave --mesh C6 --layers 5";

#[test]
fn a_run_writes_its_keys_log_states_and_pictures() {
    let folder = tempfile::tempdir().unwrap();
    let result = json(&format!("{SMALL} --steps 3 --output-every 2 --output"), &[&folder.path()]);
    let keys = [
        "steps",
        "seconds_per_step",
        "solver_seconds_per_step",
        "mean_iterations",
        "mass_drift",
        "min_surface_pressure",
        "max_wind",
        "checksum",
    ];
    assert!(keys.iter().all(|key| !result[key].is_null()) && result["steps"] == 3, "{result}");
    assert_eq!(std::fs::read_to_string(folder.path().join("log.csv")).unwrap().lines().count(), 5);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1 + 3 * 5);
    assert!(
        std::fs::read(folder.path().join("theta-slice-000002.png"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );
    let file = Input::open(&folder.path().join("state-000003.nc")).unwrap();
    assert_eq!(
        (file.values("time").unwrap(), file.mesh().unwrap().columns()),
        (vec![10_800.0], 216)
    );
    for (name, layers) in [
        ("theta", 6),
        ("density", 5),
        ("exner", 5),
        ("eastward_wind", 5),
        ("northward_wind", 5),
        ("upward_wind", 5),
    ] {
        assert_eq!(file.values(name).unwrap().len(), 216 * layers);
    }
    assert_eq!(
        file.values("surface_pressure").unwrap().into_iter().fold(f64::MAX, f64::min),
        result["min_surface_pressure"]
    );
}

#[test]
fn every_printed_case_runs_as_the_named_one() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in pilaster_apps::model::ALL_CASES {
        let file = folder.path().join("mine.toml");
        std::fs::write(&file, pilaster("show", &[&name]).stdout).unwrap();
        let words =
            format!("run --steps 1 {}", if text.contains("periodic:") { "" } else { "--mesh C4" });
        assert_eq!(
            json(&words, &[&file])["checksum"],
            json(&words, &[&name])["checksum"],
            "{name}"
        );
    }
}

#[test]
fn a_restart_on_other_threads_has_the_same_bits_and_keeps_the_log() {
    let folder = tempfile::tempdir().unwrap();
    let (checkpoint, log) = (folder.path().join("restart.nc"), || {
        std::fs::read_to_string(folder.path().join("log.csv")).unwrap()
    });
    let words = "run held-suarez --mesh C16 --layers 5 --dt 21600";
    let whole = json(&format!("{words} --days 1 --threads 1 --output"), &[&folder.path()]);
    let first_log = log();
    json(&format!("{words} --steps 2 --threads 2 --checkpoint"), &[&checkpoint]);
    let resumed = json(
        &format!("{words} --days 1 --threads 5 --restart"),
        &[&checkpoint, &"--output", &folder.path()],
    );
    assert!(
        ["steps", "checksum", "mass_drift"].iter().all(|key| resumed[key] == whole[key]),
        "{resumed}\n{whole}"
    );
    assert_eq!(log(), first_log);
}

#[test]
fn the_checkpoint_of_the_first_release_still_opens() {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoint-v1.nc");
    let resumed = |steps: &str| {
        json("run baroclinic-wave --mesh C2 --layers 3 --restart", &[&fixture, &"--steps", &steps])
    };
    // What the run that wrote it logged at its last step.
    let (opened, near) = (resumed("2"), |value: &serde_json::Value, logged: f64, digit: f64| {
        (value.as_f64().unwrap() - logged).abs() <= 0.5 * digit
    });
    assert!(
        near(&opened["min_surface_pressure"], 99_800.0, 1.0)
            && near(&opened["max_wind"], 19.75, 0.01)
            && opened["simulated_seconds"] == 7200.0,
        "{opened}"
    );
    assert!(near(&resumed("4")["mass_drift"], 0.0, 1e-12));
}

#[test]
fn a_checkpoint_of_version_2_opens_with_its_tracers_and_its_ground() {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoint-v2.nc");
    let opened = json("run baroclinic-wave --mesh C2 --layers 3 --steps 2 --restart", &[&fixture]);
    // What the run that wrote it printed.
    let lowest = opened["min_surface_pressure"].as_f64().unwrap();
    assert!(
        (lowest - 86_271.81).abs() < 0.01 && opened["tracers"][1]["name"] == "tracer_1",
        "{opened}"
    );
    assert!(opened["tracers"][1]["mass_drift"].as_f64().unwrap().abs() < 1e-14);
}

#[test]
fn a_bad_checkpoint_is_refused_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let [good, bad] = ["good.nc", "bad.nc"].map(|name| folder.path().join(name));
    json(&format!("{SMALL} --steps 2 --checkpoint"), &[&good]);
    let others = [
        ("--mesh C4 --layers 5", "another mesh, of 216 columns"),
        ("--mesh C6 --layers 4", "of 5 layers"),
        ("--mesh C6 --layers 5 --levels uniform", "other heights"),
        ("--mesh C6 --layers 5 --steps 1", "past the end"),
    ];
    for (flags, cause) in others {
        assert_ends(
            &pilaster(&format!("run baroclinic-wave {flags} --restart"), &[&good]),
            2,
            cause,
        );
    }
    let bytes = std::fs::read(&good).unwrap();
    let mut flipped = bytes.clone();
    flipped[bytes.len() - 1] ^= 1;
    for (contents, cause) in [
        (&bytes[..bytes.len() - 9], "cut off"),
        (&bytes[..200], "cut off"),
        (&flipped[..], "exner is damaged"),
    ] {
        std::fs::write(&bad, contents).unwrap();
        assert_ends(&pilaster(SMALL, &[&"--restart", &bad]), 2, cause);
    }
    json("solve --mesh C6 --layers 5 --output", &[&bad]);
    assert_ends(&pilaster(SMALL, &[&"--restart", &bad]), 2, "not a checkpoint");
}

#[test]
fn a_kill_or_a_write_error_during_a_checkpoint_leaves_the_last_one_whole() {
    let folder = tempfile::tempdir().unwrap();
    let (path, files) =
        (folder.path().join("restart.nc"), || folder.path().read_dir().unwrap().count());
    json(&format!("{SMALL} --steps 1 --checkpoint"), &[&path]);
    let good = std::fs::read(&path).unwrap();
    // A limit on a file's size stops the write part way, as a full disk does.
    let words = format!("{SMALL} --steps 2 --checkpoint restart.nc");
    assert_ends(&limited("-f 16", folder.path(), &words), 1, "cannot write");
    assert!(std::fs::read(&path).unwrap() == good && files() == 1);

    let words = format!("{SMALL} --steps 1000000 --checkpoint-every 1 --checkpoint");
    while files() == 1 {
        let mut run = Command::new(PROGRAM)
            .args(words.split(' '))
            .arg(&path)
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        while files() == 1 {
            assert!(run.try_wait().unwrap().is_none());
        }
        run.kill().and_then(|()| run.wait()).unwrap();
    }
    // The restart also clears the temporary file that the kill has left.
    let steps: u64 = Input::open(&path).unwrap().attribute("steps").unwrap().parse().unwrap();
    json(&format!("{SMALL} --steps {} --restart", steps + 1), &[&path, &"--checkpoint", &path]);
    assert_eq!(files(), 1);
}

#[test]
fn a_signal_writes_a_checkpoint_to_go_on_from() {
    let folder = tempfile::tempdir().unwrap();
    for signal in ["INT", "TERM", "USR1", "XCPU"]
        .into_iter()
        .chain(cfg!(target_os = "linux").then_some("HUP"))
    {
        let path = folder.path().join(signal);
        // The tests may themselves be under `nohup`, whose choice the command respects.
        let mut child = Command::new("env")
            .args(["--default-signal=HUP"].into_iter().filter(|_| cfg!(target_os = "linux")))
            .arg(PROGRAM)
            .args(SMALL.split(' '))
            .args(["--steps", "1000000", "--checkpoint"])
            .arg(&path)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        lines.find(|line| line.starts_with("step 1,")).unwrap();
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap();
        assert!(
            lines.any(|line| line.contains("interrupted after step"))
                && child.wait().unwrap().code() == Some(1)
        );
        let next: u64 =
            Input::open(&path).unwrap().attribute("steps").unwrap().parse::<u64>().unwrap() + 1;
        let words = format!("{SMALL} --steps {next}");
        assert_eq!(json(&words, &[&"--restart", &path])["checksum"], json(&words, &[])["checksum"]);
    }
}

#[test]
fn a_blow_up_stops_with_the_step_the_field_and_the_courant_number() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("restart.nc");
    let words = "run density-current --mesh periodic:64x1:400 --layers 16 --checkpoint";
    json(words, &[&path, &"--steps", &"2"]);
    let good = std::fs::read(&path).unwrap();
    for dt in ["600", "5000", "1e30"] {
        let output =
            pilaster(words, &[&path, &"--restart", &path, &"--steps", &"200", &"--dt", &dt]);
        ["error: step ", "field", "Courant number"]
            .into_iter()
            .for_each(|part| assert_ends(&output, 1, part));
        assert!(std::fs::read(&path).unwrap() == good);
    }
}

#[test]
fn the_papers_experiment_gives_a_row_for_each_solver() {
    let table = json("compare --paper --steps 2 --mesh C6 --layers 5 schur-mg hybrid-mg", &[]);
    let [schur, hybrid] = [0, 1].map(|row| &table["rows"][row]);
    assert!(
        schur["paper_seconds_per_step"] == 6.82
            && hybrid["mean_iterations"].as_f64().unwrap() > 1.0,
        "{table}"
    );
    assert!(
        (schur["max_wind"].as_f64().unwrap() - hybrid["max_wind"].as_f64().unwrap()).abs() < 1e-3
    );
}
