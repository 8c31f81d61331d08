//! Meshes in other formats, and about other poles.

use pilaster::netcdf::{Attribute, Dataset};
use pilaster::{Result, Surface, Vec3, ugrid};

fn read(sizes: &[(&str, usize)], fill: impl FnOnce(&mut Dataset) -> Result<()>) -> Result<Surface> {
    let (folder, mut file) = (tempfile::tempdir().unwrap(), Dataset::new());
    sizes.iter().try_for_each(|&(name, length)| file.dimension(name, length))?;
    fill(&mut file).unwrap();
    file.write(&folder.path().join("mesh.nc"))?;
    ugrid::read_mesh(&folder.path().join("mesh.nc"))
}

#[test]
fn scrip_and_esmf_files_give_the_whole_sphere() {
    let sphere = Surface::cubed_sphere(2).unwrap();
    // The last corner comes twice, as SCRIP pads a row.
    let corners =
        (0..24).flat_map(|face| [0, 1, 2, 3, 3].map(|at| sphere.chart(face).corners()[at]));
    let (longitudes, latitudes): (Vec<_>, Vec<_>) = corners.map(Vec3::lon_lat).unzip();
    let scrip = read(&[("grid_size", 24), ("grid_corners", 5)], |file| {
        let (dimensions, units) = (["grid_size", "grid_corners"], [("units", "radians")]);
        file.variable("grid_corner_lon", &dimensions, longitudes.clone(), &units)?;
        file.variable("grid_corner_lat", &dimensions, latitudes.clone(), &units)
    });
    let esmf =
        read(&[("nodeCount", 120), ("coordDim", 2), ("elementCount", 24), ("most", 5)], |file| {
            let pairs = longitudes
                .iter()
                .zip(&latitudes)
                .flat_map(|(x, y)| [x.to_degrees(), y.to_degrees()]);
            file.variable(
                "nodeCoords",
                &["nodeCount", "coordDim"],
                pairs.collect(),
                &[("units", "degrees")],
            )?;
            let nodes = (1..=120).map(|node| if node % 5 == 0 { -1.0 } else { f64::from(node) });
            file.variable("elementConn", &["elementCount", "most"], nodes.collect(), &[])
        });
    for surface in [scrip.unwrap(), esmf.unwrap()] {
        for face in 0..24 {
            assert!((surface.chart(face).centre() - sphere.chart(face).centre()).norm() < 1e-14);
            assert!((0..4).all(|side| surface.across(face, side) == sphere.across(face, side)));
        }
    }
}

#[test]
fn other_formats_are_named() {
    for (clue, format) in
        [("connect1", "Exodus"), ("verticesOnCell", "MPAS"), ("corner_lons", "GEOS")]
    {
        let error = read(&[], |file| file.variable(clue, &[], vec![0.0], &[])).unwrap_err();
        assert!(error.status() == 2 && error.to_string().contains(format), "{error}");
    }
}

/// Where the corners (0°, 0°) and (90°, 0°) of a rotated face lie, in degrees.
fn rotated(names: [&str; 2], pole: &[(&str, f64)]) -> Result<[[f64; 2]; 2]> {
    let surface = read(&[("node", 4), ("face", 1)], |file| {
        let topology = [
            ("cf_role", "mesh_topology"),
            ("node_coordinates", "x y"),
            ("face_node_connectivity", "f"),
        ];
        file.variable("mesh", &[], vec![0.0], &topology)?;
        file.variable("f", &["face", "node"], vec![0.0, 1.0, 2.0, 3.0], &[])?;
        for (name, standard, values) in
            [("x", names[0], [0.0, 90.0, 90.0, 0.0]), ("y", names[1], [0.0, 0.0, 9.0, 9.0])]
        {
            let attributes =
                [("standard_name", standard), ("units", "degrees"), ("grid_mapping", "pole")];
            file.variable(name, &["node"], values.into(), &attributes)?;
        }
        file.variable(
            "pole",
            &[],
            vec![0.0],
            &[("grid_mapping_name", "rotated_latitude_longitude")],
        )?;
        pole.iter()
            .try_for_each(|&(name, angle)| file.annotate("pole", name, Attribute::Double(angle)))
    })?;
    let degrees = |angle: f64| (1e6 * angle.to_degrees()).round() / 1e6;
    Ok([0, 1]
        .map(|corner| <[f64; 2]>::from(surface.chart(0).corners()[corner].lon_lat()).map(degrees)))
}

#[test]
fn a_rotated_pole_is_turned_back() {
    let pole = [
        ("grid_north_pole_longitude", 177.5),
        ("grid_north_pole_latitude", 37.5),
        ("north_pole_grid_longitude", 90.0),
    ];
    let grid = ["grid_longitude", "grid_latitude"];
    assert_eq!(rotated(grid, &pole[..2]).unwrap(), [[-2.5, 52.5], [87.5, 0.0]]);
    assert_eq!(rotated(grid, &pole).unwrap(), [[-92.5, 0.0], [-2.5, 52.5]]);
    assert_eq!(rotated(["longitude", "latitude"], &pole).unwrap(), [[0.0, 0.0], [90.0, 0.0]]);
    assert!(
        rotated(grid, &pole[..1]).unwrap_err().to_string().contains("no grid_north_pole_latitude")
    );
}
