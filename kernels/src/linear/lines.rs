//! Thomas's algorithm for each column's tridiagonal matrix. The runtime takes eight columns at once.
//!
//! A matrix is kept as three factors: the reciprocal of each pivot, and that times the couplings
//! below and above. A solve multiplies its right-hand side by the first, and substitutes.

use pilaster::prelude::*;

/// Factorises the matrix with this diagonal and minus these couplings beside it, and leaves the
/// reciprocals of the pivots in the diagonal.
#[helper]
pub fn factorise(diagonal: Scratch<W3>, below: Scratch<W3>, above: Scratch<W3>) {
    let mut carried = 0.0;
    for k in diagonal.extent() {
        let reciprocal = 1.0 / (diagonal[k] - below[k] * carried);
        diagonal[k] = reciprocal;
        carried = above[k] * reciprocal;
    }
}

/// Turns a right-hand side times the first factor into the answer.
#[helper]
pub fn substitute<S: Columnar, T: Real>(x: Scratch<S, T>, below: Read<S, T>, above: Read<S, T>) {
    let (mut lower, mut upper) = (0.0, 0.0);
    for k in x.extent() {
        lower = x[k] + below[k] * lower;
        x[k] = lower;
    }
    for k in x.extent().rev() {
        upper = x[k] + above[k] * upper;
        x[k] = upper;
    }
}

/// The same in a field itself, which spares a copy.
#[helper]
pub fn substitute_in_place<T: Real>(x: ReadWrite<W3, T>, line: Read<Multi<W3, 3>, T>) {
    let (mut lower, mut upper) = (0.0, 0.0);
    for k in x.layers() {
        lower = x[k] + line[1][k] * lower;
        x[k] = lower;
    }
    for k in x.layers().rev() {
        upper = x[k] + line[2][k] * upper;
        x[k] = upper;
    }
}
