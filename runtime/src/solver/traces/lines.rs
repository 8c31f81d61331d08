//! Jacobi's method on vertical lines, which are strongly coupled in thin layers.

use crate::matrices::{
    Banded, CellMatrix, add_diagonal, add_to_banded, factorise_banded, solve_banded,
};
use crate::prelude::*;
use crate::solver::Preconditioner;
use crate::solver::tridiagonal::{factorise, substitute};

/// The traces on a column's bottom and top faces go together, and those on side faces one by one.
pub(super) struct TraceLines<const P: usize, T: Real> {
    diagonal: Field<Trace<P>, T>,
    factors: Field<Banded<TraceV<P>, TraceV<P>>, T>,
    vertical: Field<TraceV<P>, T>,
}

/// One of the traces on bottom and top faces, among all of a cell's.
#[inline(always)]
fn among_all<const P: usize>(vertical: Dof) -> Dof {
    Dof(TraceH::<P>::ELEMENT.dofs() + vertical.0)
}

#[kernel]
fn vertical_block<const P: usize, T: Real>(
    block: Write<CellMatrix<TraceV<P>, TraceV<P>>, T>,
    matrix: Read<CellMatrix<Trace<P>, Trace<P>>, T>,
) {
    let dofs = || (0..TraceV::<P>::ELEMENT.dofs()).map(Dof);
    for (row, column) in dofs().flat_map(|row| dofs().map(move |column| (row, column))) {
        for k in block.layers() {
            block[(row, column)][k] = matrix[(among_all::<P>(row), among_all::<P>(column))][k];
        }
    }
}

#[kernel]
fn take_vertical<const P: usize, T: Real>(
    vertical: Write<TraceV<P>, T>,
    traces: Read<Trace<P>, T>,
) {
    for dof in TraceV::<P>::ELEMENT.stored_dofs() {
        for k in vertical.levels() {
            vertical[dof][k] = traces[among_all::<P>(dof)][k];
        }
    }
}

#[kernel]
fn join<const P: usize, T: Real>(
    z: Write<Trace<P>, T>,
    r: Read<Trace<P>, T>,
    diagonal: Read<Trace<P>, T>,
    vertical: Read<TraceV<P>, T>,
) {
    for dof in TraceH::<P>::ELEMENT.stored_dofs() {
        for k in z.layers() {
            z[dof][k] = r[dof][k] / diagonal[dof][k];
        }
    }
    for dof in TraceV::<P>::ELEMENT.stored_dofs() {
        for k in z.levels() {
            z[among_all::<P>(dof)][k] = vertical[dof][k];
        }
    }
}

impl<const P: usize, T: Real> TraceLines<P, T> {
    pub fn new(matrix: &Field<CellMatrix<Trace<P>, Trace<P>>, T>) -> Self {
        let mesh = matrix.mesh();
        let (mut diagonal, mut factors, mut block) =
            (Field::zeros(mesh), Field::zeros(mesh), Field::unset(mesh));
        invoke! {
            add_diagonal(&mut diagonal, matrix);
            vertical_block(&mut block, matrix);
            add_to_banded(&mut factors, &block);
            factorise_banded(&mut factors);
        }
        Self { diagonal, factors, vertical: Field::unset(mesh) }
    }
}

impl<const P: usize, T: Real> Preconditioner<Field<Trace<P>, T>> for TraceLines<P, T> {
    fn precondition(&mut self, z: &mut Field<Trace<P>, T>, r: &Field<Trace<P>, T>) {
        invoke! {
            take_vertical(&mut self.vertical, r);
            solve_banded(&mut self.vertical, &self.factors);
            join(z, r, &self.diagonal, &self.vertical);
        }
    }
}

/// The three factors of the tridiagonal matrix above each of a column's four nodes.
pub(super) struct NodeLines<T: Real>([Field<Multi<Wtheta, 4>, T>; 3]);

#[kernel]
fn add_above<T: Real>(above: Inc<W0, T>, matrix: Read<CellMatrix<W0, W0>, T>) {
    for k in above.layers() {
        for corner in 0..4 {
            above[Dof(corner)][k] += matrix[(Dof(corner), Dof(corner + 4))][k];
        }
    }
}

/// The matrix is symmetric: `own` is its diagonal, and `upper` its entries for the level above.
#[kernel]
fn factorise_nodes<T: Real>(
    line: [Write<Multi<Wtheta, 4>, T>; 3],
    own: Read<W0, T>,
    upper: Read<W0, T>,
    diagonal: Scratch<Wtheta, T>,
    below: Scratch<Wtheta, T>,
    above: Scratch<Wtheta, T>,
) {
    for node in 0..4 {
        for k in diagonal.levels() {
            diagonal[k] = own[Dof(node)][k];
            above[k] = -upper[Dof(node)][k];
        }
        for k in diagonal.levels() {
            below[k] = above[k - 1];
        }
        factorise(diagonal, below, above);
        for k in diagonal.levels() {
            line[0][node][k] = diagonal[k];
            line[1][node][k] = diagonal[k] * below[k];
            line[2][node][k] = diagonal[k] * above[k];
        }
    }
}

/// Every column at a node works out the same answer.
#[kernel]
fn solve_nodes<T: Real>(
    z: Write<W0, T>,
    r: Read<W0, T>,
    line: [Read<Multi<Wtheta, 4>, T>; 3],
    work: Scratch<Wtheta, T>,
) {
    for node in 0..4 {
        for k in work.levels() {
            work[k] = line[0][node][k] * r[Dof(node)][k];
        }
        substitute(work, line[1][node], line[2][node]);
        for k in work.levels() {
            z[Dof(node)][k] = work[k];
        }
    }
}

impl<T: Real> NodeLines<T> {
    pub fn new(matrix: &Field<CellMatrix<W0, W0>, T>) -> Self {
        let [mut diagonal, mut above] = Vector::zeros(matrix.mesh());
        let mut line = Vector::unset(matrix.mesh());
        invoke! {
            add_diagonal(&mut diagonal, matrix);
            add_above(&mut above, matrix);
            factorise_nodes(&mut line, &diagonal, &above);
        }
        Self(line)
    }
}

impl<T: Real> Preconditioner<Field<W0, T>> for NodeLines<T> {
    fn precondition(&mut self, z: &mut Field<W0, T>, r: &Field<W0, T>) {
        invoke! { solve_nodes(z, r, &self.0); }
    }
}
