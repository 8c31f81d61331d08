//! What the tests share.

use pilaster::prelude::*;
use pilaster_apps::linear::{ALL_SOLVERS, Implicit, Problem, Solution, SolverConfig};
use pilaster_apps::orography::Orography;
use pilaster_apps::spec;
use serde_json::Value;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// A file in the folder that a variable names. Without it, such cases are left out.
pub fn real_file(variable: &str, name: &str) -> Option<PathBuf> {
    let folder = std::env::var_os(variable).filter(|folder| !folder.is_empty())?;
    let path = Path::new(&folder).join(name);
    assert!(path.exists(), "{} is missing", path.display());
    Some(path)
}

pub fn real_mesh(name: &str) -> Option<PathBuf> {
    real_file("PILASTER_TEST_MESHES", name)
}

pub fn problem(mesh: impl AsRef<Path>, layers: usize, dt: f64) -> Problem {
    problem_over("flat", mesh, layers, dt)
}

pub fn problem_over(ground: &str, mesh: impl AsRef<Path>, layers: usize, dt: f64) -> Problem {
    let surface = spec::surface(mesh.as_ref()).unwrap();
    let mesh =
        Mesh::new(&Context::serial(), &surface, &Levels::quadratic(layers, 30e3).unwrap()).unwrap();
    let mesh = Orography::new(ground).raise(&mesh).unwrap();
    Problem::standard(&surface, &mesh, Implicit::centred(dt)).unwrap()
}

/// The built-in solvers of the 2×2 system.
pub fn reduced_solvers() -> impl Iterator<Item = &'static str> {
    ALL_SOLVERS.iter().map(|solver| solver.0).filter(|name| *name != "schur-mg-4x4")
}

pub fn solve(problem: &Problem, solver: &str, tolerance: f64) -> Solution {
    let mut config = SolverConfig::named(solver).unwrap();
    config.outer.tolerance = tolerance;
    let solution = problem.solve(&config, |_, _| {});
    assert!(
        solution.report.converged(),
        "{solver} on {:?}: {:?}",
        problem.geometry.mesh,
        solution.report.check()
    );
    solution
}

pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let (count, squares) =
        values.into_iter().fold((0.0, 0.0), |(count, squares), x| (count + 1.0, squares + x * x));
    (squares / f64::max(count, 1.0)).sqrt()
}

/// The rms of a − b over that of b, and 0 if they are equal.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    if a == b { 0.0 } else { rms(a.iter().zip(b).map(|(a, b)| a - b)) / rms(b.iter().copied()) }
}

pub fn values<S: pilaster::Holds<f64>>(field: &Field<S>) -> Vec<f64> {
    field.gather().unwrap()
}

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_pilaster");

/// Runs the command with these words, then these further arguments.
pub fn pilaster(words: &str, more: &[&dyn AsRef<OsStr>]) -> Output {
    Command::new(PROGRAM).args(words.split_whitespace()).args(more).output().unwrap()
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// The JSON of a command that must succeed.
pub fn json(words: &str, more: &[&dyn AsRef<OsStr>]) -> Value {
    let output = pilaster(words, &[more, &[&"--json"]].concat());
    assert!(output.status.success(), "{words}: {}", stderr(&output));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
pub fn assert_ends(output: &Output, status: i32, cause: &str) {
    assert!(
        output.status.code() == Some(status) && stderr(output).contains(cause),
        "wanted {status} and \"{cause}\", got {}: {}",
        output.status,
        stderr(output)
    );
}

/// Runs the command in a folder, under a limit such as `-v 1000000`.
pub fn limited(limit: &str, folder: &Path, words: &str) -> Output {
    let script = format!("ulimit {limit}; exec \"$0\" {words}");
    Command::new("bash").current_dir(folder).args(["-c", &script, PROGRAM]).output().unwrap()
}
