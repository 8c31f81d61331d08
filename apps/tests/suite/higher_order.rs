//! The linear system at orders above 0, against golden values, a known solution and the lowest order.

use crate::common::*;
use pilaster::netcdf::Dataset;
use pilaster::prelude::*;
use pilaster::ugrid::Input;
use pilaster_apps::linear::higher_order::{Increment, Order, Problem};
use pilaster_apps::linear::{Implicit, Solution, SolverConfig};
use pilaster_apps::spec;
use serde_json::Value;
use std::path::Path;

const SOLVERS: [&str; 3] = ["schur-mg", "hybrid-mg", "fast"];

fn mesh_of(surface: &Surface, layers: usize) -> Mesh {
    Mesh::new(&Context::serial(), surface, &Levels::quadratic(layers, 30e3).unwrap()).unwrap()
}

fn posed(surface: &Surface, order: &str, layers: usize, dt: f64) -> Problem {
    let (mesh, order) = (mesh_of(surface, layers), order.parse().unwrap());
    Problem::standard(surface, &mesh, order, Implicit::centred(dt)).unwrap()
}

fn named(mesh: &str) -> Surface {
    spec::surface(Path::new(mesh)).unwrap()
}

fn solved(problem: &Problem, solver: &str, tolerance: f64) -> Solution<Increment> {
    let mut config = SolverConfig::named(solver).unwrap();
    config.outer.tolerance = tolerance;
    let solution = problem.solve(&config, |_, _| {}).unwrap();
    let (outcome, residual) = (solution.report.check(), solution.true_residual);
    assert!(
        outcome.is_ok() && residual < 10.0 * tolerance,
        "{solver} at order {} on {:?}: {outcome:?}, {residual:e}",
        problem.order(),
        solution.increment.density
    );
    solution
}

/// Each cell's mean Π′ and ρ′.
fn means(problem: &Problem, solver: &str) -> [Vec<f64>; 2] {
    problem.cell_means(&solved(problem, solver, 1e-11).increment).each_ref().map(values)
}

#[test]
fn every_solver_gives_the_golden_values() {
    let cases: Vec<Value> =
        serde_json::from_str(include_str!("../data/higher-order.json")).unwrap();
    for case in cases {
        let (name, layers) =
            (case["mesh"].as_str().unwrap(), case["layers"].as_u64().unwrap() as usize);
        let Some(path) = (if name.ends_with(".nc") { real_mesh(name) } else { Some(name.into()) })
        else {
            continue;
        };
        let (surface, order) =
            (spec::surface(&path).unwrap(), format!("{},{}", case["order"][0], case["order"][1]));
        let problem = posed(&surface, &order, layers, case["dt"].as_f64().unwrap());
        let (columns, [p, q]) = (surface.columns(), problem.order().both());
        let (lines, high) = (columns * (p + 1) * (p + 1), layers * (q + 1));
        for solver in SOLVERS {
            let x = solved(&problem, solver, 1e-12).increment;
            let Increment { mixed, density, .. } = &x;
            for (key, squares, count) in [
                (
                    "flux_side",
                    dot(&mixed.rim, &mixed.rim).run() + dot(&mixed.inner, &mixed.inner).run(),
                    2 * lines * high,
                ),
                ("flux_vertical", dot(&mixed.vertical, &mixed.vertical).run(), lines * (high - 1)),
                ("exner_increment", dot(&mixed.exner, &mixed.exner).run(), lines * high),
                ("density_increment", dot(density, density).run(), lines * high),
            ] {
                let error =
                    (squares / count as f64).sqrt() / case["rms"][key].as_f64().unwrap() - 1.0;
                assert!(
                    error.abs() < 1e-8,
                    "{solver} on {name} at order {order}: {key} is out by {error:e}"
                );
            }
            let means = problem.cell_means(&x).each_ref().map(values);
            for probe in case["probes"].as_array().unwrap() {
                let [lon, lat] =
                    ["lon", "lat"].map(|key| probe[key].as_f64().unwrap().to_radians());
                let is_there = |&face: &usize| {
                    (surface.chart(face).centre() - Vec3::from_lon_lat(lon, lat)).norm() < 1e-6
                };
                let cell = layers * (0..columns).find(is_there).unwrap()
                    + probe["layer"].as_u64().unwrap() as usize;
                for (key, found) in ["exner_increment", "density_increment"].into_iter().zip(&means)
                {
                    let error = (found[cell] - probe[key].as_f64().unwrap())
                        / case["rms"][key].as_f64().unwrap();
                    assert!(
                        error.abs() < 1e-8,
                        "{solver} on {name} at order {order}: {probe} is out by {error:e}"
                    );
                }
            }
        }
    }
}

