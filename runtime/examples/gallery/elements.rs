//! Finite elements on cells of any shape, and on their edges.

use pilaster::fe::{CoordinateMap, Points};
use pilaster::prelude::*;

/// The volume of each cell that three coordinate fields describe.
#[kernel]
pub fn volumes<S: Space>(volume: Write<W3>, chi: [Read<S>; 3], map: &CoordinateMap<S>) {
    for k in volume.layers() {
        let mut total = Pack::ZERO;
        for (number, point) in map.points().iter().enumerate() {
            total += point.weight * map.jacobian(chi, k, number).determinant();
        }
        volume[k] = total;
    }
}

/// The length of an edge of each cell, which runs along this axis.
#[kernel]
pub fn edge_lengths(length: Write<W3>, column: Column, edge: &Points, axis: usize) {
    for k in length.layers() {
        let mut total = Pack::ZERO;
        for point in edge.iter() {
            let [x, y, z] = column.jacobian(k, point).columns()[axis];
            total += point.weight * (x * x + y * y + z * z).sqrt();
        }
        length[k] = total;
    }
}
