//! Levels that follow a ground: their geometry, the solvers and the model.

use crate::common::*;
use crate::tracers::assert_kept;
use crate::validation::{assert_within, extremes, run_to, started};
use pilaster::fe::{Point, Points};
use pilaster::prelude::*;
use pilaster_apps::linear::{ALL_SOLVERS, Implicit, Problem};
use pilaster_apps::model::{Model, TracerConfig};
use pilaster_apps::orography::Orography;
use pilaster_kernels::atmospheres::{baroclinic, sample_air};
use pilaster_kernels::linear::forcing::{Waves, density_forcing};
use std::f64::consts::TAU;

/// The position, its three derivatives, and the three normals, at a point of each cell.
#[kernel]
fn map_at(y: Write<Multi<W3, 21>>, height: Write<Wtheta>, column: Column, point: Point) {
    for k in y.layers() {
        let map = column.jacobian(k, &point);
        let ([a, b, c], [d, e, f]) =
            (map.columns(), [Face::East, Face::North, Face::Top].map(|face| map.normal(face)));
        let all = [map.position(), a, b, c, d, e, f];
        y[k] = std::array::from_fn(|at| all[at / 3][at % 3]);
    }
    for k in y.levels() {
        height[k] = column.heights()[k];
    }
}

#[test]
fn a_kernel_s_heights_and_jacobian_follow_the_ground() {
    let mesh = problem_over("ridges:15000", "C3", 1, 60.0).geometry.mesh.clone();
    let (mut field, mut heights) = (Field::zeros(&mesh), Field::zeros(&mesh));
    let mut vectors = |at: [f64; 3]| -> Vec<Vec3> {
        let mut point = Points::gauss(1)[0];
        point.at = at;
        map_at(&mut field, &mut heights, point).run();
        values(&field).as_chunks().0.iter().copied().map(Vec3).collect()
    };
    let (here, corner) = (vectors([0.3, 0.6, 0.2]), vectors([1.0, 0.0, 0.0]));
    for axis in 0..3 {
        let [behind, ahead] = [-1e-4, 1e-4].map(|step| {
            let mut at = [0.3, 0.6, 0.2];
            at[axis] += step;
            vectors(at)
        });
        for cell in (0..here.len()).step_by(7) {
            let [slope, next, last] = [0, 1, 2].map(|turn| here[cell + 1 + (axis + turn) % 3]);
            assert!((5e3 * (ahead[cell] - behind[cell]) - slope).norm() < 1e-8 * slope.norm());
            assert!(
                (next.cross(last) - here[cell + 4 + axis]).norm() < 1e-12 * next.cross(last).norm()
            );
        }
    }
    for (column, ground) in mesh.ground().gather().unwrap().into_iter().enumerate() {
        assert!((corner[7 * column].norm() - 6_371_229.0 - ground[1]).abs() < 1e-6);
        let levels = &values(&heights)[2 * column..];
        assert!((levels[0] - ground.iter().sum::<f64>() / 4.0).abs() < 1e-9 && levels[1] == 30e3);
    }
}

#[test]
fn a_ground_at_zero_gives_the_flat_answer() {
    let [flat, level] = ["flat", "ridges:0"].map(|ground| problem_over(ground, "C4", 9, 3600.0));
    assert!(level.geometry.relief.is_some() && flat.geometry.relief.is_none());
    for (solver, _) in ALL_SOLVERS {
        let [flat, level] = [&flat, &level]
            .map(|problem| values(&solve(problem, solver, 1e-12).increment.air.exner));
        assert!(distance(&level, &flat) < 1e-11, "{solver}: {}", distance(&level, &flat));
    }
    let [flat, level] = ["flat", "ridges:0"].map(|ground| {
        let mut model = started("held-suarez", |case| {
            (case.mesh, case.orography, case.physics.viscosity) =
                ("C4".into(), Some(ground.into()), 10.0);
            case.tolerance = Some(1e-10);
        });
        run_to(&mut model, 3600.0);
        values(&model.state.flux.side)
    });
    // The mass matrix is solved to 10⁻⁶, and the wind is carried in single precision.
    assert!(distance(&level, &flat) < 1e-7, "{}", distance(&level, &flat));
}

/// The standard problem within walls, over a ground that is given in phases of a wave of eight columns.
fn patch(
    [columns, layers]: [usize; 2],
    spacing: f64,
    dt: f64,
    ground: impl Fn(f64, f64) -> f64 + Sync,
) -> Problem {
    let surface = Surface::plane([columns; 2], [columns as f64 * spacing; 2], [false; 2]).unwrap();
    let mesh =
        Mesh::new(&Context::serial(), &surface, &Levels::quadratic(layers, 30e3).unwrap()).unwrap();
    let wave = TAU / (8.0 * spacing);
    let ground = mesh.sample_ground(|at| ground(wave * at[0], wave * at[1]));
    Problem::standard(&surface, &mesh.with_ground(&ground).unwrap(), Implicit::centred(dt)).unwrap()
}

