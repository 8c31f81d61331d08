//! A mixed Helmholtz problem, u + ∇p = 0 and ∇·u + c p = f, hybridised at orders 0 to 2 and solved
//! with non-nested multigrid: a line smoother on the traces, over piecewise constants.
//!
//!     cargo run --release -p pilaster --example mixed_helmholtz

mod cells;
mod coarse;
#[path = "../shell/mod.rs"]
mod shell;

use cells::*;
use pilaster::matrices::*;
use pilaster::prelude::*;
use pilaster::solver::{
    Krylov, LinearOperator, Method, Preconditioner, Solver, operator, preconditioner,
};

const WEIGHT: f64 = 0.6;

/// The iterations to 10⁻⁸, and the error of p.
fn solve<const P: usize>(mesh: &Mesh) -> pilaster::Result<(usize, f64)> {
    let tables = Tables::<P>::new();
    let (mut inverse, mut matrix, mut lines) =
        (Field::zeros(mesh), Field::zeros(mesh), Field::zeros(mesh));
    let (mut load, mut u, mut p) = (Field::zeros(mesh), Field::zeros(mesh), Field::zeros(mesh));
    let [mut traces, mut b, mut diagonal, mut r] = <[Field<Trace<P>>; 4]>::zeros(mesh);
    let mut factors = Field::<Banded<TraceV<P>, TraceV<P>>>::zeros(mesh);
    invoke! {
        cell_system(&mut inverse, &mut load, &tables);
        invert_cells(&mut inverse);
        matrix_vector(&mut u, &inverse, &load);
        condense(&mut matrix, &mut lines, &mut b, &inverse, &u, &tables);
        add_diagonal(&mut diagonal, &matrix);
        add_to_banded(&mut factors, &lines);
        factorise_banded(&mut factors);
    }
    let s = operator(|y: &mut Field<Trace<P>>, x: &Field<Trace<P>>| {
        invoke! {
            set(y, 0.0);
            matrix_vector(y, &matrix, x);
        }
    });

    // Two smoothing steps on each side of the coarse correction, so that the cycle is symmetric.
    let (mut v_cycle, mut vertical) = (coarse::multigrid(mesh), Field::zeros(mesh));
    let [mut coarse_x, mut coarse_b] = <[Field<W3>; 2]>::zeros(mesh);
    let two_level = preconditioner(|x: &mut Field<Trace<P>>, b: &Field<Trace<P>>| {
        invoke! { set(x, 0.0); }
        for step in 0..5 {
            s.apply(&mut r, x);
            invoke! { aypx(&mut r, -1.0, b); }
            if step == 2 {
                invoke! { restrict(&mut coarse_b, &r); }
                v_cycle.precondition(&mut coarse_x, &coarse_b);
                invoke! { prolong(x, &coarse_x); }
            } else {
                invoke! {
                    take_vertical(&mut vertical, &r);
                    solve_banded(&mut vertical, &factors);
                    divide_by(&mut r, &diagonal);
                    put_vertical(&mut r, &vertical);
                    axpy(x, WEIGHT, &r);
                }
            }
        }
    });
    let report =
        Krylov::new(Method::Cg, mesh, &s, two_level).tolerance(1e-8).solve(&mut traces, &b);

    invoke! {
        subtract_traces(&mut load, &traces, &tables);
        set(&mut u, 0.0);
        matrix_vector(&mut u, &inverse, &load);
        recover_pressure(&mut p, &u, &tables);
    }
    report.check().map(|()| (report.iterations(), shell::error(&p)))
}

fn main() -> std::process::ExitCode {
    pilaster::launch(|context| {
        shell::report(context, 0, &[4, 8, 16, 32], solve::<0>)?;
        shell::report(context, 1, &[4, 8, 16], solve::<1>)?;
        shell::report(context, 2, &[4, 8], solve::<2>)
    })
}

#[test]
fn order_p_converges_at_order_p_plus_one_in_few_iterations() {
    for (order, solve) in [solve::<0>, solve::<1>, solve::<2>].into_iter().enumerate() {
        let [coarse, fine] =
            [4, 8].map(|n| solve(&shell::mesh(&Context::serial(), n).unwrap()).unwrap());
        assert!(
            (pilaster::math::log2(coarse.1 / fine.1) - order as f64 - 1.0).abs() < 0.15
                && fine.0 < 40,
            "order {order}: {coarse:?}, {fine:?}"
        );
    }
}
