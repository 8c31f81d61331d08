//! Transfers between a mesh and the next coarser one.

use pilaster::prelude::*;

/// coarse = the sum of the four children
#[kernel]
pub fn restrict_sum<T: Real>(coarse: Write<W3, T>, fine: Children<W3, T>) {
    for k in coarse.layers() {
        coarse[k] = (fine[0][k] + fine[1][k]) + (fine[2][k] + fine[3][k]);
    }
}

/// coarse = the plain mean of the four children
#[kernel]
pub fn restrict_mean<S: Columnar>(coarse: Write<S>, fine: Children<S>) {
    for k in coarse.extent() {
        coarse[k] = 0.25 * ((fine[0][k] + fine[1][k]) + (fine[2][k] + fine[3][k]));
    }
}

/// fine += the parent's value
#[kernel]
pub fn prolong_add<T: Real>(fine: Inc<W3, T>, coarse: Parent<W3, T>) {
    for k in fine.layers() {
        fine[k] += coarse[k];
    }
}