/// The last rows have a smaller planet, to reach the paper's Courant number on a small mesh.
#[test]
fn iteration_counts_are_those_of_an_independent_implementation() {
    for (order, mesh, layers, shrink, schur, hybrid) in [
        ("1,0", "C12", 30, 1.0, [9, 18], [5, 10]),
        ("1", "C12", 15, 1.0, [10, 19], [5, 10]),
        ("2", "C8", 10, 1.0, [10, 20], [7, 12]),
        ("1", "C16", 15, 3.0, [10, 21], [6, 12]),
        ("2", "C8", 10, 4.0, [14, 25], [8, 15]),
    ] {
        let surface =
            named(mesh).with_radius(pilaster_kernels::constants::EARTH_RADIUS / shrink).unwrap();
        let problem = posed(&surface, order, layers, 3600.0);
        for (solver, expected) in [("schur-mg", schur), ("hybrid-mg", hybrid)] {
            let found = [1e-6, 1e-12]
                .map(|tolerance| solved(&problem, solver, tolerance).report.iterations());
            println!("{solver} at order {order} on {mesh}/{shrink}: {found:?} for {expected:?}");
            assert!(
                (0..2).all(|i| found[i].abs_diff(expected[i]) <= 2),
                "{solver}, {order}, {mesh}: {found:?}"
            );
        }
    }
}

#[test]
fn a_manufactured_solution_converges_one_order_above_its_elements() {
    for order in 0..3 {
        let [coarse, fine] = [4, 8].map(|n| {
            let surface = Surface::cubed_sphere(n).unwrap();
            let mesh =
                Mesh::new(&Context::serial(), &surface, &Levels::uniform(2 * n, 30e3).unwrap())
                    .unwrap();
            let implicit = Implicit { momentum: 1800.0, density: 2500.0, theta: 1400.0 };
            let problem =
                Problem::manufactured(&surface, &mesh, Order::new(order, order).unwrap(), implicit)
                    .unwrap();
            problem.errors(&solved(&problem, "fast", 1e-9).increment).unwrap()
        });
        let rates = [0, 1].map(|i| (coarse[i] / fine[i]).log2());
        println!("order {order}: errors {fine:?}, rates {rates:?}");
        assert!(
            rates.iter().all(|rate| (rate - order as f64 - 1.0).abs() < 0.15),
            "order {order}: {rates:?}"
        );
    }
}

#[test]
fn at_order_0_the_operator_is_the_lowest_order_s_own() {
    for (mesh, layers) in
        [("C3", 9), ("C2", 1), ("walled:4x3:200000", 2), ("periodic:5x1:90000", 5)]
    {
        let (surface, mut config) = (named(mesh), SolverConfig::named("schur-mg").unwrap());
        let problem = posed(&surface, "0", layers, 3600.0);
        config.outer.tolerance = 1e-12;
        let lowest = problem.solve_at_lowest_order(&surface, &config, |_, _| {}).unwrap().increment;
        let expected = problem.cell_means(&lowest).each_ref().map(values);
        for solver in SOLVERS {
            assert!(
                distance(&means(&problem, solver)[0], &expected[0]) < 1e-9,
                "{solver} on {mesh}"
            );
        }
    }
}

