//! Grounds in files: those that people download, and our own.

use crate::common::*;
use crate::runs::SMALL;
use pilaster::netcdf::{Attribute, Dataset};
use pilaster::prelude::*;
use pilaster::ugrid::Input;
use pilaster_apps::orography::{Orography, surface_heights};
use std::path::Path;

pub fn mesh_of(name: impl AsRef<Path>) -> Mesh {
    let surface = pilaster_apps::spec::surface(name.as_ref()).unwrap();
    Mesh::new(&Context::serial(), &surface, &Levels::uniform(1, 3e4).unwrap()).unwrap()
}

pub fn corners(ground: &Orography, mesh: &Mesh) -> pilaster::Result<Vec<f64>> {
    Ok(ground.raise(mesh)?.ground().gather().unwrap().concat())
}

pub fn read(file: &Dataset, mesh: &str) -> pilaster::Result<Vec<f64>> {
    let folder = tempfile::tempdir().unwrap();
    file.write(&folder.path().join("ground.nc")).unwrap();
    corners(&Orography::new(folder.path().join("ground.nc")), &mesh_of(mesh))
}

pub fn smooth(at: Vec3) -> f64 {
    1000.0 + 600.0 * at[0] + 300.0 * at[1] - 100.0 * at[2]
}

pub fn steps(first: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|i| first + step * i as f64).collect()
}

/// A variable `z` with its latitude first, or else its longitude.
pub fn grid(
    axes: &[Vec<f64>; 2],
    by_rows: bool,
    units: &str,
    value: impl Fn(Vec3, usize) -> f64,
) -> Dataset {
    let mut file = Dataset::new();
    file.time(0.0).unwrap();
    for ((name, units), values) in
        [("lon", "degrees_east"), ("lat", "degrees_north")].into_iter().zip(axes)
    {
        file.dimension(name, values.len()).unwrap();
        file.variable(name, &[name], values.clone(), &[("units", units)]).unwrap();
    }
    let [width, height] = axes.each_ref().map(Vec::len);
    let values = (0..width * height).map(|at| {
        let (i, j) = if by_rows { (at % width, at / width) } else { (at / height, at % height) };
        value(Vec3::from_lon_lat(axes[0][i].to_radians(), axes[1][j].to_radians()), i + j)
    });
    let dimensions = if by_rows { ["time", "lat", "lon"] } else { ["time", "lon", "lat"] };
    file.variable("z", &dimensions, values.collect(), &[("units", units)]).unwrap();
    file
}

#[test]
fn a_grid_gives_one_ground_however_it_is_laid_out() {
    let (from_zero, northwards) = (steps(0.0, 2.0, 180), steps(-90.0, 2.0, 91));
    let usual = grid(&[from_zero.clone(), northwards.clone()], true, "m", |at, _| smooth(at));
    let [coarse, fine] = ["C12", "C24"].map(|mesh| {
        distance(
            &read(&usual, mesh).unwrap(),
            &mesh_of(mesh).sample_ground(smooth).gather().unwrap().concat(),
        )
    });
    // The means over columns and then at nodes are of second order, but for the panels' edges.
    assert!(fine < 0.4 * coarse, "{coarse}, {fine}");
    let plain = read(&usual, "C12").unwrap();
    for axes in [
        [steps(-180.0, 2.0, 181), northwards.clone()],
        [from_zero.clone(), steps(90.0, -2.0, 91)],
        [steps(359.0, -2.0, 180), steps(-89.0, 2.0, 90)],
    ] {
        for (by_rows, units, scale) in [(true, "m**2 s**-2", 9.80665), (false, "km", 1e-3)] {
            let ours =
                read(&grid(&axes, by_rows, units, |at, _| scale * smooth(at)), "C12").unwrap();
            assert!(distance(&ours, &plain) < 1e-5, "{units}: {}", distance(&ours, &plain));
        }
    }
    // Packed, and with noise on the grid's own scale, which the means must take out.
    let mut packed = grid(&[from_zero, northwards], true, "m", |at, i| {
        (2.0 * smooth(at) - 100.0).round() + [800.0, -800.0][i % 2]
    });
    packed.annotate("z", "scale_factor", Attribute::Double(0.5)).unwrap();
    packed.annotate("z", "add_offset", Attribute::Double(50.0)).unwrap();
    assert!(distance(&read(&packed, "C12").unwrap(), &plain) < 5e-3);
}