/// The independent implementation's patch, but for the shape of the ridges, which it does not give.
fn patch_at_45_north(spacing: f64, slope: f64, dt: f64) -> Problem {
    let height = slope * 8.0 * spacing / TAU;
    let mut problem =
        patch([32, 30], spacing, dt, |x, y| height * (1.0 + x.sin() * (0.5 * y).cos()));
    let atmosphere = |_: Vec3, z: f64| baroclinic(Vec3([1.0, 0.0, 1.0]).unit(), z).0;
    let waves = Waves::planar(Vec3([32.0 * spacing, 32.0 * spacing, 0.0]));
    let vertical = Profile::of_layers(&problem.geometry.mesh, Waves::vertical);
    let (air, forcing) = (&mut problem.air, &mut problem.residual.air.density);
    invoke! {
        sample_air(&mut air.theta, &mut air.density, &mut air.exner, &atmosphere);
        density_forcing(forcing, &air.density, &waves, &vertical);
    }
    problem
}

#[test]
fn every_solver_gives_one_answer_on_steep_ground_with_all_four_residuals() {
    for (spacing, slope, dt) in [(500.0, 2.0, 20.0), (96e3, 0.03, 3600.0)] {
        let height = slope * spacing * 2f64.sqrt();
        let mut problem = patch([8, 12], spacing, dt, |x, y| height * (1.0 + (x + 0.7 * y).sin()));
        invoke! {
            randomise(&mut problem.residual.air.theta, 1);
            scale(&mut problem.residual.air.theta, 0.1);
        }
        let answer = |solver| values(&solve(&problem, solver, 1e-11).increment.flux.side);
        let expected = answer("schur-mg");
        for solver in reduced_solvers() {
            assert!(distance(&answer(solver), &expected) < 1e-8, "{solver} at a slope of {slope}");
        }
        // It has θ′ in place of N², and so differs by a discretisation error.
        assert!(
            distance(&answer("schur-mg-4x4"), &expected) < 0.1,
            "{}",
            distance(&answer("schur-mg-4x4"), &expected)
        );
    }
}

/// The counts are an independent implementation's, to 10⁻⁶ and perhaps to 10⁻¹², for `schur-mg` and `hybrid-mg`.
fn check_counts(what: &str, problem: &Problem, expected: [&[usize]; 2]) {
    for (solver, expected) in ["schur-mg", "hybrid-mg"].into_iter().zip(expected) {
        let residuals = solve(problem, solver, 1e-12).report.residuals;
        let ours =
            [1e-6, 1e-12].map(|goal| 1 + residuals.iter().position(|&it| it <= goal).unwrap());
        let slope = problem.system().effective_slope();
        println!(
            "{what}, {solver}: {ours:?} iterations, for {expected:?}, at an effective slope of {slope:.2}"
        );
        assert!(
            ours.iter().zip(expected).all(|(ours, theirs)| *ours <= *theirs + 2),
            "{what}, {solver}: {ours:?}"
        );
    }
}

#[test]
fn ridges_cost_few_iterations() {
    let problem = problem_over("ridges:6000", "C24", 30, 3600.0);
    assert!((problem.system().effective_slope() - 0.14).abs() < 0.01);
    check_counts("C24", &problem, [&[9, 17], &[7, 12]]);
}

#[test]
#[ignore = "validation"]
fn validation_of_iterations_on_slopes() {
    check_counts("C96", &problem_over("ridges:6000", "C96", 30, 3600.0), [&[9, 19], &[7, 14]]);
    if let Some(file) = real_mesh("qrparm.orog.ugrid.nc") {
        check_counts(
            "the Earth",
            &problem_over(file.to_str().unwrap(), &file, 30, 3600.0),
            [&[8, 15], &[5, 11]],
        );
    }
    let check = |spacing: f64, dt, slope: f64, effective: f64, expected: [&[usize]; 2]| {
        let problem = patch_at_45_north(spacing, slope, dt);
        assert!((problem.system().effective_slope() / effective - 1.0).abs() < 0.02);
        check_counts(&format!("{spacing} m at {effective}"), &problem, expected);
    };
    check(96e3, 3600.0, 0.04, 0.87, [&[8, 18], &[7, 13]]);
    check(500.0, 20.0, 0.115, 0.1, [&[8, 17], &[5, 11]]);
    check(500.0, 20.0, 0.573, 0.5, [&[8, 18], &[5, 13]]);
    check(500.0, 20.0, 1.145, 1.0, [&[9, 19], &[6, 16]]);
    // Here `schur-mg` takes 35 to 10⁻¹², for their 32. Other ridges of this slope take 32 to 42.
    check(500.0, 20.0, 2.29, 2.0, [&[16], &[10, 23]]);
    check(5e3, 300.0, 1.1, 2.3, [&[20, 36], &[13, 27]]);
}

