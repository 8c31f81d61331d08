//! A solver that says "converged" has a true residual within ten times its tolerance.

use crate::common::*;
use pilaster::prelude::*;
use pilaster::solver::{Krylov, Method, Report, Solver, Stop};
use pilaster_apps::linear::*;
use std::cell::RefCell;
use std::rc::Rc;

/// Sound crosses a thousand columns in a step, and the traces' residual is 10³ times too hopeful.
fn hard_problem() -> Problem {
    problem("walled:8x8:1000", 10, 3600.0)
}

fn on_traces(system: &LinearSystem, operator: &Rc<TraceOperator>) -> impl Solver<Traces> + use<> {
    let pressure = PressureOperator::new(system);
    let v_cycle = pressure_multigrid(system, &pressure, MultigridConfig::default());
    let cycle = TwoLevel::new(LineSmoother::new(operator, 0.6), 1, 2, &pressure, v_cycle);
    Krylov::new(Method::BiCgStab, system.mesh(), operator.clone(), cycle).tolerance(1e-4)
}

#[test]
fn every_solver_converges_truly_at_small_and_large_courant_numbers() {
    let cases = [("C4", 10.0), ("walled:8x8:1000", 100.0), ("channel:8x4:20000", 3600.0)];
    for (mesh, dt) in cases {
        let problem = problem(mesh, 10, dt);
        for ((solver, _), tolerance) in
            ALL_SOLVERS.iter().copied().flat_map(|s| [(s, 1e-2), (s, 1e-8)])
        {
            let residual = solve(&problem, solver, tolerance).true_residual;
            assert!(residual <= 10.0 * tolerance, "{solver}, {mesh}, {tolerance}: {residual:e}");
        }
    }
}

#[test]
fn no_solver_converges_falsely_on_a_right_hand_side_whose_squares_underflow() {
    let tiny = [1e-130, 1e-150, 1e-155, 1e-160, 1e-165, 1e-200];
    for factor in tiny.into_iter().chain([0.0]) {
        let mut problem = problem("C4", 5, 3600.0);
        scale(&mut problem.residual, factor).run();
        for (solver, _) in ALL_SOLVERS.iter() {
            let Solution { report, true_residual, .. } =
                problem.solve(&SolverConfig::named(solver).unwrap(), |_, _| {});
            let seen = format!("{solver}, {factor:e}: {}, {true_residual:e}", report.stop);
            assert!(!report.converged() || true_residual <= 1e-5, "{seen}");
            if factor == 1e-200 {
                assert!(report.stop == Stop::Underflow && true_residual > 0.1, "{seen}");
            } else if factor == 1e-130 || factor == 0.0 {
                assert!(report.converged(), "{seen}");
            }
        }
    }
}

#[test]
fn a_preconditioner_in_single_precision_keeps_the_count_at_any_courant_number() {
    for mesh in [
        "C8",
        "periodic:16x16:60000",
        "periodic:16x16:20000",
        "periodic:16x16:1000",
        "periodic:16x16:5",
    ] {
        let problem = problem(mesh, 20, 3600.0);
        for name in ["schur-mg", "hybrid-mg"] {
            let [single, double] = [Precision::Single, Precision::Double].map(|precision| {
                let mut config = SolverConfig::named(name).unwrap();
                (config.preconditioner_precision, config.outer.tolerance) = (precision, 1e-10);
                let solution = problem.solve(&config, |_, _| {});
                assert!(solution.true_residual <= 1e-9, "{name}, {mesh}");
                solution.report.iterations()
            });
            assert!(single <= double + 1, "{name}, {mesh}: {single} against {double}");
        }
    }
}

fn on_long_cells(aspect: f64) -> Problem {
    let surface = Surface::plane([32, 32], [32e3 * aspect, 32e3], [false; 2]).unwrap();
    let levels = Levels::quadratic(30, 30e3).unwrap();
    let mesh = Mesh::new(&Context::serial(), &surface, &levels).unwrap();
    Problem::standard(&surface, &mesh, Implicit::centred(60.0)).unwrap()
}

#[test]
fn long_cells_take_few_more_iterations_than_square_ones() {
    let problems = [1.0, 4.0, 10.0].map(on_long_cells);
    for solver in ["fast", "hybrid-fast"] {
        let counts = problems.each_ref().map(|it| solve(it, solver, 1e-6).report.iterations());
        assert!(
            counts[0] <= 15 && counts.iter().all(|&n| n <= counts[0] + 4),
            "{solver}: {counts:?}"
        );
    }
}

