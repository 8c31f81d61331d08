//! Starting from a file of fields.

use crate::common::*;
use pilaster::netcdf::Dataset;
use pilaster::prelude::*;
use pilaster::ugrid::Input;
use pilaster_apps::model::{Case, Model};

fn model(mesh: &str, layers: usize) -> Model {
    let mut case = Case::load("baroclinic-wave".as_ref()).unwrap();
    (case.mesh, case.levels.layers) = (mesh.into(), Some(layers));
    Model::new(&Context::serial(), &case).unwrap()
}

#[test]
fn a_run_s_output_gives_its_state_back() {
    let (folder, mut first, mut second) =
        (tempfile::tempdir().unwrap(), model("C24", 5), model("C24", 5));
    let path = folder.path().join("state.nc");
    first.start().unwrap();
    first.step().unwrap();
    first.write_output(&path).unwrap();
    assert!(second.start_from(&path).unwrap() < 1e-4 && second.time() == 0.0);
    assert_eq!(first.state.air.checksum(), second.state.air.checksum());
    let error = distance(&values(&second.state.flux.side), &values(&first.state.flux.side));
    assert!(error < 2e-3, "{error}");
    for (mesh, layers, cause) in [("C12", 5, "of 3456 columns"), ("C24", 4, "of 5 layers")] {
        let error = model(mesh, layers).start_from(&path).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

/// A file with no mesh, with the faces first, and a θ of this value and these units.
pub fn plain(theta: f64, units: &str) -> Dataset {
    let mut file = Dataset::new();
    for (name, length) in [("face", 6), ("layer", 2), ("level", 3)] {
        file.dimension(name, length).unwrap();
    }
    file.variable("theta", &["face", "level"], vec![theta; 18], &[("units", units)]).unwrap();
    for (name, value) in [("exner", 1.0), ("eastward_wind", 0.0), ("northward_wind", 0.0)] {
        file.variable(name, &["face", "layer"], vec![value; 12], &[]).unwrap();
    }
    file
}

#[test]
fn another_program_s_file_needs_no_mesh_and_no_density_but_our_units() {
    let folder = tempfile::tempdir().unwrap();
    let (path, words) = (
        folder.path().join("mine.nc"),
        "run baroclinic-wave --mesh C1 --layers 2 --steps 0 --initial",
    );
    plain(300.0, "Kelvin").write(&path).unwrap();
    json(words, &[&path, &"--output", &folder.path()]);
    let density =
        Input::open(&folder.path().join("state-000000.nc")).unwrap().values("density").unwrap();
    assert!(distance(&density, &[1e5 / (287.0 * 300.0); 12]) < 1e-14);
    for (theta, units, cause) in [
        (27.0, "degC", "must be in K"),
        (f64::NAN, "K", "theta has values that are missing"),
        (9.97e36, "K", "theta has values that are missing"),
        (-1.0, "K", "`theta` falls to"),
    ] {
        plain(theta, units).write(&path).unwrap();
        assert_ends(&pilaster(words, &[&path]), 2, cause);
    }
    let mut moist = plain(300.0, "K");
    moist.variable("m_v", &["face", "level"], vec![0.01; 18], &[]).unwrap();
    moist.write(&path).unwrap();
    assert_ends(&pilaster(words, &[&path]), 0, "[m_v] are left out");
    let mut elsewhere = plain(300.0, "K");
    for name in ["face_lon", "face_lat"] {
        elsewhere.variable(name, &["face"], vec![0.0; 6], &[]).unwrap();
    }
    elsewhere.write(&path).unwrap();
    assert_ends(&pilaster(words, &[&path]), 2, "face 1 (counted from 0) has another centre");
}
