//! Starting from a file of fields.

use crate::common::*;
use pilaster::netcdf::{Attribute, Dataset};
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
    for names in [["face_lon", "face_lat"], ["longitude", "latitude"]] {
        let mut elsewhere = plain(300.0, "K");
        for name in names {
            elsewhere.variable(name, &["face"], vec![0.0; 6], &[("units", "degrees")]).unwrap();
        }
        elsewhere.write(&path).unwrap();
        assert_ends(&pilaster(words, &[&path]), 2, "face 1 (counted from 0) has another centre");
    }
    let mut marked = plain(300.0, "K");
    marked.variable("upward_wind", &["face", "layer"], vec![-9999.0; 12], &[]).unwrap();
    marked.write(&path).unwrap();
    assert_ends(&pilaster(words, &[&path]), 2, "they reach 9.999e3");
}

/// How another program might save one of our states.
#[derive(Clone, Copy)]
struct Resaved {
    /// The dimensions of time, of layers and of levels.
    names: [&'static str; 3],
    is_top_down: bool,
    /// The attributes of the vertical coordinates, and their value for a height and its number. No attributes, no coordinate.
    about: &'static [(&'static str, &'static str)],
    coordinate: fn(f64, usize) -> f64,
    /// The units of the winds, and how many of them make one of ours.
    wind: (&'static str, f64),
    rounded: fn(f64) -> f64,
}

const AS_OURS: Resaved = Resaved {
    names: ["time", "layer", "level"],
    is_top_down: false,
    about: &[("units", "m")],
    coordinate: |height, _| height,
    wind: ("m s-1", 1.0),
    rounded: |it| it,
};

impl Resaved {
    fn file(&self, ours: &Input) -> Dataset {
        let (mut file, [time, layer, level]) = (Dataset::new(), self.names);
        let stored =
            |name| Vec::from_iter(ours.stored_values(name).unwrap().into_iter().map(self.rounded));
        let faces = stored("face_lon").len();
        for (name, length) in [(time, 1), ("face", faces), ("node", faces + 2), ("corner", 4)] {
            file.dimension(name, length).unwrap();
        }
        file.variable(time, &[time], vec![6.0], &[("units", "hours since 1959-01-01")]).unwrap();
        file.attribute("source", "Pilaster".into()).unwrap();
        let topology = [
            ("cf_role", "mesh_topology"),
            ("node_coordinates", "node_lon node_lat"),
            ("face_node_connectivity", "face_nodes"),
        ];
        file.variable("mesh", &[], vec![0.0], &topology).unwrap();
        file.variable(
            "face_nodes",
            &[time, "face", "corner"][usize::from(time == "time")..],
            stored("face_nodes"),
            &[],
        )
        .unwrap();
        file.annotate("face_nodes", "start_index", Attribute::Int(0)).unwrap();
        for (name, units) in [("node_lon", "degrees_east"), ("node_lat", "degrees_north")] {
            file.variable(name, &["node"], stored(name), &[("units", units)]).unwrap();
        }
        let turned = |values: Vec<f64>, each: usize| match self.is_top_down {
            true => values.chunks(each).rev().flatten().copied().collect(),
            false => values,
        };
        for (name, own) in [(layer, "layer"), (level, "level")] {
            let values = Vec::from_iter(
                stored(own).into_iter().zip(0..).map(|(z, k)| (self.coordinate)(z, k)),
            );
            file.dimension(name, values.len()).unwrap();
            if !self.about.is_empty() {
                file.variable(name, &[name], turned(values, 1), self.about).unwrap();
            }
        }
        for (name, vertical, (units, factor)) in [
            ("theta", level, ("degree_K", 1.0)),
            ("exner", layer, ("1", 1.0)),
            ("density", layer, ("kilogram meter-3", 1.0)),
            ("eastward_wind", layer, self.wind),
            ("northward_wind", layer, self.wind),
        ] {
            let values = turned(stored(name).iter().map(|it| factor * it).collect(), faces);
            file.variable(name, &[time, vertical, "face"], values, &[("units", units)]).unwrap();
        }
        file
    }
}

#[test]
fn a_state_is_the_same_however_it_is_saved_or_else_is_refused() {
    let (folder, mut ours) = (tempfile::tempdir().unwrap(), model("C24", 4));
    let [first, path] = ["first.nc", "again.nc"].map(|it| folder.path().join(it));
    ours.start().unwrap();
    ours.write_output(&first).unwrap();
    let first = Input::open(&first).unwrap();
    let mut state = |file: Dataset| {
        file.write(&path).unwrap();
        ours.start_from(&path).map(|_| {
            [
                values(&ours.state.air.theta),
                values(&ours.state.air.exner),
                values(&ours.state.flux.side),
            ]
        })
    };
    let expected = state(AS_OURS.file(&first)).unwrap();
    let lfric = Resaved { names: ["time_counter", "half_levels", "full_levels"], ..AS_OURS };
    let from_top = Resaved { is_top_down: true, ..lfric };
    let same = [
        Resaved {
            names: ["valid_time", "layer", "level"],
            wind: ("meter second-1", 1.0),
            ..AS_OURS
        },
        Resaved {
            wind: ("km/h", 3.6),
            about: &[("units", "km")],
            coordinate: |z, _| 1e-3 * z,
            ..AS_OURS
        },
        Resaved { rounded: |it| f64::from(it as f32), ..AS_OURS },
        Resaved { about: &[], ..lfric },
        Resaved { about: &[("axis", "Z")], coordinate: |_, k| k as f64, ..lfric },
        Resaved { about: &[("units", "1")], coordinate: |z, _| z / 3e4, ..from_top },
        Resaved { about: &[("positive", "down")], coordinate: |_, k| 9.0 - k as f64, ..from_top },
        from_top,
    ];
    for (number, way) in same.iter().enumerate() {
        let found = state(way.file(&first)).unwrap_or_else(|error| panic!("{number}: {error}"));
        assert!(found.iter().zip(&expected).all(|(a, b)| distance(a, b) < 1e-7), "{number}");
    }
    // The levels have only their places in the file for a coordinate, so they run as the layers do.
    let mut counted = Resaved { about: &[], ..from_top }.file(&first);
    let heights = first.stored_values("layer").unwrap().into_iter().rev().collect();
    counted.variable("half_levels", &["half_levels"], heights, &[]).unwrap();
    counted.variable("full_levels", &["full_levels"], vec![0.0, 1.0, 2.0, 3.0, 4.0], &[]).unwrap();
    assert_eq!(state(counted).unwrap(), expected);

    let mut invalid = AS_OURS.file(&first);
    invalid.annotate("eastward_wind", "valid_max", Attribute::Double(10.0)).unwrap();
    for (file, cause) in [
        (Resaved { coordinate: |z, _| 1.1 * z, ..lfric }.file(&first), "at other heights"),
        (Resaved { about: &[], ..from_top }.file(&first), "rises with height"),
        (Resaved { about: &[("units", "hPa")], ..AS_OURS }.file(&first), "levels are heights"),
        (
            Resaved { coordinate: |_, k| (k % 2) as f64, ..AS_OURS }.file(&first),
            "neither rises nor falls",
        ),
        (invalid, "eastward_wind has values that are missing"),
    ] {
        let error = state(file).unwrap_err();
        assert!(error.status() == 2 && error.to_string().contains(cause), "{cause}: {error}");
    }
}

#[test]
fn variables_that_do_not_set_the_state_earn_a_warning() {
    let (path, mut file) = (tempfile::NamedTempFile::new().unwrap(), plain(300.0, "K"));
    for (name, units) in [("temperature", "K"), ("pressure", "Pa"), ("ozone", "1")] {
        file.variable(name, &["face", "layer"], vec![1.0; 12], &[("units", units)]).unwrap();
    }
    file.write(path.path()).unwrap();
    let output =
        pilaster("run baroclinic-wave --mesh C1 --layers 2 --steps 0 --initial", &[&path.path()]);
    assert_ends(&output, 0, "[temperature] are left out");
    assert_ends(&output, 0, "[pressure] are carried as passive tracers");
}
