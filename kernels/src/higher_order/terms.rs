//! The operators along one direction, from which the kernels are built.

use super::Order;
use super::element::Table;
use super::vectors::Mixed;
use pilaster::prelude::*;

/// The levels that a node's cell may have: the input of a band to nodes.
#[helper]
pub fn around_node<S: Columnar, T: Real>(x: Read<S, T>, k: Layer) -> [T; 6] {
    [x[k - 2], x[k - 1], x[k], x[k + 1], x[k + 2], x[k + 3]]
}

/// The nodes that a level's cells may have: the input of a band to levels.
#[helper]
pub fn around_level<T: Real>(x: Read<W3, T>, k: Layer) -> [T; 6] {
    [x[k - 3], x[k - 2], x[k - 1], x[k], x[k + 1], x[k + 2]]
}

/// One row of an operator along the vertical. Only order 2 reaches the outer two values.
#[helper]
pub fn band<T: Real>(weights: [T; 6], x: [T; 6], order: Order) -> T {
    let mut sum = weights[1] * x[1] + weights[2] * x[2] + weights[3] * x[3] + weights[4] * x[4];
    if order.up() > 2 {
        sum = sum + weights[0] * x[0] + weights[5] * x[5];
    }
    sum
}

/// The fluxes along row `j` of an axis, and zeros after them.
#[helper]
pub fn row_fluxes<T: Real>(
    x: Read<Mixed<T>>,
    column: Column,
    order: Order,
    [axis, j]: [usize; 2],
    k: Layer,
) -> [T; 4] {
    let mut u = [Pack::ZERO; 4];
    for m in 0..4 {
        if let Some(side) = order.side(axis, m) {
            u[m] = x.rim[order.datum(column, side, j)][side][k];
        } else if m < order.across() {
            u[m] = x.inner[order.flux(axis, j, m) - order.rim()][k];
        }
    }
    u
}

/// Div (t ρ_f u) along that row, at its nodes.
#[helper]
pub fn row_outflows<T: Real>(
    u: [T; 4],
    density: Read<Many<W3>, T>,
    table: &Table<T>,
    order: Order,
    [axis, j]: [usize; 2],
    k: Layer,
) -> [T; 3] {
    let mut sums = [Pack::ZERO; 3];
    for m in 0..4 {
        if m < order.across() + 1 {
            let mass = density[order.flux(axis, j, m)][k] * u[m];
            for node in 0..3 {
                sums[node] += mass * table[node][m];
            }
        }
    }
    sums
}

/// Divᵀ x along that row, at its fluxes.
#[helper]
pub fn row_pushes<T: Real>(
    x: Read<Many<W3>, T>,
    table: &Table<T>,
    order: Order,
    [axis, j]: [usize; 2],
    k: Layer,
) -> [T; 4] {
    let mut sums = [Pack::ZERO; 4];
    for node in 0..3 {
        if node < order.across() {
            let value = x[order.line(axis, j, node)][k];
            for m in 0..4 {
                sums[m] += value * table[node][m];
            }
        }
    }
    sums
}
