//! Stencils of any extent, and neighbours in the frame of the kernel's own column.

use pilaster::prelude::*;

/// The mean along ξ, over as many columns each way as the caller chooses.
#[kernel]
pub fn running_mean(mean: Write<W3>, x: AnyCross<W3>) {
    for k in mean.layers() {
        let mut total = x[k];
        for steps in 1..=x.reach() {
            total += x[(Face::West, steps)][k] + x[(Face::East, steps)][k];
        }
        mean[k] = total / (2 * x.reach() + 1) as f64;
    }
}

/// Differences along ξ three columns out, and the mixed ones by way of each neighbour.
#[kernel]
pub fn far_differences(y: Write<Multi<W3, 3>>, x: Cross<W3, f64, 3>) {
    use Face::*;
    for k in y.layers() {
        y[k] = [
            x[(East, 3)][k] - x[(West, 2)][k],
            x[(East, North)][k] - x[(West, South)][k],
            x[(North, West)][k] - x[(South, South)][k],
        ];
    }
}

/// A filter with a weight for each offset, which leaves out those past walls and corners.
#[kernel]
pub fn filter(y: Write<W3>, x: AnyRegion<W3>, weight: fn(i32, i32) -> f64) {
    let reach = x.reach() as i32;
    for k in y.layers() {
        let mut total = Pack::ZERO;
        for j in -reach..=reach {
            for i in (-reach..=reach).filter(|&i| x.exists(i, j)) {
                total += weight(i, j) * x[(i, j)][k];
            }
        }
        y[k] = total;
    }
}

/// The shear: how the flux along η changes along ξ, and the flux along ξ along η.
#[kernel]
pub fn shear(y: Write<W3>, flux: Cross<W2H>) {
    use Face::*;
    let u = flux.aligned();
    for k in y.layers() {
        y[k] =
            (u[East][North][k] - u[West][North][k]) + 2.0 * (u[North][East][k] - u[South][East][k]);
    }
}

/// The flux along ξ into the column to the north-east, and a vector's ξ component there.
#[kernel]
pub fn from_north_east(y: Write<Multi<W3, 2>>, flux: Region<W2H>, vector: [Region<W3>; 2]) {
    for k in y.layers() {
        let theirs = [vector[0][(1, 1)][k], vector[1][(1, 1)][k]];
        let [along_xi, _] = flux.turn(1, 1).components(theirs);
        y[k] = [-flux[(1, 1)][Face::West][k], along_xi];
    }
}
