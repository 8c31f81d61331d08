//! Our own solvers and cases pass the checking mode, and their hot loops are vectorised.

use crate::common::*;
use pilaster_apps::linear::ALL_SOLVERS;
use pilaster_apps::model::ALL_CASES;
use std::process::Command;

/// The checksum of a command, and what it has printed to standard error.
fn with_variable(variable: &str, words: &str) -> (serde_json::Value, String) {
    let mut command = Command::new(PROGRAM);
    let output = command.args(words.split(' ')).arg("--json").env(variable, "1").output().unwrap();
    assert!(output.status.success(), "{words}: {}", stderr(&output));
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    (result["checksum"].clone(), stderr(&output))
}

fn check(words: &str) {
    let (checksum, explanation) = with_variable("PILASTER_EXPLAIN", words);
    assert_eq!(with_variable("PILASTER_CHECK", words).0, checksum, "{words}");
    let recurrences = [
        "sort_upwards",
        "sample_air",
        "add_initial_wind",
        "balanced_air",
        "upward_courants",
        "plan_levels",
    ];
    for slow in explanation.lines().filter(|line| line.contains("a layer at a time")) {
        let abreast = slow.contains("so eight columns go side by side");
        assert!(abreast || recurrences.iter().any(|name| slow.contains(name)), "{slow}");
    }
}

#[test]
fn every_solver_passes_the_referee() {
    for (name, _) in ALL_SOLVERS {
        check(&format!("solve --mesh C4 --layers 10 --solver {name}"));
        check(&format!("solve --mesh C2 --layers 10 --solver {name} --orography ridges:9000"));
    }
}

#[test]
fn every_case_passes_the_referee() {
    for (name, text) in ALL_CASES {
        let mesh = if text.contains("periodic:") { "" } else { " --mesh C4" };
        check(&format!("run {name} --steps 1 --layers 9 --tracers 2{mesh}"));
    }
}

#[test]
fn higher_orders_pass_the_referee_without_a_warning() {
    for words in
        ["--order 1 --solver schur-mg", "--order 2 --solver hybrid-mg", "--order 0,1 --solver fast"]
    {
        let words = format!("solve --mesh C2 --layers 5 --tol 1e-2 {words}");
        let (checksum, warnings) = with_variable("PILASTER_CHECK", &words);
        assert!(
            checksum == json(&words, &[])["checksum"] && !warnings.contains("warning"),
            "{warnings}"
        );
    }
}
