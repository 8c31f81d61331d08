//! Each iterative method against dense solves.

use crate::common::*;
use nalgebra::{DMatrix, DVector};
use pilaster::prelude::*;
use pilaster::solver::*;

const ITERATIVE: [Method; 6] =
    [Method::Cg, Method::BiCgStab, Method::Gcr, Method::Fgmres, Method::Rre, Method::Richardson];

/// A vector is one column.
fn column(values: &[f64]) -> Field<W3> {
    let mut field = Field::zeros(&mesh(&plane([1, 1], [false; 2]), values.len()));
    field.scatter(values).unwrap();
    field
}

fn product(a: &DMatrix<f64>, y: &mut Field<W3>, x: &Field<W3>) {
    let x = x.gather().unwrap();
    y.scatter(
        &(0..x.len()).map(|i| (0..x.len()).map(|j| a[(i, j)] * x[j]).sum()).collect::<Vec<f64>>(),
    )
    .unwrap();
}

fn krylov<P: Preconditioner<Field<W3>>>(
    method: Method,
    a: &DMatrix<f64>,
    b: &Field<W3>,
    preconditioner: P,
) -> Krylov<Field<W3>, impl LinearOperator<Field<W3>>, P> {
    Krylov::restarted(method, 7, b.mesh(), operator(|y, x| product(a, y, x)), preconditioner)
}

fn run(mut solver: impl Solver<Field<W3>>, b: &Field<W3>) -> (Report, Vec<f64>) {
    // What the answer's field held must not matter.
    let mut x = b.clone();
    set(&mut x, f64::NAN).run();
    (solver.solve(&mut x, b), x.gather().unwrap())
}

/// A system with a widely spread, dominant diagonal; its Jacobi preconditioner; and its answer.
fn system(seed: u64, symmetric: bool) -> (DMatrix<f64>, DMatrix<f64>, Field<W3>, DVector<f64>) {
    let mut random = fastrand::Rng::with_seed(seed);
    let n = random.usize(1..40);
    let raw = DMatrix::from_fn(n, n, |_, _| (2.0 * random.f64() - 1.0) / (n as f64).sqrt());
    let scale: Vec<f64> = (0..n).map(|_| 1.0 + 9.0 * random.f64()).collect();
    let entry = |i: usize, j: usize| {
        if i == j {
            1.5
        } else if symmetric {
            0.5 * (raw[(i, j)] + raw[(j, i)])
        } else {
            raw[(i, j)]
        }
    };
    let a = DMatrix::from_fn(n, n, |i, j| scale[i] * entry(i, j) * scale[j]);
    let jacobi = DMatrix::from_fn(n, n, |i, j| if i == j { 1.0 / a[(i, i)] } else { 0.0 });
    let b: Vec<f64> = (0..n).map(|_| random.f64() - 0.5).collect();
    let answer = a.clone().lu().solve(&DVector::from_fn(n, |i, _| b[i])).unwrap();
    (a, jacobi, column(&b), answer)
}

#[track_caller]
fn assert_solved(
    (report, x): (Report, Vec<f64>),
    answer: &DVector<f64>,
    what: impl std::fmt::Debug,
) {
    let error = (DVector::from_fn(x.len(), |i, _| x[i]) - answer).norm() / answer.norm();
    assert!(
        report.converged() && report.residual() <= 1e-12 && error < 1e-9,
        "{what:?}: error {error:e}, {report:?}"
    );
}

#[test]
fn each_method_matches_a_dense_solve() {
    for (method, seed) in
        ITERATIVE.into_iter().flat_map(|method| (0..20).map(move |seed| (method, seed)))
    {
        let (a, jacobi, b, answer) = system(seed, method == Method::Cg);
        assert_solved(
            run(
                krylov(method, &a, &b, preconditioner(|z, r| product(&jacobi, z, r)))
                    .tolerance(1e-12),
                &b,
            ),
            &answer,
            (method, seed),
        );
    }
}

#[test]
fn each_method_nests_in_each_other() {
    for (outer, inner) in ITERATIVE.into_iter().flat_map(|outer| {
        ITERATIVE.into_iter().chain([Method::PreOnly]).map(move |inner| (outer, inner))
    }) {
        let (a, jacobi, b, answer) = system(3, true);
        let nested = krylov(inner, &a, &b, preconditioner(|z, r| product(&jacobi, z, r)))
            .tolerance(1e-3)
            .into_preconditioner();
        assert_solved(
            run(krylov(outer, &a, &b, nested).tolerance(1e-12), &b),
            &answer,
            (outer, inner),
        );
    }
}

#[test]
fn minimal_residual_methods_end_within_the_dimension() {
    let (a, b) = (
        DMatrix::from_fn(6, 6, |i, j| {
            if i == j { 1.0 + i as f64 } else { f64::from(u8::from(j == i + 1)) }
        }),
        column(&[1.0; 6]),
    );
    let [gcr, gmres] = [Method::Gcr, Method::Fgmres]
        .map(|method| run(krylov(method, &a, &b, Identity).tolerance(1e-10), &b).0);
    assert!(gcr.converged() && gcr.iterations() <= 6 && gmres.iterations() == gcr.iterations());
    assert!(gcr.residuals.iter().zip(&gmres.residuals).all(|(a, b)| (a - b).abs() < 1e-10));
}

