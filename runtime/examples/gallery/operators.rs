//! Stored operators, and a solver that gives its own back.

use pilaster::matrices::{Banded, banded_product, banded_vector};
use pilaster::prelude::*;
use pilaster::solver::{Identity, Krylov, LinearOperator, Method, Solver, operator};

/// From layers to levels a weighted difference, and back a plain one.
#[kernel]
fn differences(
    up: Write<Banded<Wtheta, W3>>,
    down: Write<Banded<W3, Wtheta>>,
    weight: Read<Wtheta>,
) {
    let entry = |offset| (Dof(0), Dof(0), offset);
    for k in up.levels() {
        up[entry(-1)][k] = -weight[k];
        up[entry(0)][k] = weight[k];
        up[entry(1)][k] = 0.0;
        down[entry(-1)][k] = 0.0;
        down[entry(0)][k] = 1.0;
        down[entry(1)][k] = -1.0;
    }
}

/// Their product, which is positive definite if the weights are positive.
pub fn second_difference(weight: &Field<Wtheta>) -> Field<Banded<W3, W3, 2>> {
    let mesh = weight.mesh();
    let (mut up, mut down, mut product) =
        (Field::unset(mesh), Field::unset(mesh), Field::zeros(mesh));
    invoke! {
        differences(&mut up, &mut down, weight);
        banded_product(&mut product, &down, &up);
    }
    product
}

/// Solves B x = b, and gives B x.
pub fn solve_and_apply(
    matrix: &Field<Banded<W3, W3, 2>>,
    x: &mut Field<W3>,
    b: &Field<W3>,
) -> pilaster::Result<Field<W3>> {
    let apply =
        |y: &mut Field<W3>, x: &Field<W3>| invoke! { set(y, 0.0); banded_vector(y, matrix, x); };
    let mut solver = Krylov::new(Method::Cg, b.mesh(), operator(apply), Identity).tolerance(1e-12);
    solver.solve(x, b).check()?;
    let mut image = Field::unset(b.mesh());
    solver.operator().apply(&mut image, x);
    Ok(image)
}