#[test]
fn a_grid_that_cannot_serve_is_refused_with_the_cause() {
    let globe = [steps(0.0, 10.0, 36), steps(-85.0, 10.0, 18)];
    let mut gaps = grid(&globe, true, "m", |at, _| if at[2] > 0.9 { -999.0 } else { 5.0 });
    gaps.annotate("z", "_FillValue", Attribute::Double(-999.0)).unwrap();
    let mut invalid = grid(&globe, true, "m", |at, _| if at[2] > 0.9 { -999.0 } else { 5.0 });
    invalid.annotate("z", "valid_min", Attribute::Double(-500.0)).unwrap();
    for (file, mesh, cause) in [
        (gaps, "C2", "has a gap"),
        (invalid, "C2", "has a gap"),
        (grid(&globe, true, "m", |_, _| 4e4), "C2", "reaches the lid"),
        (grid(&globe, true, "m", |_, _| -32_768.0), "C2", "need a _FillValue"),
        (grid(&globe, true, "Pa", |_, _| 1.0), "C2", "must be in m"),
        (grid(&globe, true, "", |_, _| 1.0), "C2", "has no units"),
        (grid(&globe, true, "m", |_, _| 1.0), "walled:2x2:1000", "the mesh is a plane"),
        (
            grid(&[steps(-20.0, 1.0, 40), globe[1].clone()], true, "m", |_, _| 1.0),
            "C2",
            "does not cover",
        ),
        (
            grid(&[globe[0].clone(), steps(-60.0, 1.0, 140)], true, "m", |_, _| 1.0),
            "C2",
            "does not cover",
        ),
    ] {
        let error = read(&file, mesh).unwrap_err();
        assert!(error.status() == 2 && error.to_string().contains(cause), "{cause}: {error}");
    }
}

/// C3 with its faces in reverse, each with its own nodes, and a variable on its faces or its nodes.
pub fn on_a_mesh(place: &str, turn: f64, value: impl Fn(Vec3) -> f64) -> Dataset {
    let (sphere, mut file) = (Surface::cubed_sphere(3).unwrap(), Dataset::new());
    let charts = || (0..54).rev().map(|face| sphere.chart(face));
    let nodes: Vec<Vec3> =
        charts().flat_map(|chart| [1, 0, 3, 2].map(|at| chart.corners()[at])).collect();
    for (name, length) in [("node", 216), ("cell", 54), ("four", 4)] {
        file.dimension(name, length).unwrap();
    }
    let topology = [
        ("cf_role", "mesh_topology"),
        ("node_coordinates", "lon lat"),
        ("face_node_connectivity", "f"),
    ];
    file.variable("mesh", &[], vec![0.0], &topology).unwrap();
    file.variable("f", &["cell", "four"], steps(0.0, 1.0, 216), &[]).unwrap();
    let (lon, lat) = nodes.iter().map(|node| (node.lon_lat().0 + turn, node.lon_lat().1)).unzip();
    file.variable("lon", &["node"], lon, &[("units", "radians")]).unwrap();
    file.variable("lat", &["node"], lat, &[("units", "radians")]).unwrap();
    let points =
        if place == "node" { nodes } else { charts().map(|chart| chart.centre()).collect() };
    file.variable("orog", &[place], points.into_iter().map(value).collect(), &[]).unwrap();
    file
}

#[test]
fn heights_on_a_mesh_go_to_their_own_places_and_to_no_other_mesh() {
    let (mesh, sphere) = (mesh_of("C3"), Surface::cubed_sphere(3).unwrap());
    let exact = mesh.sample_ground(smooth).gather().unwrap().concat();
    assert!(distance(&read(&on_a_mesh("node", 0.0, smooth), "C3").unwrap(), &exact) < 1e-14);
    let mean = |node: Vec3| {
        let touching = (0..54)
            .map(|face| sphere.chart(face))
            .filter(|it| it.corners().iter().any(|&at| (at - node).norm() < 1e-9));
        let heights: Vec<f64> = touching.map(|chart| smooth(chart.centre())).collect();
        heights.iter().sum::<f64>() / heights.len() as f64
    };
    let means = mesh.sample_ground(mean).gather().unwrap().concat();
    assert!(distance(&read(&on_a_mesh("cell", 0.0, smooth), "C3").unwrap(), &means) < 1e-14);
    for place in ["node", "cell"] {
        for (file, mesh, cause) in [
            (on_a_mesh(place, 0.0, smooth), "C4", "another mesh, of 54 columns"),
            (on_a_mesh(place, 0.1, smooth), "C3", "has no face like"),
            (on_a_mesh(place, 0.0, |at| at[2].sqrt()), "C3", "has gaps"),
        ] {
            assert!(read(&file, mesh).unwrap_err().to_string().contains(cause), "{cause}");
        }
    }
}

#[test]
fn smoothing_and_the_floor_do_as_they_say() {
    // Ridges two kilometres from crest to trough, on columns of one: a pass of 1-2-1 halves a wave of four columns.
    let (mesh, mut ground) = (mesh_of("periodic:40x1:1000"), Orography::new("Schaer:100"));
    let crest = |ground: &Orography| values(&surface_heights(&ground.raise(&mesh).unwrap()));
    let rough = crest(&ground);
    ground.smoothing = 1;
    let expected: Vec<f64> = (0..40)
        .map(|i| 0.25 * (rough[(i + 39) % 40] + 2.0 * rough[i] + rough[(i + 1) % 40]))
        .collect();
    assert!(distance(&crest(&ground), &expected) < 1e-14);
    (ground.source, ground.floor) = ("schaer:-100".into(), Some(0.0));
    assert!(crest(&ground).iter().all(|&height| height == 0.0));
}