#[test]
fn extrapolation_has_the_residuals_of_gmres() {
    let mut systems = (0..).map(|seed| system(seed, false));
    let (a, jacobi, b, _) = systems.find(|system| system.0.nrows() > 20).unwrap();
    let [rre, gmres] = [Method::Rre, Method::Fgmres].map(|method| {
        let jacobi = preconditioner(|z, r| product(&jacobi, z, r));
        run(krylov(method, &a, &b, jacobi).tolerance(1e-8), &b).0.residuals
    });
    assert!(rre.len() > 7 && rre.len() == gmres.len(), "{rre:?}, {gmres:?}");
    assert!(rre.iter().zip(&gmres).all(|(a, b)| (a / b - 1.0).abs() < 1e-4), "{rre:?}, {gmres:?}");
}

#[test]
fn pre_only_applies_its_preconditioner_once() {
    let b = column(&[1.0, 2.0]);
    let (report, x) = run(
        krylov(
            Method::PreOnly,
            &DMatrix::zeros(2, 2),
            &b,
            preconditioner(|z, r| scaled(z, 3.0, r).run()),
        ),
        &b,
    );
    assert_eq!((report.stop, x), (Stop::Applied, vec![3.0, 6.0]));
}

#[test]
fn a_zero_right_hand_side_gives_zero_at_once() {
    for method in ITERATIVE {
        let b = column(&[0.0; 3]);
        let (report, x) = run(krylov(method, &DMatrix::identity(3, 3), &b, Identity), &b);
        assert_eq!((report.stop, report.iterations(), x), (Stop::Converged, 0, vec![0.0; 3]));
    }
}

/// Solves a diagonal system by every method, for right-hand sides from 2^`from` down to 2^`to`.
fn assert_no_false_convergence<T: Real>(from: i32, to: i32) {
    let diagonal = column(&[0.5, 0.7, 1.0, 1.2, 1.5]);
    let mut ones = diagonal.clone();
    set(&mut ones, 1.0).run();
    let [mut a, mut b, mut x] = [(); 3].map(|()| Field::<W3, T>::zeros(ones.mesh()));
    convert(&mut a, &diagonal).run();
    for (method, power) in ITERATIVE.into_iter().flat_map(|m| (to..=from).map(move |p| (m, p))) {
        let size = 2f64.powi(power);
        convert_scaled(&mut b, size, &ones).run();
        let matrix = operator(|y: &mut Field<W3, T>, x: &Field<W3, T>| multiply(y, &a, x).run());
        let report =
            Krylov::new(method, ones.mesh(), matrix, Identity).tolerance(1e-5).solve(&mut x, &b);
        let mut left = ones.clone();
        invoke! {
            convert_scaled(&mut left, size.recip(), &x);
            multiply_by(&mut left, &diagonal);
            let squared = subtract_from(&mut left, &ones);
        }
        let residual = (squared / 5.0).sqrt();
        assert!(!report.converged() || residual < 1.1e-5, "{method:?}, 2^{power}: {residual:e}");
        assert!(power < from || report.converged(), "{method:?}: {report:?}");
        assert!(power > to || report.stop == Stop::Underflow, "{method:?}: {report:?}");
    }
}

#[test]
fn squares_that_underflow_never_pass_for_convergence() {
    assert_no_false_convergence::<f32>(-48, -80);
    assert_no_false_convergence::<f64>(-496, -545);
}

#[test]
fn breakdown_is_reported_and_leaves_a_finite_answer() {
    let (rotation, b) =
        (DMatrix::from_row_slice(2, 2, &[0.0, 1.0, -1.0, 0.0]), column(&[1.0, 0.0]));
    let cases = [Method::Cg, Method::BiCgStab].map(|method| (method, rotation.clone()));
    for (method, a) in
        cases.into_iter().chain(ITERATIVE[..4].iter().map(|&method| (method, DMatrix::zeros(2, 2))))
    {
        assert_eq!(
            run(krylov(method, &a, &b, Identity), &b),
            (Report::new(Stop::Breakdown), vec![0.0; 2]),
            "{method:?}"
        );
    }
    assert_eq!(run(krylov(Method::Fgmres, &rotation, &b, Identity), &b).1, [0.0, 1.0]);
}

#[test]
fn stagnation_is_reported() {
    // No restarted minimal-residual method makes progress on a long enough cyclic shift.
    let (shift, b) = (
        DMatrix::from_fn(12, 12, |i, j| f64::from(u8::from(i == (j + 1) % 12))),
        column(&[[1.0].as_slice(), &[0.0; 11]].concat()),
    );
    for method in [Method::Gcr, Method::Fgmres] {
        let report = run(krylov(method, &shift, &b, Identity).patience(20), &b).0;
        assert_eq!((report.stop, report.residual()), (Stop::Stagnated, 1.0));
    }
    // Nor does any method get below the rounding of its residual.
    for method in ITERATIVE {
        let (a, jacobi, b, _) = system(3, true);
        let report = run(
            krylov(method, &a, &b, preconditioner(|z, r| product(&jacobi, z, r)))
                .tolerance(1e-25)
                .patience(20),
            &b,
        )
        .0;
        assert!(
            report.stop == Stop::Stagnated && report.residual() < 1e-13,
            "{method:?}: {report:?}"
        );
    }
}

#[test]
fn a_nan_or_the_iteration_limit_stops_a_solve() {
    for method in ITERATIVE {
        let (mut a, _, b, _) = system(3, true);
        let report = run(krylov(method, &a, &b, Identity).max_iterations(2), &b).0;
        assert_eq!((report.stop, report.iterations()), (Stop::IterationLimit, 2));
        a[(0, 0)] = f64::NAN;
        assert_eq!(run(krylov(method, &a, &b, Identity), &b).0.stop, Stop::NotFinite, "{method:?}");
    }
}
