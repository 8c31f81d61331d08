//! The ways in which CF and NetCDF let a file hold a ground. `tools/conventions.py` draws many more.

use crate::common::*;
use crate::ground_files::{corners, grid, mesh_of, on_a_mesh, read, smooth, steps};
use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteFormat, NcWriteOptions, NcWriteType};
use pilaster::netcdf::{Attribute, Dataset};
use pilaster::prelude::*;
use pilaster::ugrid::Input;
use pilaster_apps::orography::{Orography, surface_heights};
use tempfile::NamedTempFile;

/// What a variable with these stored values and attributes is read as, with −1 for a gap.
fn unpacked<T: NcWriteType>(stored: &[T], attributes: &[(&str, NcAttrValue)]) -> Vec<f64> {
    let (mut file, path) = (NcFileBuilder::new(), NamedTempFile::new().unwrap());
    let along = file.add_dimension("x", stored.len() as u64).unwrap();
    let variable = file.add_variable::<T>("z", &[along]).unwrap();
    for (key, value) in attributes {
        file.add_variable_attribute(variable, *key, value.clone()).unwrap();
    }
    file.write_variable(variable, stored).unwrap();
    std::fs::write(&path, file.to_vec(NcWriteOptions { format: NcWriteFormat::Cdf5 }).unwrap().1)
        .unwrap();
    let values = Input::open(path.path()).unwrap().unpacked_values("z").unwrap();
    values.into_iter().map(|it| if it.is_nan() { -1.0 } else { it }).collect()
}

#[test]
fn unsigned_values_and_gaps_are_known_by_each_of_their_marks() {
    use NcAttrValue::*;
    let unsigned = || ("_Unsigned", Chars("true".into()));
    assert_eq!(unpacked(&[5, i32::MIN], &[unsigned()]), [5.0, 2_147_483_648.0]);
    assert_eq!(
        unpacked(&[5_i8, -2, -1], &[unsigned(), ("valid_range", Bytes(vec![0, -2]))]),
        [5.0, 254.0, -1.0]
    );
    assert_eq!(unpacked(&[5_i8, -66], &[("valid_range", Shorts(vec![0, 255]))]), [5.0, 190.0]);
    assert_eq!(unpacked(&[5_i8, -66], &[("valid_range", Shorts(vec![-128, 255]))]), [5.0, -66.0]);
    assert_eq!(unpacked(&[5_u8, 254], &[("_Unsigned", Chars("false".into()))]), [5.0, -2.0]);
    assert_eq!(
        unpacked(&[5_i16, -3], &[unsigned(), ("_FillValue", Shorts(vec![-3]))]),
        [5.0, -1.0]
    );
    let marks = [("missing_value", Floats(vec![-8888.0, -9999.0]))];
    assert_eq!(unpacked(&[5_f32, -8888.0, -9999.0], &marks), [5.0, -1.0, -1.0]);
    // A mark in a wider type, or as text, is still meant.
    assert_eq!(unpacked(&[5_f32, 1e20], &[("missing_value", Doubles(vec![1e20]))]), [5.0, -1.0]);
    assert_eq!(unpacked(&[5_f32, -9.9], &[("missing_value", Chars("-9.9".into()))]), [5.0, -1.0]);
    // What was never written is a gap, but for bytes. A larger number is not.
    assert_eq!(unpacked(&[9.969_209_968_386_869e36, 1e37], &[]), [-1.0, 1e37]);
    assert_eq!(unpacked(&[5_i8, -127], &[]), [5.0, -127.0]);
    // A packed variable's range is in stored values, unless it is in floats.
    let half = || ("scale_factor", Floats(vec![0.5]));
    assert_eq!(unpacked(&[8_i16, 12], &[half(), ("valid_max", Shorts(vec![10]))]), [4.0, -1.0]);
    assert_eq!(unpacked(&[12_i16, 22], &[half(), ("valid_max", Floats(vec![10.0]))]), [6.0, -1.0]);
}

