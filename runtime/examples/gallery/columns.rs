//! Work within one column: tables, functions, totals and work space.

use pilaster::prelude::*;

/// Interpolates in a table of 0, 1, 2 and so on.
#[kernel]
pub fn from_table(y: Write<W3>, x: Read<W3>, table: &[f64]) {
    for k in y.layers() {
        let whole = x[k].floor().clamp(0.0, (table.len() - 2) as f64);
        let index = whole.cast::<i32>();
        let (low, high) = (index.look_up(table), (index + 1).look_up(table));
        y[k] = low + (x[k] - whole) * (high - low);
    }
}

/// Each layer takes the value of the layer that its air has come from.
#[kernel]
pub fn from_departure(y: Write<W3>, x: Read<W3>, departure: Read<W3, i32>) {
    for k in y.layers() {
        y[k] = x[departure[k]];
    }
}

/// Some of the functions that parametrisations use.
#[kernel(unknowns)]
pub fn cloud_fraction<S, T: Real>(y: Write<S, T>, x: Read<S, T>) {
    y = 0.5 * (1.0 + x.erf()) * x.powi(3) + x.atan2(2.0) * (2.0 + x).powi(-2);
}

/// Each layer's share of its column's total of squares.
#[kernel]
pub fn shares(y: Write<W3>, total: Write<PerColumn>, x: Read<W3>) {
    let mut squares = 0.0;
    for k in x.layers() {
        squares += x[k].powi(2);
    }
    *total = squares;
    for k in x.layers() {
        y[k] = x[k].powi(2) / squares;
    }
}

/// The third difference up a column, with the first and the second as work space.
#[kernel]
pub fn third_difference(y: Write<W3>, x: Read<W3>, difference: [Scratch<W3>; 2]) {
    for k in x.layers() {
        difference[0][k] = x[k] - x[k - 1];
    }
    for k in x.layers() {
        difference[1][k] = difference[0][k] - difference[0][k - 1];
    }
    for k in x.layers() {
        y[k] = difference[1][k] - difference[1][k - 1];
    }
}
