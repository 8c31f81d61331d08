//! Trilinear interpolation P, from a cell's eight nodes or its parent's; and Pᵀ, and Pᵀ A P.

use crate::fe::node;
use crate::matrices::CellMatrix;
use crate::prelude::*;

/// One row of P.
pub(super) type Weights<T> = [T; 8];

fn weights_at<T: Real>(point: [f64; 3]) -> Weights<T> {
    let line = |node: usize, axis: usize| [1.0 - point[axis], point[axis]][node >> axis & 1];
    std::array::from_fn(|node| T::of(line(node, 0) * line(node, 1) * line(node, 2)))
}

/// From a cell's nodes to its unknowns in a scalar space.
pub(super) fn weights_at_nodes<S: Space, T: Real>() -> Vec<Weights<T>> {
    (0..S::ELEMENT.dofs()).map(|dof| weights_at(node::<S>(Dof(dof)).0.at)).collect()
}

/// From the nodes of a cell's parent to its own.
fn weights_in_parent<T: Real>(column: Column) -> [Weights<T>; 8] {
    let (quarter, turn) = column.in_parent();
    let centre = quarter.sides().map(|side| 0.5 + 0.25 * side.normal()[side.axis()]);
    std::array::from_fn(|node| {
        let [xi, eta] = turn.components([0, 1].map(|axis| [-0.25, 0.25][node >> axis & 1]));
        weights_at([centre[0] + xi, centre[1] + eta, (node / 4) as f64])
    })
}

/// The given weights, or else those from the parent.
#[inline(always)]
fn either<'w, T: Real>(
    given: Option<&'w [Weights<T>]>,
    column: Column,
    room: &'w mut [Weights<T>; 8],
) -> &'w [Weights<T>] {
    given.unwrap_or_else(|| {
        *room = weights_in_parent(column);
        room
    })
}

/// Pᵀ A P
#[kernel]
pub(super) fn galerkin<S: Space, T: Real>(
    coarse: Write<CellMatrix<W0, W0>, T>,
    a: Read<CellMatrix<S, S>, T>,
    column: Column,
    weights: Option<&[Weights<T>]>,
) {
    let mut room = [[0.0; 8]; 8];
    let weights = either(weights, column, &mut room);
    for k in a.layers() {
        let mut product = [[Pack::ZERO; 8]; 8];
        for (row, left) in weights.iter().enumerate() {
            let mut image = [Pack::ZERO; 8];
            for (other, right) in weights.iter().enumerate() {
                add_multiple(&mut image, a[(Dof(row), Dof(other))][k], right);
            }
            for (sums, value) in product.iter_mut().zip(image) {
                add_multiple(sums, value, left);
            }
        }
        for (from, sums) in product.iter().enumerate() {
            for (to, &sum) in sums.iter().enumerate() {
                coarse[(Dof(to), Dof(from))][k] = sum;
            }
        }
    }
}

#[inline(always)]
fn add_multiple<T: Real>(sums: &mut [Pack<T>; 8], value: Pack<T>, weights: &Weights<T>) {
    for (sum, &weight) in sums.iter_mut().zip(weights) {
        *sum += value * weight;
    }
}

/// b += Pᵀ r, cell by cell
#[kernel]
pub(super) fn restrict<To: Space, S: Space, T: Real>(
    b: Inc<To, T>,
    r: Read<S, T>,
    column: Column,
    weights: Option<&[Weights<T>]>,
) {
    let mut room = [[0.0; 8]; 8];
    let weights = either(weights, column, &mut room);
    for k in r.layers() {
        let mut sums = [Pack::ZERO; 8];
        for (dof, row) in weights.iter().enumerate() {
            add_multiple(&mut sums, r[Dof(dof)][k], row);
        }
        for (node, &sum) in sums.iter().enumerate() {
            b[Dof(node)][k] += sum;
        }
    }
}

/// x += P coarse, of which each cell adds its share
#[helper]
fn prolong<S: Space, T: Real>(
    x: Inc<S, T>,
    share: Read<S, T>,
    coarse: Read<W0, T>,
    weights: &[Weights<T>],
) {
    for (dof, row) in x.dofs().zip(weights) {
        for k in x.layers() {
            let mut value = Pack::ZERO;
            for node in 0..8 {
                value += row[node] * coarse[Dof(node)][k];
            }
            x[dof][k] += share[dof][k] * value;
        }
    }
}

#[kernel]
pub(super) fn prolong_nodes<S: Space, T: Real>(
    x: Inc<S, T>,
    share: Read<S, T>,
    coarse: Read<W0, T>,
    weights: &[Weights<T>],
) {
    prolong(x, share, coarse, weights);
}

#[kernel]
pub(super) fn prolong_parent<T: Real>(
    x: Inc<W0, T>,
    share: Read<W0, T>,
    coarse: Parent<W0, T>,
    column: Column,
) {
    prolong(x, share, coarse, &weights_in_parent(column));
}

/// The children's matrices are in their parent's frame already.
#[kernel]
pub(super) fn add_children<T: Real>(
    sum: Write<CellMatrix<W0, W0>, T>,
    parts: Children<CellMatrix<W0, W0>, T>,
) {
    for entry in (0..64).map(|at| (Dof(at / 8), Dof(at % 8))) {
        for k in sum.layers() {
            sum[entry][k] = (parts[0][entry][k] + parts[1][entry][k])
                + (parts[2][entry][k] + parts[3][entry][k]);
        }
    }
}

/// So are their vectors.
#[kernel]
pub(super) fn assemble_children<T: Real>(b: Inc<W0, T>, parts: Children<Broken<W0>, T>) {
    for node in b.dofs() {
        for k in b.layers() {
            b[node][k] +=
                (parts[0][node][k] + parts[1][node][k]) + (parts[2][node][k] + parts[3][node][k]);
        }
    }
}
