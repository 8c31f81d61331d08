//! `pilaster solve`, `compare` and `show`, as a user runs them.

use crate::common::*;
use std::process::Command;

#[test]
fn solve_gives_the_documented_keys_and_the_same_bits_on_any_threads_and_instructions() {
    let result = json("solve --mesh C24 --layers 9 --threads 1", &[]);
    let keys = [
        "solver",
        "cells",
        "ranks",
        "threads",
        "simd",
        "converged",
        "iterations",
        "residuals",
        "true_residual",
        "setup_seconds",
        "solve_seconds",
        "checksum",
    ];
    assert!(keys.iter().all(|key| !result[key].is_null()), "{result}");
    let residuals = result["residuals"].as_array().unwrap();
    assert_eq!(result["iterations"], residuals.len());
    assert!(
        (residuals.last().unwrap().as_f64().unwrap() / result["true_residual"].as_f64().unwrap()
            - 1.0)
            .abs()
            < 1e-6
    );
    for (threads, simd) in [("2", ""), ("5", ""), ("1", "avx2"), ("1", "baseline")] {
        let output = Command::new(PROGRAM)
            .args(["solve", "--mesh", "C24", "--layers", "9", "--json", "--threads", threads])
            .env("PILASTER_SIMD", simd)
            .output()
            .unwrap();
        let other: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(other["checksum"], result["checksum"], "{threads} threads, {}", other["simd"]);
    }
}

#[test]
fn bad_input_gets_its_cause_and_status_2() {
    let cases = [
        ("solve --mesh C0", "at least one column"),
        ("solve --mesh C99999999999999999999999", "limit"),
        ("solve --mesh nowhere.nc", "no such file"),
        ("solve --mesh periodic:4:5", "COLUMNSxROWS"),
        ("solve --layers 0", "number of layers"),
        ("solve --layers -3", "--layers"),
        ("solve --dt -1", "above zero"),
        ("solve --dt nan", "not a finite number"),
        ("solve --tol 2", "below 1"),
        ("solve --threads 0", "number of threads"),
        ("solve --solver shur", "no solver named shur"),
        ("solve --levels cubic", "uniform, quadratic"),
        ("solve --mesh C2 --top 1e7", "lower the lid"),
        ("solve --mesh C2 --output /nowhere/x.nc", "no folder /nowhere"),
        ("solve --fast", "--fast"),
        ("compare --sweep multigrid.wieght=1", "wieght"),
        ("compare --sweep multigrid.weight=0.5,7", "multigrid.weight must lie between"),
        ("export schur --output x", "mixed, pressure, trace"),
        ("export --mesh C2 --output /dev/null/x", "cannot make the folder"),
        ("", "name a command"),
    ];
    cases.into_iter().for_each(|(words, cause)| assert_ends(&pilaster(words, &[]), 2, cause));
}

#[test]
fn a_failed_solve_gets_its_residual_and_status_1() {
    let output = pilaster("solve --mesh C8 --max-iterations 2 --json", &[]);
    assert_ends(&output, 1, "iteration limit after 2 iterations, at a relative residual of");
    assert_eq!(
        serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["converged"],
        false
    );
    assert_ends(&pilaster("solve --mesh C4 --tol 1e-30", &[]), 1, "stagnated");
    assert_ends(&pilaster("solve --mesh C4 --dt 1e200", &[]), 1, "NaN");
}

#[test]
fn output_is_in_the_order_of_the_mesh_and_serves_as_a_mesh() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("é out.nc");
    for mesh in [
        "C4",
        "periodic:6x1:50000",
        "periodic:2x2:50000",
        "periodic:1x1:50000",
        "channel:4x2:50000",
        "walled:3x3:50000",
    ] {
        let first = json(&format!("solve --mesh {mesh} --layers 3 --tol 1e-11 --output"), &[&path]);
        let file = pilaster::ugrid::Input::open(&path).unwrap();
        let written = file.stored_values("exner_increment").unwrap();
        for (name, on_a_sphere) in [("face_lon", true), ("node_lat", true), ("face_x", false)] {
            assert_eq!(file.values(name).is_ok(), on_a_sphere == (mesh == "C4"), "{mesh}: {name}");
        }
        let expected =
            values(&solve(&problem(&path, 3, 3600.0), "schur-mg", 1e-11).increment.air.exner);
        let by_layer: Vec<f64> =
            (0..3).flat_map(|k| expected[k..].iter().step_by(3).copied()).collect();
        assert!(first["cells"] == written.len() && distance(&written, &by_layer) < 1e-8, "{mesh}");
        assert!(distance(&file.values("exner_increment").unwrap(), &expected) < 1e-8, "{mesh}");
    }
}

