//! The coarse problem: a seven-point operator on piecewise constants, and a V-cycle for it.

use crate::shell::C;
use pilaster::fe::Point;
use pilaster::matrices::{Banded, factorise_banded, solve_banded};
use pilaster::prelude::*;
use pilaster::solver::{Level, Multigrid, Preconditioner, preconditioner};

/// Adds each half cell's resistance, its length over its area, to its face; and gives c V.
#[kernel]
fn add_resistances(resistance: Inc<Trace>, absorption: Write<W3>, column: Column) {
    for k in absorption.layers() {
        let jacobian = column.jacobian(k, &Point { at: [0.5; 3], weight: 1.0 });
        absorption[k] = C * jacobian.determinant();
        for face in Face::ALL {
            let [x, y, z] = jacobian.normal(face);
            resistance[face][k] += 0.5 * jacobian.determinant() / (x * x + y * y + z * z);
        }
    }
}

/// The couplings across the sides, and the operator's tridiagonal part.
#[kernel]
fn couplings(
    sides: Write<Multi<W3, 4>>,
    lines: Write<Banded<W3, W3>>,
    resistance: Read<Trace>,
    absorption: Read<W3>,
    vertical: Scratch<Wtheta>,
) {
    for k in lines.levels() {
        vertical[k] = select(k.is_interior(), 1.0 / resistance[Face::Bottom][k], 0.0);
    }
    for k in lines.levels() {
        let [w, e, s, n] = Face::SIDES
            .map(|side| select(resistance[side][k].gt(0.0), 1.0 / resistance[side][k], 0.0));
        sides[k] = [w, e, s, n];
        lines[(Dof(0), Dof(0), -1)][k] = -vertical[k];
        lines[(Dof(0), Dof(0), 0)][k] =
            absorption[k] + w + e + s + n + vertical[k] + vertical[k + 1];
        lines[(Dof(0), Dof(0), 1)][k] = -vertical[k + 1];
    }
}

/// r = b − H x
#[kernel]
fn residual(
    r: Write<W3>,
    x: Cross<W3>,
    b: Read<W3>,
    sides: Read<Multi<W3, 4>>,
    lines: Read<Banded<W3, W3>>,
) {
    for k in r.layers() {
        let mut sum = b[k];
        for offset in 0..3 {
            sum -= lines[(Dof(0), Dof(0), offset - 1)][k] * x[k + (offset - 1)];
        }
        for side in Face::SIDES {
            sum += sides[side as usize][k] * x[side][k];
        }
        r[k] = sum;
    }
}

#[kernel]
fn restrict(coarse: Write<W3>, fine: Children<W3>) {
    for k in coarse.layers() {
        coarse[k] = fine[0][k] + fine[1][k] + fine[2][k] + fine[3][k];
    }
}

#[kernel]
fn prolong(fine: Inc<W3>, coarse: Parent<W3>) {
    for k in fine.layers() {
        fine[k] += coarse[k];
    }
}

struct Grid {
    sides: Field<Multi<W3, 4>>,
    lines: Field<Banded<W3, W3>>,
    factors: Field<Banded<W3, W3>>,
    r: Field<W3>,
}

impl Grid {
    fn new(mesh: &Mesh) -> Self {
        let (mut sides, mut lines, mut factors) =
            (Field::zeros(mesh), Field::zeros(mesh), Field::zeros(mesh));
        let (mut resistance, mut r) = (Field::zeros(mesh), Field::zeros(mesh));
        invoke! {
            add_resistances(&mut resistance, &mut r);
            couplings(&mut sides, &mut lines, &resistance, &r);
            copy(&mut factors, &lines);
            factorise_banded(&mut factors);
        }
        Self { sides, lines, factors, r }
    }

    fn smooth(&mut self, x: &mut Field<W3>, b: &Field<W3>, steps: usize) {
        for _ in 0..steps {
            invoke! {
                residual(&mut self.r, x, b, &self.sides, &self.lines);
                solve_banded(&mut self.r, &self.factors);
                axpy(x, 0.8, &self.r);
            }
        }
    }
}

impl Level<Field<W3>> for Grid {
    fn coarse_mesh(&self) -> &Mesh {
        self.r.mesh().coarser().expect("it is not the coarsest")
    }

    fn presmooth(&mut self, x: &mut Field<W3>, b: &Field<W3>) {
        invoke! { set(x, 0.0); }
        self.smooth(x, b, 2);
    }

    fn restrict_residual(&mut self, coarse: &mut Field<W3>, x: &Field<W3>, b: &Field<W3>) {
        invoke! {
            residual(&mut self.r, x, b, &self.sides, &self.lines);
            restrict(coarse, &self.r);
        }
    }

    fn prolong(&mut self, x: &mut Field<W3>, coarse: &Field<W3>) {
        invoke! { prolong(x, coarse); }
    }

    fn postsmooth(&mut self, x: &mut Field<W3>, b: &Field<W3>) {
        self.smooth(x, b, 2);
    }
}

pub fn multigrid(mesh: &Mesh) -> impl Preconditioner<Field<W3>> + use<> {
    let mut grids: Vec<_> = mesh.hierarchy().map(Grid::new).collect();
    let mut last = grids.pop().expect("a mesh has a level");
    let coarsest = preconditioner(move |x, b| {
        last.presmooth(x, b);
        last.smooth(x, b, 8);
    });
    Multigrid::new(grids, coarsest)
}
