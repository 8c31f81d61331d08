//! Jacobi's method on vertical lines, which are strongly coupled in thin layers.

use crate::matrices::{
    Banded, CellMatrix, add_diagonal, add_to_banded, factorise_banded, solve_banded,
};
use crate::prelude::*;
use crate::solver::Preconditioner;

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

/// The tridiagonal matrix above each node of the mesh: its diagonal, and the entries for the level above.
pub(super) struct NodeLines<T: Real>([Field<W0, T>; 2]);

#[kernel]
fn add_above<T: Real>(above: Inc<W0, T>, matrix: Read<CellMatrix<W0, W0>, T>) {
    for k in above.layers() {
        for corner in 0..4 {
            above[Dof(corner)][k] += matrix[(Dof(corner), Dof(corner + 4))][k];
        }
    }
}

/// Thomas's algorithm. Every column at a node works out the same answer.
#[kernel]
fn solve_nodes<T: Real>(
    z: Write<W0, T>,
    r: Read<W0, T>,
    line: [Read<W0, T>; 2],
    work: [Scratch<Wtheta, T>; 2],
) {
    for node in (0..4).map(Dof) {
        let (mut below, mut ratio, mut value) = (0.0, 0.0, 0.0);
        for k in 0..=z.layer_count() {
            let reciprocal = 1.0 / (line[0][node][k] - below * ratio);
            value = (r[node][k] - below * value) * reciprocal;
            below = line[1][node][k];
            ratio = below * reciprocal;
            work[0][k] = value;
            work[1][k] = ratio;
        }
        for k in (0..=z.layer_count()).rev() {
            value = work[0][k] - work[1][k] * value;
            z[node][k] = value;
        }
    }
}

impl<T: Real> NodeLines<T> {
    pub fn new(matrix: &Field<CellMatrix<W0, W0>, T>) -> Self {
        let [mut diagonal, mut above] = Vector::zeros(matrix.mesh());
        invoke! {
            add_diagonal(&mut diagonal, matrix);
            add_above(&mut above, matrix);
        }
        Self([diagonal, above])
    }
}

impl<T: Real> Preconditioner<Field<W0, T>> for NodeLines<T> {
    fn precondition(&mut self, z: &mut Field<W0, T>, r: &Field<W0, T>) {
        invoke! { solve_nodes(z, r, &self.0); }
    }
}