#[test]
fn a_variable_lies_on_its_own_mesh() {
    let expected = read(&on_a_mesh("cell", 0.0, smooth), "C3").unwrap();
    // A second mesh, which comes first and shares the dimension of faces, has the faces in another order.
    let (mut file, sphere) = (on_a_mesh("cell", 0.0, |_| 0.0), Surface::cubed_sphere(3).unwrap());
    let topology = [
        ("cf_role", "mesh_topology"),
        ("node_coordinates", "lon lat"),
        ("face_node_connectivity", "g"),
    ];
    file.variable("other", &[], vec![0.0], &topology).unwrap();
    let nodes = (0..216).map(|at| f64::from((53 - at / 4) * 4 + at % 4));
    file.variable("g", &["cell", "four"], nodes.collect(), &[]).unwrap();
    let heights = (0..54).map(|face| smooth(sphere.chart(face).centre())).collect();
    file.variable(
        "z",
        &["cell"],
        heights,
        &[("mesh", "other"), ("standard_name", "surface_altitude")],
    )
    .unwrap();
    assert!(distance(&read(&file, "C3").unwrap(), &expected) < 1e-14);
}

#[test]
fn a_grid_about_a_rotated_pole_is_turned_back() {
    // The pole of the Met Office's British model. The grid's origin is then at 2.5° W, 52.5° N.
    let at = |longitude: f64, latitude: f64| {
        Vec3::from_lon_lat(longitude.to_radians(), latitude.to_radians())
    };
    let axes = [at(-2.5, 52.5), at(87.5, 0.0), at(177.5, 37.5)];
    let globe = [steps(0.0, 2.0, 180), steps(-90.0, 2.0, 91)];
    let turned = |at: Vec3, _| smooth(at[0] * axes[0] + at[1] * axes[1] + at[2] * axes[2]);
    let mut file = grid(&globe, true, "m", turned);
    file.annotate("lat", "standard_name", "grid_latitude".into()).unwrap();
    assert!(read(&file, "C6").unwrap_err().to_string().contains("give them a grid_mapping"));
    file.annotate("z", "grid_mapping", "pole".into()).unwrap();
    file.variable("pole", &[], vec![0.0], &[("grid_mapping_name", "rotated_latitude_longitude")])
        .unwrap();
    for (key, angle) in [("grid_north_pole_longitude", 177.5), ("grid_north_pole_latitude", 37.5)] {
        file.annotate("pole", key, Attribute::Double(angle)).unwrap();
    }
    let plain = read(&grid(&globe, true, "m", |at, _| smooth(at)), "C6").unwrap();
    assert!(distance(&read(&file, "C6").unwrap(), &plain) < 1e-4);
}

#[test]
fn a_grid_may_be_uneven_and_have_no_hole() {
    let even = [steps(0.0, 3.0, 120), steps(-90.0, 3.0, 61)];
    let plain = read(&grid(&even, true, "m", |at, _| smooth(at)), "C6").unwrap();
    let refined = even.clone().map(|axis| [axis, steps(10.1, 0.25, 160)].concat());
    let equal_areas =
        steps(-59.0 / 60.0, 1.0 / 30.0, 60).iter().map(|it| it.asin().to_degrees()).collect();
    for axes in [refined, [even[0].clone(), equal_areas]] {
        let found = read(&grid(&axes, true, "m", |at, _| smooth(at)), "C6").unwrap();
        assert!(distance(&found, &plain) < 1e-3, "{}", distance(&found, &plain));
    }
}

#[test]
fn a_doubtful_ground_is_not_guessed() {
    let globe = || grid(&[steps(0.0, 10.0, 36), steps(-85.0, 10.0, 18)], true, "m", |_, _| 5500.0);
    let mut both = globe();
    both.annotate("z", "standard_name", "geopotential_height".into()).unwrap();
    both.variable("orog", &["lat", "lon"], vec![7.0; 648], &[]).unwrap();
    assert!(distance(&read(&both, "C2").unwrap(), &[7.0; 96]) < 1e-12);

    let [mut aloft, mut unknown, mut lost] = [(); 3].map(|()| globe());
    aloft.variable("plev", &[], vec![500.0], &[("units", "hPa")]).unwrap();
    aloft.annotate("z", "coordinates", "plev".into()).unwrap();
    unknown
        .variable("pole", &[], vec![0.0], &[("grid_mapping_name", "rotated_latlon_grib")])
        .unwrap();
    unknown.annotate("z", "grid_mapping", "pole".into()).unwrap();
    lost.annotate("z", "grid_mapping", "pole".into()).unwrap();
    // True units need no mapping.
    assert!(read(&lost, "C2").is_ok());
    ["lon", "lat"].into_iter().for_each(|it| lost.annotate(it, "units", "degrees".into()).unwrap());
    for (file, cause) in
        [(aloft, "at the ground"), (unknown, "rotated pole"), (lost, "rotated pole")]
    {
        assert!(read(&file, "C2").unwrap_err().to_string().contains(cause), "{cause}");
    }
}

