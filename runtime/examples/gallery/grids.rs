//! Transfers between a mesh and the next finer, by the place of each child.

use pilaster::prelude::*;

/// Each child gets its parent's value, moved a quarter of the way to the two nearest neighbours'.
#[kernel]
pub fn prolong_linear(fine: Write<Fine<W3>>, coarse: Cross<W3>) {
    for quarter in Quarter::ALL {
        let [along, across] = quarter.sides();
        for k in coarse.layers() {
            fine[quarter][k] = 0.5 * coarse[k] + 0.25 * (coarse[along][k] + coarse[across][k]);
        }
    }
}

/// A coarse face carries the fluxes of its two halves.
#[kernel]
pub fn restrict_fluxes(coarse: Write<W2H>, fine: Read<Fine<W2H>>) {
    for side in Face::SIDES {
        let [first, second] = Quarter::along(side);
        for k in coarse.layers() {
            coarse[side][k] = fine[first][side][k] + fine[second][side][k];
        }
    }
}

/// Shares each coarse flux out, so that every child gains a quarter of its parent's outflow.
/// Two calls reach each fine face, so each adds half.
#[kernel]
pub fn add_fluxes(fine: Inc<Fine<W2H>>, coarse: Read<W2H>) {
    for quarter in Quarter::ALL {
        for outer in quarter.sides() {
            let inner = outer.opposite();
            for k in coarse.layers() {
                fine[quarter][outer][k] += 0.25 * coarse[outer][k];
                fine[quarter][inner][k] += 0.125 * (coarse[inner][k] - coarse[outer][k]);
            }
        }
    }
}

/// From the child's side: its own flux through its parent's west or east side, less half the parent's.
#[kernel]
pub fn flux_detail(detail: Write<W3>, flux: Read<W2H>, coarse: Parent<W2H>, column: Column) {
    let (quarter, turn) = column.in_parent();
    let [side, _] = quarter.sides();
    for k in detail.layers() {
        detail[k] = flux[turn.face(side)][k] - 0.5 * coarse[side][k];
    }
}