#[test]
fn a_printed_solver_file_equals_the_named_solver_in_double_precision() {
    let folder = tempfile::tempdir().unwrap();
    for name in [
        "schur-mg",
        "schur-mg-4x4",
        "hybrid-line",
        "hybrid-mg-exact",
        "hybrid-mg-loose",
        "hybrid-mg",
    ] {
        let checksum = json(&format!("solve --mesh C8 --solver {name}"), &[])["checksum"].clone();
        let file = folder.path().join("mine.toml");
        std::fs::write(&file, pilaster("show", &[&name]).stdout).unwrap();
        assert_eq!(json("solve --mesh C8 --solver", &[&file])["checksum"], checksum);
    }
}

#[test]
#[cfg(feature = "programs")]
fn each_small_program_equals_the_named_solver() {
    let programs = [
        ("schur-mg", env!("CARGO_BIN_EXE_pilaster-schur-mg")),
        ("schur-mg-4x4", env!("CARGO_BIN_EXE_pilaster-schur-mg-4x4")),
        ("hybrid-line", env!("CARGO_BIN_EXE_pilaster-hybrid-line")),
        ("hybrid-mg-exact", env!("CARGO_BIN_EXE_pilaster-hybrid-mg-exact")),
        ("hybrid-mg-loose", env!("CARGO_BIN_EXE_pilaster-hybrid-mg-loose")),
        ("hybrid-mg", env!("CARGO_BIN_EXE_pilaster-hybrid-mg")),
    ];
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("solver.toml");
    for (name, program) in programs {
        let text = pilaster_apps::linear::ALL_SOLVERS.iter().find(|it| it.0 == name).unwrap().1;
        std::fs::write(&file, text.replace("precision = \"single\"", "precision = \"double\""))
            .unwrap();
        let checksum = json("solve --mesh C8 --solver", &[&file])["checksum"].clone();
        let output = Command::new(program).arg("C8").output().unwrap();
        let summary = String::from_utf8(output.stdout).unwrap();
        assert!(summary.contains(checksum.as_str().unwrap()), "{name}: {summary}");
    }
}

#[test]
fn bench_gives_a_row_for_each_piece_of_work() {
    let folder = tempfile::tempdir().unwrap();
    let words =
        "bench --mesh C4 --layers 3 --repeats 1 --only operator --only fast --only step --output";
    let table = json(words, &[&folder.path()]);
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(
        read("bench.csv").contains("trace operator")
            && read("roofline.svg").contains("trace operator")
    );
    let rows = table["rows"].as_array().unwrap();
    for name in [
        "mixed operator, f32",
        "trace operator",
        "solve, fast",
        "time step",
        "time step: transport",
    ] {
        assert!(
            rows.iter().any(|row| row["name"] == name && row["bytes_per_cell"].is_f64()),
            "{name}: {table}"
        );
    }
}

#[test]
fn compare_sweeps_and_writes_its_table_and_plots() {
    let folder = tempfile::tempdir().unwrap();
    let words = "compare schur-mg hybrid-mg --layers 4 --sweep mesh=C4,C8 --sweep multigrid.postsmooth=1,3 --fixed-courant --output";
    let result = json(words, &[&folder.path()]);
    let rows = result["rows"].as_array().unwrap();
    assert_eq!(
        rows.iter().map(|row| row["dt"].as_f64().unwrap()).collect::<Vec<_>>(),
        [[3600.0; 4], [1800.0; 4]].concat()
    );
    assert_ne!(rows[4]["checksum"], rows[6]["checksum"]);
    for row in rows {
        let parts: f64 = ["operator_ms", "smoother_ms", "coarse_ms", "sums_ms", "other_ms"]
            .iter()
            .map(|key| row[key].as_f64().unwrap())
            .sum();
        assert!(
            parts > 0.0 && row["coarse_ms"].as_f64().unwrap() > 0.0 && row["converged"] == true,
            "{row}"
        );
    }
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("compare.csv").lines().count(), 9);
    assert_eq!(
        read("residuals.csv").lines().count() as u64,
        1 + rows.iter().map(|row| row["iterations"].as_u64().unwrap() + 1).sum::<u64>()
    );
    for plot in ["residual-by-iteration.svg", "residual-by-time.svg"] {
        assert!(read(plot).contains("hybrid-mg mesh=C8 multigrid.postsmooth=3"));
    }
}