#[test]
fn the_corners_of_a_ground_have_units_too() {
    let mut file = crate::initial::plain(300.0, "K");
    file.dimension("corner", 4).unwrap();
    file.variable("ground_corners", &["face", "corner"], vec![0.25; 24], &[("units", "km")])
        .unwrap();
    file.variable("surface_altitude", &["face"], vec![0.25; 6], &[("units", "km")]).unwrap();
    assert_eq!(read(&file, "C1").unwrap(), [250.0; 24]);
}

#[test]
fn flags_give_the_units_and_the_outside_that_a_regional_file_lacks() {
    let folder = tempfile::tempdir().unwrap();
    let [path, output] = ["z.nc", "out.nc"].map(|it| folder.path().join(it));
    grid(&[steps(-100.0, 1.0, 201), steps(-90.0, 1.0, 181)], true, "", |_, _| 1000.0)
        .write(&path)
        .unwrap();
    let solve = |flags: &str| {
        pilaster(
            &format!("solve --mesh C4 --layers 4 {flags} --orography"),
            &[&path, &"--output", &output],
        )
    };
    assert_ends(&solve(""), 2, "--orography-units");
    assert_ends(&solve("--orography-units ft"), 2, "--orography-outside");
    assert_ends(&solve("--orography-units ft --orography-outside 7"), 0, "");
    let heights = Input::open(&output).unwrap().values("surface_altitude").unwrap();
    let [least, most] =
        [f64::min, f64::max].map(|pick| heights.iter().copied().reduce(pick).unwrap());
    assert!((least - 7.0).abs() < 1e-9 && (most - 304.8).abs() < 1e-4, "{least}, {most}");
}

#[test]
fn an_esmf_table_may_have_its_rows_end_to_end() {
    let (sphere, mut file, path) =
        (Surface::cubed_sphere(2).unwrap(), Dataset::new(), NamedTempFile::new().unwrap());
    for (name, length) in
        [("nodeCount", 96), ("coordDim", 2), ("elementCount", 24), ("connectionCount", 96)]
    {
        file.dimension(name, length).unwrap();
    }
    let nodes = (0..24).flat_map(|face| sphere.chart(face).corners());
    let angles = nodes.flat_map(|it| <[f64; 2]>::from(it.lon_lat())).collect();
    file.variable("nodeCoords", &["nodeCount", "coordDim"], angles, &[("units", "radians")])
        .unwrap();
    file.variable("elementConn", &["connectionCount"], steps(1.0, 1.0, 96), &[]).unwrap();
    file.variable("numElementConn", &["elementCount"], vec![4.0; 24], &[]).unwrap();
    file.write(path.path()).unwrap();
    let surface = pilaster::ugrid::read_mesh(path.path()).unwrap();
    assert!(
        (0..24).all(|it| (surface.chart(it).centre() - sphere.chart(it).centre()).norm() < 1e-14)
    );
}

#[test]
fn real_grounds_have_their_mountains_in_their_places() {
    let real = |name| real_file("PILASTER_TEST_REAL", name).map(Orography::new);
    let Some(globe) = real("ice5g_21k_1deg.nc") else { return };
    let (mesh, sphere) = (mesh_of("C96"), Surface::cubed_sphere(96).unwrap());
    assert!(corners(&globe, &mesh).unwrap().iter().any(|&it| it > 5000.0));
    for (name, units, [longitude, latitude], range) in [
        ("colorado_elev.nc", Some("m"), [-106.4_f64, 39.0_f64], 2500.0..3300.0),
        ("HSURF_regional_model_0.44deg.nc", None, [38.5, 8.5], 1500.0..2500.0),
    ] {
        let mut ground = real(name).unwrap();
        (ground.units, ground.outside) = (units.map(Into::into), Some(0.0));
        let heights = values(&surface_heights(&ground.raise(&mesh).unwrap()));
        let place = Vec3::from_lon_lat(longitude.to_radians(), latitude.to_radians());
        let miss = |face: &usize| (1e9 * (sphere.chart(*face).centre() - place).norm()) as u64;
        let height = heights[(0..heights.len()).min_by_key(miss).unwrap()];
        assert!(range.contains(&height), "{name}: {height}");
    }
}
