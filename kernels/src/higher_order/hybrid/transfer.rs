//! P, which gives a trace the mean of its cells' pressure polynomials there, and its transpose.

use super::kernels::Traces;
use crate::higher_order::Order;
use crate::higher_order::element::{Element, Table, table};
use crate::higher_order::order::LINES;
use pilaster::prelude::*;

/// What P needs.
#[derive(Debug, Fields)]
pub struct Transfer<T: Real> {
    order: Order,
    /// σ at the Lobatto points, along a row.
    across: Table<T>,
    /// The same along a line.
    up: Table<T>,
    /// A cell's share of each level: ½, and 1 at the ground and the lid.
    share: Profile<T>,
}

impl<T: Real> Transfer<T> {
    /// On the mesh of the cells.
    pub fn new(mesh: &Mesh, element: &Element) -> Self {
        let [across, up] = [&element.across, &element.up].map(|direction| {
            table(direction.nodes.len(), |a, m| direction.sigma(a, direction.ends[m]))
        });
        let share = Profile::of_levels(mesh, |levels, k| {
            T::of(if k % levels.layers() == 0 { 1.0 } else { 0.5 })
        });
        Self { order: element.order, across, up, share }
    }
}

/// b = scale · Pᵀ r
#[kernel]
pub fn restrict<T: Real>(
    b: Write<Many<W3>, T>,
    r: Read<Traces<T>>,
    p: Read<Transfer<T>>,
    column: Column,
    scale: T,
) {
    let (order, shares) =
        (p.order, Face::SIDES.map(|face| if column.is_wall(face) { 1.0 } else { 0.5 }));
    let (n, up, lines) = (order.across(), order.up(), order.lines());
    for k in column.layers() {
        for c in 0..up {
            let mut sums = [Pack::ZERO; LINES];
            for line in 0..lines {
                sums[line] = p.share[k] * r.vertical[line][k] * p.up[c][0]
                    + p.share[k + 1] * r.vertical[line][k + 1] * p.up[c][up];
            }
            for j in 0..n {
                for side in 0..4 {
                    let face = Face::SIDES[side];
                    let own = shares[side] * r.side[c * n + order.datum(column, face, j)][face][k];
                    for a in 0..n {
                        sums[order.line(face.axis(), j, a)] +=
                            own * p.across[a][face as usize % 2 * n];
                    }
                }
            }
            for line in 0..lines {
                b[c * lines + line][k] = scale * sums[line];
            }
        }
    }
}

/// λ += P x
#[kernel]
pub fn prolong<T: Real>(
    traces: Inc<Traces<T>>,
    x: Read<Many<W3>, T>,
    p: Read<Transfer<T>>,
    column: Column,
) {
    let order = p.order;
    let (n, up, lines) = (order.across(), order.up(), order.lines());
    for face in Face::SIDES {
        let (share, m) = (if column.is_wall(face) { 1.0 } else { 0.5 }, face as usize % 2 * n);
        for c in 0..up {
            for j in 0..n {
                let datum = c * n + order.datum(column, face, j);
                for k in column.layers() {
                    let mut value = Pack::ZERO;
                    for a in 0..n {
                        value += x[c * lines + order.line(face.axis(), j, a)][k] * p.across[a][m];
                    }
                    traces.side[datum][face][k] += share * value;
                }
            }
        }
    }
    for line in 0..lines {
        for k in column.levels() {
            let mut value = Pack::ZERO;
            for c in 0..up {
                let own = x[c * lines + line];
                value += own[k - 1] * p.up[c][up] + own[k] * p.up[c][0];
            }
            traces.vertical[line][k] += p.share[k] * value;
        }
    }
}
