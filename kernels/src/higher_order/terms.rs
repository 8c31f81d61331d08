//! The operators along one direction, from which the kernels are built.

use super::Order;
use super::element::Table;
use super::order::{LINES, SIDES};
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

/// A sub-layer's side fluxes.
#[helper]
pub fn side_fluxes<T: Real>(
    x: Read<Mixed<T>>,
    column: Column,
    order: Order,
    k: Layer,
) -> [T; SIDES] {
    let mut u = [Pack::ZERO; SIDES];
    for j in 0..order.across() {
        for side in 0..4 {
            let face = Face::SIDES[side];
            u[side * order.across() + j] = x.rim[order.datum(column, face, j)][face][k];
        }
    }
    for i in 0..order.inner() {
        u[order.rim() + i] = x.inner[i][k];
    }
    u
}

/// A sub-layer's values on all its lines.
#[helper]
pub fn on_lines<T: Real>(x: Read<Many<W3>, T>, k: Layer) -> [T; LINES] {
    let mut values = [Pack::ZERO; LINES];
    for line in 0..x.count() {
        values[line] = x[line][k];
    }
    values
}

/// Calls a function with the line, the flux and the weight of each entry of the horizontal divergence.
/// Each order has its own copy of the loops, so that the compiler knows every index.
#[inline(always)]
fn each_entry<T: Real>(order: Order, table: &Table<T>, mut visit: impl FnMut(usize, usize, T)) {
    #[inline(always)]
    fn all<T: Real>(order: Order, table: &Table<T>, visit: &mut impl FnMut(usize, usize, T)) {
        for j in 0..order.across() {
            for a in 0..order.across() {
                for m in 0..order.across() + 1 {
                    visit(order.line(0, j, a), order.flux(0, j, m), table[a][m]);
                    visit(order.line(1, j, a), order.flux(1, j, m), table[a][m]);
                }
            }
        }
    }
    match order.across() {
        1 => all(order.with_horizontal::<0>(), table, &mut visit),
        2 => all(order.with_horizontal::<1>(), table, &mut visit),
        _ => all(order.with_horizontal::<2>(), table, &mut visit),
    }
}

/// Div u along the layer, on each line.
#[inline(always)]
pub fn outflows<T: Real>(order: Order, table: &Table<T>, u: &[Pack<T>; SIDES]) -> [Pack<T>; LINES] {
    let mut sums = [Pack::ZERO; LINES];
    each_entry(
        order,
        table,
        #[inline(always)]
        |line, flux, weight| sums[line] = u[flux].mul_add(weight, sums[line]),
    );
    sums
}

/// Divᵀ x along the layer, at each side flux.
#[inline(always)]
pub fn pushes<T: Real>(order: Order, table: &Table<T>, x: &[Pack<T>; LINES]) -> [Pack<T>; SIDES] {
    let mut sums = [Pack::ZERO; SIDES];
    each_entry(
        order,
        table,
        #[inline(always)]
        |line, flux, weight| sums[flux] = x[line].mul_add(weight, sums[flux]),
    );
    sums
}
