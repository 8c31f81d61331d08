//! The solvers against each other, and their iteration counts.

use crate::common::*;
use pilaster::prelude::*;
use pilaster::solver::Identity;
use pilaster_apps::linear::*;

fn difference(a: &Solution, b: &Solution) -> f64 {
    let (a, b) = (&a.increment, &b.increment);
    let pairs = [
        (values(&a.flux.side), values(&b.flux.side)),
        (values(&a.flux.vertical), values(&b.flux.vertical)),
        (values(&a.air.exner), values(&b.air.exner)),
        (values(&a.air.density), values(&b.air.density)),
        (values(&a.air.theta), values(&b.air.theta)),
    ];
    pairs.iter().map(|(a, b)| distance(a, b)).fold(0.0, f64::max)
}

#[test]
fn hybridised_answers_equal_the_mixed_one() {
    for mesh in ["C8", "periodic:8x8:100000", "channel:8x4:100000", "walled:6x5:100000"] {
        for layers in [1, 2, 3, 7, 30] {
            let problem = problem(mesh, layers, 3600.0);
            let mixed = solve(&problem, "schur-mg", 1e-12);
            for solver in reduced_solvers() {
                let difference = difference(&solve(&problem, solver, 1e-12), &mixed);
                assert!(
                    difference < 1e-9,
                    "{solver} on {mesh} with {layers} layers: {difference:e}"
                );
            }
        }
    }
}

/// On the sphere a horizontal error is left too, since ∫ j · ∫ 1/j is not 1 on a curved column.
#[test]
fn the_unreduced_answer_nears_the_reduced_one_as_layers_are_added() {
    for (mesh, layers) in [("periodic:8x8:500000", [15, 30, 60, 120]), ("C16", [8, 15, 30, 60])] {
        let differences = layers.map(|layers| {
            let problem = problem(mesh, layers, 3600.0);
            let [unreduced, reduced] =
                ["schur-mg-4x4", "schur-mg"].map(|solver| solve(&problem, solver, 1e-10));
            assert!(unreduced.true_residual < 2e-10);
            distance(&values(&unreduced.increment.air.exner), &values(&reduced.increment.air.exner))
        });
        println!("{mesh}: differences {differences:?}");
        assert!(
            differences[0] > 1e-6 && differences.windows(2).all(|pair| pair[1] < 0.5 * pair[0]),
            "{mesh}: {differences:?}"
        );
    }
}

#[test]
fn iteration_counts_at_c24_are_those_of_an_independent_implementation() {
    let problem = problem("C24", 30, 3600.0);
    for (solver, expected) in [
        ("schur-mg", 9),
        ("hybrid-line", 31),
        ("hybrid-mg-exact", 6),
        ("hybrid-mg-loose", 6),
        ("hybrid-mg", 6),
    ] {
        let iterations = solve(&problem, solver, 1e-6).report.iterations();
        assert!(iterations.abs_diff(expected) <= 1 + expected / 10, "{solver}: {iterations}");
    }
}

#[test]
fn meshes_that_cannot_be_halved_converge_as_well() {
    let iterations =
        |mesh| solve(&problem(mesh, 10, 10_800.0), "schur-mg", 1e-6).report.iterations();
    let halved = iterations("C32");
    assert!(["C30", "C31"].iter().all(|mesh| iterations(mesh) <= halved + 2));
}

#[test]
fn the_coarse_scaling_is_near_the_implicit_time_step() {
    let system = problem("C12", 30, 3600.0).system();
    let cycle = TwoLevel::new(
        LineSmoother::new(&TraceOperator::new(&system), 0.6),
        1,
        2,
        &PressureOperator::new(&system),
        Identity,
    );
    let range =
        [min(cycle.scaling()).run(), max(cycle.scaling()).run()].map(|scaling| scaling / 1800.0);
    assert!((range[0] - 0.66).abs() < 0.01 && (range[1] - 1.12).abs() < 0.01, "{range:?}");
}

#[test]
fn any_method_nests_in_any_formulation() {
    let problem = problem("C4", 5, 3600.0);
    let reference = solve(&problem, "schur-mg", 1e-12);
    for formulation in ["mixed", "hybrid"] {
        for (outer, inner) in [
            ("gcr", "bicgstab"),
            ("fgmres", "gcr"),
            ("richardson", "fgmres"),
            ("bicgstab", "pre-only"),
        ] {
            let text = format!(
                "formulation = '{formulation}'\nouter = {{ method = '{outer}', tolerance = 1e-12 }}\ninner = {{ method = '{inner}', tolerance = 1e-2 }}\npressure = {{ method = 'gcr', tolerance = 0.1 }}"
            );
            let solution = problem.solve(&SolverConfig::parse(&text).unwrap(), |_, _| {});
            assert!(
                solution.report.converged() && difference(&solution, &reference) < 1e-9,
                "{text}"
            );
        }
    }
}

#[test]
fn the_checksum_is_the_same_on_any_threads_and_schedule() {
    let problem = problem("C16", 7, 3600.0);
    let context = problem.geometry.mesh.context();
    for (solver, _) in ALL_SOLVERS {
        let usual = pilaster::Schedule::default().task(16);
        let checksums = [
            (1, pilaster::Schedule::plain()),
            (1, usual.checking(true)),
            (2, usual),
            (5, usual.tile(3)),
        ]
        .map(|(threads, schedule)| {
            context.set_threads(threads).unwrap();
            context.with_schedule(schedule, || solve(&problem, solver, 1e-4).increment.checksum())
        });
        assert_eq!(checksums, [checksums[0]; 4], "{solver}");
    }
}

/// On square cells, with little Coriolis force. docs/solvers.md explains why.
#[test]
fn above_a_trace_weight_of_five_sixths_only_an_odd_number_of_steps_converges() {
    let problem = problem("periodic:32x32:10000", 5, 360.0);
    for (weight, presmooth, postsmooth) in
        [(0.8, 1, 1), (0.9, 0, 1), (0.9, 0, 2), (0.9, 1, 1), (0.9, 1, 2), (0.9, 2, 1)]
    {
        let mut config = SolverConfig::named("hybrid-mg").unwrap();
        (config.trace.weight, config.trace.presmooth, config.trace.postsmooth) =
            (weight, presmooth, postsmooth);
        config.outer.max_iterations = 25;
        let expected = weight < 5.0 / 6.0 || (presmooth + postsmooth) % 2 == 1;
        assert_eq!(
            problem.solve(&config, |_, _| {}).report.converged(),
            expected,
            "{:?}",
            config.trace
        );
    }
}