#[test]
fn a_projection_that_diverges_or_meets_fast_rotation_hands_over_to_a_krylov_method() {
    let history = |dt, changes: &[(&str, &str)]| {
        let config = SolverConfig::load_with("fast".as_ref(), changes).unwrap();
        let solution = problem("C12", 10, dt).solve(&config, |_, _| {});
        assert!(solution.report.converged() && solution.true_residual <= 1e-6, "{solution:?}");
        solution.report.residuals
    };
    let reckless = [("projection.side_gain", "5")];
    assert!(history(3600.0, &reckless).iter().any(|&residual| residual > 10.0));
    // At this step it is not tried at all.
    assert_eq!(history(10_800.0, &reckless), history(10_800.0, &[]));
}

#[test]
fn a_projection_reports_no_residual_that_it_did_not_measure() {
    let report = solve(&problem("C4", 5, 3600.0), "fast", 1e-3).report;
    let (first, rest) = report.residuals.split_first().unwrap();
    assert!(
        first.is_nan() && !rest.is_empty() && rest.iter().all(|it| it.is_normal()),
        "{report:?}"
    );
}

#[test]
fn keys_that_would_be_ignored_are_refused() {
    for (solver, change, cause) in [
        ("fast", ("precision", "double"), "[projection] needs"),
        ("fast", ("multigrid.smoother", "jacobi"), "need multigrid.smoother"),
        ("fast", ("multigrid.presmooth", "2"), "needs presmooth = 1"),
        ("fast", ("projection.swing", "1"), "projection.swing must lie"),
        ("hybrid-fast", ("precision", "double"), "needs precision"),
        ("hybrid-fast", ("pressure.method", "gcr"), "no [pressure]"),
    ] {
        let error = SolverConfig::load_with(solver.as_ref(), &[change]).unwrap_err().to_string();
        assert!(error.contains(cause), "{change:?}: {error}");
    }
}

#[test]
fn the_hybridised_density_is_the_mixed_one_at_a_courant_number_of_a_thousand() {
    let problem = hard_problem();
    let density =
        |solver, tolerance| values(&solve(&problem, solver, tolerance).increment.air.density);
    let exact = density("schur-mg", 1e-10);
    let [mixed, hybrid] =
        ["schur-mg", "hybrid-mg"].map(|solver| distance(&density(solver, 1e-6), &exact));
    println!("mixed {mixed:e}, hybrid {hybrid:e}");
    assert!(hybrid < 1e-3, "{hybrid:e}, beside {mixed:e}");
}

#[test]
fn a_solver_composed_by_hand_converges_truly_even_with_no_target() {
    struct Opaque<S>(S);
    impl<S: Solver<Traces>> Solver<Traces> for Opaque<S> {
        fn solve(&mut self, x: &mut Traces, b: &Traces) -> Report {
            self.0.solve(x, b)
        }
    }
    for hide_target in [false, true] {
        let solution = hard_problem().solve_with(|system| {
            let operator = TraceOperator::new(system);
            let krylov = on_traces(system, &operator);
            let solver: Box<dyn Solver<Traces>> =
                if hide_target { Box::new(Opaque(krylov)) } else { Box::new(krylov) };
            Eliminated::new(system, Hybridised::new(&operator, solver))
        });
        assert!(solution.report.converged() && solution.true_residual <= 1e-4, "{solution:?}");
        // The solver's own measure is the one that `MixedOperator` gives.
        assert!((solution.report.residual() / solution.true_residual - 1.0).abs() < 1e-3);
    }
}

#[test]
fn corrections_count_towards_the_iteration_limit() {
    let (problem, mut config) = (hard_problem(), SolverConfig::named("hybrid-mg").unwrap());
    let seen = Rc::new(RefCell::new(Vec::new()));
    let kept = seen.clone();
    let whole =
        problem.solve(&config, move |iteration, _| kept.borrow_mut().push(iteration)).report;
    assert_eq!(*seen.borrow(), Vec::from_iter(1..=whole.iterations()));

    let first_pass = whole.residuals.windows(2).position(|pair| pair[1] > 10.0 * pair[0]).unwrap();
    config.outer.max_iterations = first_pass + 2;
    let cut = problem.solve(&config, |_, _| {}).report;
    assert_eq!((cut.stop, cut.iterations()), (Stop::IterationLimit, first_pass + 2), "{whole:?}");
}

#[test]
fn a_tolerance_that_only_the_traces_can_reach_fails_with_status_1() {
    let words = "solve --mesh periodic:4x4:100 --layers 4 --tol 1e-14 --solver hybrid-mg";
    assert_ends(&pilaster(words, &[]), 1, "stagnated");
}