/// The strongest wind of any step, in air that starts at rest.
fn spurious_wind(ground: &str, mesh: &str, dt: f64, days: f64) -> f64 {
    let mut model = started("dcmip-2-0-0", |case| {
        (case.mesh, case.dt, case.orography) = (mesh.into(), dt, Some(ground.into()))
    });
    let mut strongest = 0.0f64;
    while model.time() < days * 86_400.0 {
        let next = model.time() + dt;
        run_to(&mut model, next);
        strongest = strongest.max(model.diagnose().max_wind);
    }
    assert_within(
        &format!("rest over {ground} at {mesh}, {dt} s, {days} days (m/s)"),
        strongest,
        0.0..=1.0,
    );
    strongest
}

#[test]
fn air_over_a_mountain_stays_nearer_rest_on_a_finer_mesh() {
    let [coarse, fine] =
        ["C12", "C24"].map(|mesh| spurious_wind("gaussian:2000", mesh, 7200.0, 2.0));
    assert!(fine < coarse && coarse < 0.02, "{coarse}, {fine}");
}

#[test]
#[ignore = "validation"]
fn validation_of_rest_over_a_mountain() {
    spurious_wind("dcmip:2000", "C24", 600.0, 6.0);
    // The mountain's ripples are three columns long at C24, which sees half their height. The error is
    // the pressure gradient's, so a longer step leaves it as it is.
    let [coarse, fine] = ["C48", "C96"].map(|mesh| spurious_wind("dcmip:2000", mesh, 3600.0, 6.0));
    assert!(fine < 0.5 * coarse, "{coarse}, {fine}");
}

/// The upward wind of each column at a true height.
fn upward_wind_at(model: &Model, height: f64) -> Vec<f64> {
    let mut heights = Field::<W3>::zeros(model.mesh());
    heights.fill(|place| place.height);
    let (heights, wind, layers) =
        (values(&heights), values(&model.snapshot().wind[2]), model.mesh().layers());
    let column = |(z, w): (&[f64], &[f64])| {
        let k = z.partition_point(|&z| z < height) - 1;
        w[k] + (w[k + 1] - w[k]) * (height - z[k]) / (z[k + 1] - z[k])
    };
    heights.chunks(layers).zip(wind.chunks(layers)).map(column).collect()
}

/// The extremes are those of steady linear theory.
fn check_schaer(seconds: f64, expected: &[(f64, f64, f64)]) {
    let mut model = started("schaer-mountain", |case| {
        case.tracers = (0..2).map(TracerConfig::for_testing).collect()
    });
    run_to(&mut model, seconds);
    assert_kept(&model);
    for &(height, least, greatest) in expected {
        let wind = upward_wind_at(&model, height);
        let (low, high) = extremes(wind.iter().copied());
        assert_within(&format!("Schär, least w at {height} m"), low, least - 0.06..=least + 0.06);
        assert_within(
            &format!("Schär, greatest w at {height} m"),
            high,
            greatest - 0.06..=greatest + 0.06,
        );
        // This filter keeps all of a wave of two columns, and 2% of the ridges' own.
        let zigzag = wind
            .windows(5)
            .map(|w| (w[0] - 4.0 * w[1] + 6.0 * w[2] - 4.0 * w[3] + w[4]).abs() / 16.0);
        assert_within("  its shortest waves", zigzag.fold(0.0, f64::max), 0.0..=0.015);
    }
}

#[test]
fn waves_rise_over_the_ridges_of_schaer() {
    check_schaer(3600.0, &[(2e3, -0.49, 0.14)]);
}

#[test]
#[ignore = "validation"]
fn validation_of_the_ridges_of_schaer() {
    check_schaer(18_000.0, &[(2e3, -0.49, 0.14), (4e3, -0.15, 0.38), (6e3, -0.34, 0.28)]);
}

#[test]
fn the_mountain_wave_s_state_is_steady_without_its_mountain() {
    let [flat, raised] = ["flat", "gaussian:2000"].map(|ground| {
        let mut model = started("mountain-wave", |case| {
            (case.mesh, case.dt) = ("C12".into(), 3600.0);
            case.set_ground(Some(Orography::new(ground)));
        });
        let (low, high) = extremes(values(&model.snapshot().sea_level_pressure));
        // 930 hPa at the poles, and 1043 on the equator.
        assert!((low - 93e3).abs() < 150.0 && (high - 104.27e3).abs() < 500.0, "{low}, {high}");
        run_to(&mut model, 86_400.0);
        extremes(values(&model.snapshot().wind[1]).into_iter().map(f64::abs)).1
    });
    assert!(flat < 0.5 && raised > 5.0, "{flat}, {raised}");
}

#[test]
#[ignore = "validation"]
fn validation_of_held_suarez_over_the_earth() {
    let Some(file) = real_mesh("qrparm.orog.ugrid.nc") else { return };
    let mut model = started("held-suarez", |case| {
        (case.mesh, case.orography) = (file.clone(), Some(file));
        case.tracers = (0..2).map(TracerConfig::for_testing).collect();
    });
    run_to(&mut model, 30.0 * 86_400.0);
    assert_kept(&model);
    assert_within(
        "Held–Suarez over the Earth, strongest wind (m/s)",
        model.diagnose().max_wind,
        20.0..=100.0,
    );
}
