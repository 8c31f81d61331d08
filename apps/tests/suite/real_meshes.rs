//! Other people's mesh files, from the folder that `PILASTER_TEST_MESHES` names.

use crate::common::*;

pub const SOLVABLE: [(&str, usize, usize); 11] = [
    ("mesh_C16_MG.nc", 1536, 4),
    ("mesh_C32_MG.nc", 6144, 4),
    ("mesh_C24.nc", 3456, 4),
    ("outCSne30.ug", 5400, 2),
    ("scrip-outCSne8.nc", 384, 4),
    ("mesh_C1.nc", 6, 1),
    ("mesh_LAM50x50-2x2.nc", 2500, 2),
    ("mesh_BiP40x40-5x5.nc", 1600, 4),
    ("mesh_BiP4x128-400x400.nc", 512, 3),
    ("mesh_BiP2x2-50000x50000.nc", 4, 2),
    ("mesh_trench_x.nc", 64, 4),
];

#[test]
fn each_mesh_solves_with_the_levels_that_it_has() {
    for (name, columns, levels) in SOLVABLE {
        let Some(path) = real_mesh(name) else { return };
        let result = json("solve --solver schur-mg --mesh", &[&path]);
        assert_eq!(
            (&result["cells"], &result["multigrid_levels"]),
            (&(30 * columns).into(), &levels.into()),
            "{name}"
        );
        assert!(
            result["true_residual"].as_f64().unwrap() <= 1e-6
                && result["iterations"].as_u64().unwrap() <= 25,
            "{name}: {result}"
        );
    }
}

#[test]
fn the_fast_solver_converges_on_each_mesh() {
    for path in SOLVABLE.iter().filter_map(|mesh| real_mesh(mesh.0)) {
        assert!(
            json("solve --solver fast --mesh", &[&path])["true_residual"].as_f64().unwrap() <= 1e-6,
            "{}",
            path.display()
        );
    }
}

#[test]
fn files_of_regular_meshes_behave_as_the_built_in_ones() {
    let twins = [
        ("mesh_C24.nc", "C24"),
        ("mesh_BiP2x2-50000x50000.nc", "periodic:2x2:50000"),
        ("mesh_BiP4x128-400x400.nc", "periodic:4x128:400"),
    ];
    for (name, twin) in twins {
        let Some(path) = real_mesh(name) else { return };
        let [file, built_in] =
            [path, twin.into()].map(|mesh| solve(&problem(mesh, 30, 3600.0), "schur-mg", 1e-6));
        assert_eq!(file.report.iterations(), built_in.report.iterations(), "{name}");
        let [ours, theirs] =
            [file, built_in].map(|solution| rms(values(&solution.increment.air.density)));
        assert!((ours / theirs - 1.0).abs() < 1e-5, "{name}");
    }
}

#[test]
fn a_partition_and_hexagons_are_refused() {
    for (name, cause) in [
        ("mesh_C6_partition_0-6.nc", "pass the whole mesh"),
        ("hexagons.nc", "face 0 (counted from 0) has 6 corners"),
    ] {
        let Some(path) = real_mesh(name) else { return };
        assert_ends(&pilaster("solve --mesh", &[&path]), 2, cause);
    }
}
