//! A mixed Helmholtz problem, u + ∇p = 0 and ∇·u + c p = f, hybridised at orders 0 to 2 and solved
//! with non-nested multigrid. Order 2 at C32 takes 6 GB.
//!
//!     cargo run --release -p pilaster --example mixed_helmholtz

mod cells;
#[path = "../shell/mod.rs"]
mod shell;

use cells::*;
use pilaster::matrices::matrix_vector;
use pilaster::prelude::*;
use pilaster::solver::{Krylov, Method, Solver, TraceMultigrid, operator};
use std::rc::Rc;

/// The iterations to 10⁻⁸, and the error of p.
fn solve<const P: usize>(mesh: &Mesh) -> pilaster::Result<(usize, f64)> {
    let tables = Tables::new::<P>();
    let (mut matrix, mut p) = (Field::unset(mesh), Field::unset(mesh));
    let [mut traces, mut b] = <[Field<Trace<P>>; 2]>::zeros(mesh);
    invoke! { condense(&mut matrix, &mut b, &tables); }

    let matrix = Rc::new(matrix);
    let apply = |y: &mut Field<Trace<P>>, x: &Field<Trace<P>>| {
        invoke! {
            set(y, 0.0);
            matrix_vector(y, &matrix, x);
        }
    };
    let solver = Krylov::new(Method::Cg, mesh, operator(apply), TraceMultigrid::new(&matrix));
    let report = solver.tolerance(1e-8).solve(&mut traces, &b);

    invoke! { recover_pressure(&mut p, &traces, &tables); }
    report.check().map(|()| (report.iterations(), shell::error(&p)))
}

fn main() -> std::process::ExitCode {
    pilaster::launch(|context| {
        for (order, solve) in [solve::<0>, solve::<1>, solve::<2>].into_iter().enumerate() {
            shell::report(context, order, &[4, 8, 16, 32], solve)?;
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests;
