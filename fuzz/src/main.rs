//! Gives libFuzzer's inputs to the parser that `PILASTER_FUZZ` names: `netcdf`, `text` or `units`.

#![no_main]

use pilaster::prelude::*;
use pilaster::ugrid::Input;
use pilaster::{Result, units};
use pilaster_apps::linear::SolverConfig;
use pilaster_apps::model::{Case, Model};
use pilaster_apps::orography::Orography;
use pilaster_apps::spec;
use std::path::Path;
use tempfile::NamedTempFile;

thread_local! {
    static FILE: NamedTempFile = NamedTempFile::new().expect("there is a temporary folder");
    /// The mesh of the seeds.
    static CASE: Case = {
        let mut case = Case::load("baroclinic-wave".as_ref()).expect("it is built in");
        (case.mesh, case.levels.layers) = ("C1".into(), Some(2));
        case
    };
    static MESH: Mesh = new_model().mesh().clone();
}

fn new_model() -> Model {
    CASE.with(|case| Model::new(&Context::serial(), case)).expect("the case is sound")
}

/// Anything may be refused, but only as bad input.
fn tried<T>(outcome: Result<T>) -> Option<T> {
    outcome.inspect_err(|error| assert_eq!(error.status(), 2, "{error}")).ok()
}

/// Reads a file as a mesh, a ground, a state and a checkpoint.
fn netcdf(path: &Path) {
    let Some(file) = tried(Input::open(path)) else { return };
    tried(file.mesh());
    MESH.with(|mesh| tried(Orography::new(path).raise(mesh)));
    for name in tried(file.surface_variables()).into_iter().flatten() {
        tried(file.values(&name));
    }
    if file.has("theta") {
        let mut model = new_model();
        tried(model.start_from(path));
        tried(model.restore(path));
        tried(model.changes_since(&file));
    }
}

/// Reads one as levels, a case and a solver.
fn text(path: &Path) {
    tried(spec::levels(path, None, None));
    tried(Case::load(path));
    tried(SolverConfig::load(path));
}

fn unit(text: &str) {
    assert!(units::factor(text, text).is_none_or(|it| it == 1.0));
    assert!(units::factor(text, "m s-1").is_none_or(f64::is_normal));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let through_file = |read: fn(&Path)| {
        FILE.with(|file| {
            std::fs::write(file, bytes).expect("the temporary file can be written");
            read(file.path());
        })
    };
    match std::env::var("PILASTER_FUZZ").as_deref() {
        // NetCDF-4 is left to the crate that reads it.
        Ok("netcdf") if bytes.starts_with(b"CDF") => through_file(netcdf),
        Ok("netcdf") => {}
        Ok("text") => through_file(text),
        Ok("units") => unit(&String::from_utf8_lossy(bytes)),
        _ => panic!("set PILASTER_FUZZ to netcdf, text or units"),
    }
});
