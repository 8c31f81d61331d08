//! A Helmholtz problem in W0, matrix-free at orders 0 to 2.
//!
//!     cargo run --release -p pilaster --example helmholtz

mod shell;

use pilaster::fe::{Basis, Points, Samples};
use pilaster::prelude::*;
use pilaster::solver::{Identity, Krylov, Method, Solver, operator};

/// y += ∫ c φ p + ∇φ·∇p
#[kernel]
fn add_helmholtz<S: Space>(
    y: Inc<S>,
    p: Read<S>,
    column: Column,
    values: &Basis<S, 1>,
    gradients: &Basis<S, 3>,
) {
    let (mut value, mut gradient) = (Samples::new(), Samples::new());
    for k in p.layers() {
        values.evaluate(&mut value, p, k);
        gradients.evaluate(&mut gradient, p, k);
        for (q, point) in values.points().iter().enumerate() {
            let jacobian = column.jacobian(k, point);
            value[q][0] *= shell::C * point.weight * jacobian.determinant();
            gradient[q] = jacobian.against_covariant(jacobian.covariant(gradient[q]), point.weight);
        }
        values.integrate(y, k, &value);
        gradients.integrate(y, k, &gradient);
    }
}

/// b += ∫ φ f
#[kernel]
fn add_source<S: Space>(b: Inc<S>, column: Column, values: &Basis<S, 1>) {
    let mut samples = Samples::new();
    for k in b.layers() {
        samples.fill(values.points().iter().map(|point| {
            let jacobian = column.jacobian(k, point);
            [point.weight
                * jacobian.determinant()
                * shell::answer_and_source(jacobian.position()).1]
        }));
        values.integrate(b, k, &samples);
    }
}

/// The iterations and the error.
fn solve<const P: usize>(mesh: &Mesh) -> pilaster::Result<(usize, f64)> {
    let points = Points::gauss(P + 2);
    let (values, gradients) = (Basis::values(&points), Basis::gradients(&points));
    let [mut p, mut b] = <[Field<W0<P>>; 2]>::zeros(mesh);
    invoke! { add_source(&mut b, &values); }
    let helmholtz = operator(|y: &mut Field<W0<P>>, x: &Field<W0<P>>| {
        invoke! {
            set(y, 0.0);
            add_helmholtz(y, x, &values, &gradients);
        }
    });
    let report = Krylov::new(Method::Cg, mesh, helmholtz, Identity)
        .tolerance(1e-8)
        .max_iterations(5000)
        .solve(&mut p, &b);
    report.check().map(|()| (report.iterations(), shell::error(&p)))
}

fn main() -> std::process::ExitCode {
    pilaster::launch(|context| {
        shell::report(context, 0, &[4, 8, 16], solve::<0>)?;
        shell::report(context, 1, &[4, 8, 16], solve::<1>)?;
        shell::report(context, 2, &[4, 8], solve::<2>)
    })
}

#[test]
fn order_p_converges_at_order_p_plus_two() {
    for (order, solve) in [solve::<0>, solve::<1>, solve::<2>].into_iter().enumerate() {
        let [coarse, fine] =
            [4, 8].map(|n| solve(&shell::mesh(&Context::serial(), n).unwrap()).unwrap().1);
        assert!(
            pilaster::math::log2(coarse / fine) > order as f64 + 1.8,
            "order {order}: {coarse:e}, {fine:e}"
        );
    }
}