#[test]
fn the_families_agree_at_every_order_on_planes_and_in_few_layers() {
    let cases = [
        ("C1", 3),
        ("periodic:4x3:300000", 1),
        ("channel:3x2:200000", 8),
        ("walled:1x1:300000", 2),
        ("periodic:6x1:200000", 9),
    ];
    for (p, q) in (1..9).map(|i| (i % 3, i / 3)) {
        for (mesh, layers) in cases {
            let problem = posed(&named(mesh), &format!("{p},{q}"), layers, 3600.0);
            let [schur, others @ ..] = SOLVERS.map(|solver| means(&problem, solver));
            for (found, expected) in others.iter().flat_map(|other| other.iter().zip(&schur)) {
                assert!(
                    distance(found, expected) < 1e-8,
                    "order {p},{q} on {mesh}: {:e}",
                    distance(found, expected)
                );
            }
        }
    }
}

#[test]
fn long_steps_fall_back_to_double_precision() {
    for (mesh, dt) in [("periodic:8x8:2000", 3600.0), ("C4", 14_400.0)] {
        let problem = posed(&named(mesh), "1", 5, dt);
        let [schur, others @ ..] = SOLVERS.map(|solver| solved(&problem, solver, 1e-8).increment);
        let expected = values(&problem.cell_means(&schur)[0]);
        assert!(
            others.iter().all(|x| distance(&values(&problem.cell_means(x)[0]), &expected) < 1e-5),
            "{mesh}"
        );
    }
}

/// Some faces of a surface, in this order, with each one's corners turned by so many quarters.
fn rewritten(surface: &Surface, faces: &[usize], turns: &mut dyn FnMut() -> usize) -> Surface {
    let corners = faces.iter().flat_map(|&face| {
        let mut corners = surface.chart(face).corners();
        corners.rotate_left(turns());
        corners
    });
    let (longitudes, latitudes): (Vec<_>, Vec<_>) = corners.map(Vec3::lon_lat).unzip();
    let (folder, mut file) = (tempfile::tempdir().unwrap(), Dataset::new());
    file.dimension("grid_size", faces.len()).unwrap();
    file.dimension("grid_corners", 4).unwrap();
    for (name, values) in [("grid_corner_lon", longitudes), ("grid_corner_lat", latitudes)] {
        file.variable(name, &["grid_size", "grid_corners"], values, &[("units", "radians")])
            .unwrap();
    }
    file.write(&folder.path().join("mesh.nc")).unwrap();
    spec::surface(&folder.path().join("mesh.nc")).unwrap()
}

#[test]
fn a_renumbered_and_turned_mesh_gives_the_same_answer() {
    let (sphere, mut random) = (named("C4"), fastrand::Rng::with_seed(26));
    // The whole sphere, and a cap of it with walls.
    for lowest in [-1.0, 0.1] {
        let faces = Vec::from_iter((0..96).filter(|&face| sphere.chart(face).centre()[2] > lowest));
        let mut places = Vec::from_iter(0..faces.len());
        random.shuffle(&mut places);
        let shuffled = Vec::from_iter(places.iter().map(|&place| faces[place]));
        let (plain, turned) = (
            rewritten(&sphere, &faces, &mut || 0),
            rewritten(&sphere, &shuffled, &mut || random.usize(..4)),
        );
        for order in ["1", "2,1"] {
            let expected = means(&posed(&plain, order, 3, 3600.0), "schur-mg").map(|all| {
                Vec::from_iter(places.iter().flat_map(|&place| &all[3 * place..][..3]).copied())
            });
            for solver in SOLVERS {
                let found = means(&posed(&turned, order, 3, 3600.0), solver);
                assert!(
                    (0..2).all(|i| distance(&found[i], &expected[i]) < 1e-8),
                    "{solver} at order {order}"
                );
            }
        }
    }
}