#[test]
fn the_earth_s_orography_has_its_peak() {
    let Some(path) = real_mesh("qrparm.orog.ugrid.nc") else { return };
    for mesh in [mesh_of(&path), mesh_of("C12")] {
        let peak = corners(&Orography::new(&path), &mesh).unwrap().into_iter().fold(0.0, f64::max);
        assert!((peak - 3214.0).abs() < 0.5, "{peak}");
    }
}

#[test]
fn the_command_names_a_bad_ground_and_warns_of_a_steep_one() {
    for (flags, status, cause) in [
        ("--orography ridges", 2, "give its height"),
        ("--orography ridges:40000", 2, "reaches the lid"),
        ("--orography ridges:nan", 2, "not a finite number"),
        ("--orography alps", 2, "no such file"),
        ("--orography schaer:250", 2, "needs a planar mesh"),
        ("--orography-smoothing 2", 2, "add --orography"),
        ("--orography ridges:-4000", 0, "--orography-floor 0"),
        ("--orography ridges:15000 --dt 40000", 0, "effective slope"),
    ] {
        assert_ends(&pilaster(&format!("solve --mesh C6 --layers 5 {flags}"), &[]), status, cause);
    }
}

#[test]
fn a_state_that_has_lost_its_corners_runs_on_its_own_ground_alone() {
    let folder = tempfile::tempdir().unwrap();
    let (path, words) = (
        folder.path().join("mine.nc"),
        "run baroclinic-wave --mesh C1 --layers 2 --levels uniform --steps 0 --initial",
    );
    let ground =
        values(&surface_heights(&Orography::new("ridges:2000").raise(&mesh_of("C1")).unwrap()));
    let mut file = crate::initial::plain(300.0, "K");
    file.variable("layer", &["layer"], vec![7500.0, 22_500.0], &[("formula_terms", "a: layer")])
        .unwrap();
    file.write(&path).unwrap();
    assert_ends(&pilaster(words, &[&path]), 2, "a ground that it does not hold");
    file.variable("surface_altitude", &["face"], ground, &[]).unwrap();
    file.write(&path).unwrap();
    for (ground, status, cause) in
        [("flat", 2, "another ground"), ("ridges:500", 2, "another ground"), ("ridges:2000", 0, "")]
    {
        assert_ends(&pilaster(words, &[&path, &"--orography", &ground]), status, cause);
    }
    file.dimension("corner", 4).unwrap();
    file.variable("ground_corners", &["face", "corner"], vec![1.0; 24], &[]).unwrap();
    file.write(&path).unwrap();
    assert_ends(&pilaster(words, &[&path]), 2, "disagree");
}

#[test]
fn a_run_s_files_carry_its_ground() {
    let folder = tempfile::tempdir().unwrap();
    let [source, out, hilly, flat] =
        ["z.nc", "out", "hilly.nc", "flat.nc"].map(|name| folder.path().join(name));
    grid(&[steps(0.0, 10.0, 36), steps(-85.0, 10.0, 18)], true, "m", |at, _| smooth(at))
        .write(&source)
        .unwrap();
    let whole = json(&format!("{SMALL} --steps 3 --orography"), &[&source, &"--output", &out]);
    json(&format!("{SMALL} --steps 1 --orography"), &[&source, &"--checkpoint", &hilly]);
    json(&format!("{SMALL} --steps 1 --checkpoint"), &[&flat]);
    let resume = format!("{SMALL} --steps 3 --restart");
    assert_eq!(json(&resume, &[&hilly, &"--orography", &source])["checksum"], whole["checksum"]);
    assert_ends(&pilaster(&resume, &[&flat, &"--orography", &source]), 2, "from flat ground");
    std::fs::remove_file(&source).unwrap();
    assert_eq!(json(&resume, &[&hilly])["checksum"], whole["checksum"]);
    assert_eq!(json(&resume, &[&hilly, &"--orography", &source])["checksum"], whole["checksum"]);
    assert_ends(&pilaster(&resume, &[&flat, &"--orography", &source]), 2, "there is no orography");
    for other in ["flat", "ridges:1000"] {
        assert_ends(&pilaster(&resume, &[&hilly, &"--orography", &other]), 2, "another ground");
    }

    let state = out.join("state-000003.nc");
    let file = Input::open(&state).unwrap();
    assert_eq!(
        file.annotation("level", "formula_terms").unwrap(),
        "a: level b: level_b orog: surface_altitude"
    );
    let [ground, shares, at_sea] = ["surface_altitude", "level_b", "sea_level_pressure"]
        .map(|name| file.values(name).unwrap());
    assert!(
        (shares[0], shares[5]) == (1.0, 0.0)
            && ground.iter().all(|height| (300.0..1700.0).contains(height))
    );
    assert!(
        at_sea.iter().all(|pressure| (pressure - 1e5).abs() < 1.5e3)
            && out.join("upward-wind-slice-000003.png").exists()
    );
    let again = json(&format!("{SMALL} --steps 0 --initial"), &[&state]);
    assert_eq!(again["min_surface_pressure"], whole["min_surface_pressure"]);
}
