//! What the pictures and the grid in longitude and latitude show.

use crate::common::*;
use pilaster::netcdf::Dataset;
use pilaster::prelude::*;
use pilaster::ugrid::Input;
use std::path::Path;

/// The colours within a picture's axes.
fn colours(path: &Path) -> Vec<[u8; 3]> {
    let file = std::io::BufReader::new(std::fs::File::open(path).unwrap());
    let (mut reader, mut bytes) =
        (png::Decoder::new(file).read_info().unwrap(), vec![0; 3 * 1000 * 520]);
    reader.next_frame(&mut bytes).unwrap();
    bytes
        .as_chunks()
        .0
        .chunks(1000)
        .take(455)
        .skip(45)
        .flat_map(|row| row[80..850].to_vec())
        .collect()
}

#[test]
fn air_at_rest_over_mountains_has_no_stripes_and_a_pressure_has_a_plain_scale() {
    let folder = tempfile::tempdir().unwrap();
    for case in ["mountain-wave", "dcmip-2-0-0"] {
        json(&format!("run {case} --mesh C24 --steps 0 --overwrite --output"), &[&folder.path()]);
        let slice = colours(&folder.path().join("theta-slice-000000.png"));
        // Each point of the air, and the one four pixels below it.
        let pairs = slice
            .iter()
            .zip(&slice[4 * 770..])
            .filter(|(a, b)| ![**a, **b].contains(&[70, 60, 50]));
        let changes = Vec::from_iter(pairs.map(|(a, b)| a[1].abs_diff(b[1])));
        let steepest = changes.iter().max().unwrap();
        assert!(changes.len() > 250_000 && *steepest <= 3, "{case}: {steepest}");
    }
    // On a plain scale red and green both fall all the way, so nothing is redder than it is green.
    let pressure = colours(&folder.path().join("surface-pressure-000000.png"));
    assert!(pressure.iter().all(|&[red, green, _]| red <= green.saturating_add(6)));
    assert!(pressure.iter().any(|it| it[1] < 60) && pressure.iter().any(|it| it[1] > 230));
}

#[test]
fn a_long_history_is_plotted_whole() {
    let folder = tempfile::tempdir().unwrap();
    let result = json(
        "compare schur-mg hybrid-mg hybrid-line --mesh C8 --layers 5 --dt 43200 --output",
        &[&folder.path()],
    );
    let counts = [0, 1, 2].map(|row| result["rows"][row]["iterations"].as_u64().unwrap() as usize);
    assert!(counts[2] > 5 * counts[0].max(counts[1]), "{counts:?}");
    let plot = std::fs::read_to_string(folder.path().join("residual-by-iteration.svg")).unwrap();
    let longest = plot
        .lines()
        .filter(|it| it.starts_with("<polyline"))
        .map(|it| it.matches(',').count())
        .max();
    assert!(longest >= Some(counts[2]), "{longest:?} of {counts:?}");
}

#[test]
fn a_wind_across_the_pole_keeps_its_speed_on_the_grid() {
    let (folder, sphere, mut file) =
        (tempfile::tempdir().unwrap(), Surface::cubed_sphere(24).unwrap(), Dataset::new());
    let [path, out] = ["pole.nc", "out"].map(|it| folder.path().join(it));
    for (name, length) in [("face", 3456), ("layer", 2), ("level", 3)] {
        file.dimension(name, length).unwrap();
    }
    file.variable("theta", &["level", "face"], vec![300.0; 3 * 3456], &[]).unwrap();
    file.variable("exner", &["face", "layer"], [0.9, 0.5].repeat(3456), &[]).unwrap();
    // A solid body's turning about an axis through the equator.
    let wind = |(longitude, latitude): (f64, f64)| {
        [20.0 * latitude.sin() * longitude.cos(), -20.0 * longitude.sin()]
    };
    let names = ["eastward_wind", "northward_wind"];
    for (axis, name) in names.into_iter().enumerate() {
        let values =
            (0..3456).flat_map(|face| [wind(sphere.chart(face).centre().lon_lat())[axis]; 2]);
        file.variable(name, &["face", "layer"], values.collect(), &[]).unwrap();
    }
    file.write(&path).unwrap();
    let words = "run baroclinic-wave --mesh C24 --layers 2 --steps 0 --lon-lat 1.5 --pressure-levels 500 --initial";
    json(words, &[&path, &"--output", &out]);
    let grid = Input::open(&out.join("lon-lat-000000.nc")).unwrap();
    let [east, north] = ["lon", "lat"].map(|it| grid.values(it).unwrap());
    for (axis, name) in names.into_iter().enumerate() {
        for (point, found) in grid.values(name).unwrap().into_iter().enumerate() {
            let place = (east[point % 240].to_radians(), north[point / 240].to_radians());
            assert!((found - wind(place)[axis]).abs() < 0.1, "{name} at {place:?}: {found}");
        }
    }

    let [altitude, height, potential] =
        ["altitude", "height", "geopotential_height"].map(|it| grid.values(it).unwrap()[0]);
    assert_eq!(
        (height, grid.annotation("height", "standard_name").unwrap()),
        (altitude, "altitude".into())
    );
    // Gravity weakens with height, by about a thousandth at this one.
    assert!((0.997..0.9995).contains(&(potential / altitude)), "{potential}, {altitude}");
    assert_eq!(grid.annotation("time", "units_metadata"), None);
}