#[test]
fn the_checksum_is_the_same_on_any_threads_and_schedule() {
    for (order, mesh) in [("1", "C4"), ("2", "channel:3x2:400000"), ("0,1", "C2")] {
        let (surface, usual) = (named(mesh), pilaster::Schedule::default().task(4));
        let mesh = mesh_of(&surface, 9);
        for solver in SOLVERS {
            let layouts =
                [(1, pilaster::Schedule::plain()), (1, usual.checking(true)), (3, usual.tile(3))];
            let checksums = layouts.map(|(threads, schedule)| {
                mesh.context().set_threads(threads).unwrap();
                mesh.context().with_schedule(schedule, || {
                    let problem = Problem::standard(
                        &surface,
                        &mesh,
                        order.parse().unwrap(),
                        Implicit::centred(3600.0),
                    );
                    solved(&problem.unwrap(), solver, 1e-2).increment.checksum()
                })
            });
            assert_eq!(checksums, [checksums[0]; 3], "{solver} at order {order}");
        }
    }
}

#[test]
fn the_command_gives_the_order_the_unknowns_and_the_cells_means() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("answer.nc");
    let result = json("solve --mesh C2 --layers 3 --order 2,1 --tol 1e-11 --output", &[&path]);
    assert_eq!((&result["order"], &result["cells"]), (&serde_json::json!([2, 1]), &72.into()));
    assert_eq!(result["unknowns"], 24 * 9 * (2 * 6 + 5 + 6));
    let (surface, file) = (named("C2"), Input::open(&path).unwrap());
    let (mut field, expected) = (
        Field::<W3>::zeros(&mesh_of(&surface, 3)),
        means(&posed(&surface, "2,1", 3, 3600.0), "fast"),
    );
    for (name, expected) in ["exner_increment", "density_increment"].into_iter().zip(expected) {
        file.read_field(name, &mut field).unwrap();
        assert_eq!(values(&field), expected);
    }
    let rows = json("bench --mesh C2 --layers 3 --order 1 --repeats 1", &[]);
    assert_eq!(
        (rows["rows"].as_array().unwrap().len(), &rows["unknowns"]),
        (11, &(24 * 4 * 23).into())
    );
}

#[test]
fn a_sweep_is_plotted() {
    let folder = tempfile::tempdir().unwrap();
    let words = "compare fast --manufactured --layers 3 --fixed-aspect --sweep mesh=C2,C4 --sweep order=0,1,1:0 --output";
    let table = json(words, &[&folder.path()]);
    let errors =
        Vec::from_iter((0..6).map(|row| table["rows"][row]["wind_error"].as_f64().unwrap()));
    assert_eq!(table["rows"][3]["cells"], 96 * 6);
    assert!(errors[3] < 0.7 * errors[0] && errors[4] < 0.3 * errors[3], "{errors:?}");
    for name in ["time-by-value.svg", "iterations-by-value.svg", "error-by-time.svg"] {
        let plot = std::fs::read_to_string(folder.path().join(name)).unwrap();
        assert!(plot.matches("<circle").count() == 6 && plot.contains("fast order=1:0"), "{name}");
    }
}

#[test]
fn what_is_not_offered_is_refused_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    for (words, cause) in [
        ("solve --order 3", "orders go from 0 to 2"),
        ("solve --order -1", "write an order as"),
        ("solve --order 1,1,1", "write an order as"),
        ("solve --order 1 --orography ridges:100", "needs flat ground"),
        ("solve --order 1 --solver hybrid-fast", "hybrid-sides is offered only at order 0"),
        ("solve --order 1 --solver schur-mg-4x4", "mixed-4x4 is offered only at order 0"),
        (
            "compare hybrid-mg-exact --sweep order=0,1",
            "[pressure] iteration is offered only at order 0",
        ),
        ("solve --order 2 --layers 2000", "1365 layers at most"),
        ("run baroclinic-wave --order 1", "steps in time only at order 0"),
        ("compare --paper --order 1", "steps in time only at order 0"),
        ("compare --manufactured --sweep mesh=walled:2x2:9000", "a whole sphere"),
        ("export --order 1 --orography ridges:100 --output .", "needs flat ground"),
    ] {
        let mut command = std::process::Command::new(PROGRAM);
        command.current_dir(folder.path()).args(words.split(' ')).args(["--mesh", "C1"]);
        assert_ends(&command.output().unwrap(), 2, cause);
    }
}
