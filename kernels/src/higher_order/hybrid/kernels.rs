//! The trace operator, condensation, recovery and the smoother's line solve.

use super::cell::{Cell, Momentum, solve_cell};
use super::factors::Cells;
use crate::higher_order::Order;
use crate::higher_order::vectors::many;
use pilaster::prelude::*;

bundle! {
    /// A value for each flux on a face, walls included.
    pub struct Traces<T> {
        /// On side faces, by sub-layer and then along the edge.
        pub side: Field<Many<TraceH>, T>,
        /// On the levels of each line.
        pub vertical: Field<Many<TraceV>, T>,
    }
}

impl<T: Number> Traces<T> {
    /// Zeros.
    pub fn new(mesh: &Mesh, order: Order) -> Self {
        Self { side: many(mesh, order.across() * order.up()), vertical: many(mesh, order.lines()) }
    }
}

bundle! {
    /// The rows of each cell's equations, or their answer.
    pub struct Rows<T> {
        /// At its side fluxes.
        pub side: Field<Many<W3>, T>,
        /// At its upward fluxes. A row at its bottom or top is that of the whole level, and an answer there is the cell's share.
        pub vertical: Field<Many<W3>, T>,
        /// At its nodes. A row is times ρ.
        pub exner: Field<Many<W3>, T>,
    }
}

impl Rows {
    /// Zeros.
    pub fn new(mesh: &Mesh, order: Order) -> Self {
        let counts = [order.sides() * order.up(), order.lines() * (order.up() + 1), order.nodes()];
        let [side, vertical, exner] = counts.map(|count| many(mesh, count));
        Self { side, vertical, exner }
    }
}

/// Puts a right-hand side into a cell's equations.
#[helper]
fn take_rows<T: Real>(cell: &mut Cell<T>, rows: Read<Rows<T>>, cells: Read<Cells<T>>, k: Layer) {
    let order = cells.momentum.order;
    let (up, sides, lines) = (order.up(), order.sides(), order.lines());
    for c in 0..up {
        for i in 0..sides {
            cell.momentum.side[c][i] = rows.side[c * sides + i][k];
        }
        for line in 0..lines {
            cell.exner[c][line] = rows.exner[c * lines + line][k];
        }
    }
    for m in 0..up + 1 {
        for line in 0..lines {
            cell.momentum.vertical[m][line] =
                share(cells, m, k) * rows.vertical[m * lines + line][k];
        }
    }
}

/// A cell's share of one of its Lobatto points.
#[helper]
fn share<T: Real>(cells: Read<Cells<T>>, m: usize, k: Layer) -> T {
    let up = cells.momentum.order.up();
    if m.is_multiple_of(up) { cells.shares.values(m / up)[k] } else { Pack::splat(T::ONE) }
}

/// Moves the traces' terms to the right-hand side.
#[helper]
fn take_traces<T: Real>(
    cell: &mut Cell<T>,
    traces: Read<Traces<T>>,
    a: Read<Momentum<T>>,
    column: Column,
    k: Layer,
) {
    let order = a.order;
    let (n, up, lines) = (order.across(), order.up(), order.lines());
    for c in 0..up {
        for j in 0..n {
            for side in 0..4 {
                let (face, i) = (Face::SIDES[side], side * n + j);
                let trace = traces.side[c * n + order.datum(column, face, j)][face][k];
                cell.momentum.side[c][i] -= a.own.side_gradient[c * order.sides() + i][k] * trace;
            }
        }
    }
    for line in 0..lines {
        cell.momentum.vertical[0][line] += a.own.level_gradient[line][k] * traces.vertical[line][k];
        cell.momentum.vertical[up][line] -=
            a.own.level_gradient[up * lines + line][k] * traces.vertical[line][k + 1];
    }
}

/// Solves each cell's equations, for these traces and this right-hand side, which is zero without `rows`. It
/// adds the outward fluxes to the faces of `y`, times a scale: they add up to b − S λ. It can give the answer too.
#[kernel]
pub fn solve_cells<T: Real>(
    y: Inc<Traces<T>>,
    answer: Option<Write<Rows<T>>>,
    traces: Read<Traces<T>>,
    rows: Option<Read<Rows<T>>>,
    cells: Read<Cells<T>>,
    column: Column,
    scale: T,
) {
    let order = cells.momentum.order;
    let (n, up, sides, lines) = (order.across(), order.up(), order.sides(), order.lines());
    let given = if rows.is_some() { sides } else { order.rim() };
    for k in column.layers() {
        let mut cell = Cell::ZERO;
        if let Some(rows) = rows {
            take_rows(&mut cell, rows, cells, k);
        }
        take_traces(&mut cell, traces, cells.momentum, column, k);
        solve_cell(&mut cell, given, cells.momentum, cells.nodes, k);
        for c in 0..up {
            for j in 0..n {
                for side in 0..4 {
                    let face = Face::SIDES[side];
                    y.side[c * n + order.datum(column, face, j)][face][k] +=
                        scale * cell.fluxes.side[c][side * n + j];
                }
            }
        }
        for line in 0..order.lines() {
            y.vertical[line][Dof(0)][k] -= scale * cell.fluxes.vertical[0][line];
            y.vertical[line][Dof(1)][k] += scale * cell.fluxes.vertical[up][line];
        }
        if let Some(x) = answer {
            for c in 0..up {
                for i in 0..sides {
                    x.side[c * sides + i][k] = cell.fluxes.side[c][i];
                }
                for line in 0..lines {
                    x.exner[c * lines + line][k] = cell.exner[c][line];
                }
            }
            for m in 0..up + 1 {
                for line in 0..lines {
                    x.vertical[m * lines + line][k] =
                        share(cells, m, k) * cell.fluxes.vertical[m][line];
                }
            }
        }
    }
}

/// λ += ω D⁻¹ r, on side faces
#[kernel(unknowns)]
pub fn relax_sides<S, T: Real>(
    traces: ReadWrite<S, T>,
    r: Read<S, T>,
    inverse: Read<S, T>,
    weight: T,
) {
    traces += weight * inverse * r;
}

/// λ += ω D⁻¹ r, on the levels of each line
#[kernel]
pub fn relax_levels<T: Real>(
    traces: Inc<Many<TraceV>, T>,
    r: Read<Many<TraceV>, T>,
    factors: Read<Many<TraceV>, T>,
    weight: T,
    work: Scratch<TraceV, T>,
) {
    for line in 0..r.count() {
        for k in r.levels() {
            work[k] = factors[3 * line][k] * r[line][k];
        }
        work.substitute(factors[3 * line + 1].values(), factors[3 * line + 2].values());
        for k in r.levels() {
            traces[line][k] += weight * work[k];
        }
    }
}
