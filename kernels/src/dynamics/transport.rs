//! Transport by the method of lines, with upwind reconstructions.

use super::reconstruction::{SideWeights, VerticalWeights};
use crate::state::Flux;
use pilaster::prelude::*;
use std::rc::Rc;

#[allow(deprecated)]
pub use crate::deprecated::transport::*;

/// The rates at which the wind crosses cells and Wθ volumes along ξ, η and upwards, in 1/s; and
/// the fastest rate at which any cell could be emptied.
#[kernel]
pub fn crossing_rates(
    cells: Write<Multi<W3, 3>>,
    levels: Write<Multi<Wtheta, 3>>,
    side: Read<W2H>,
    vertical: Read<W2V>,
    volume: Read<W3>,
    along_xi: Scratch<W3>,
    along_eta: Scratch<W3>,
    fastest: Max,
) {
    for k in cells.layers() {
        let ([w, e, s, n], below, above) =
            (Face::SIDES.map(|face| side[face][k]), vertical[k], vertical[k + 1]);
        let per_volume = 1.0 / volume[k];
        along_xi[k] = 0.5 * (e - w);
        along_eta[k] = 0.5 * (n - s);
        cells[k] = [
            along_xi[k] * per_volume,
            along_eta[k] * per_volume,
            0.5 * (below + above) * per_volume,
        ];
        fastest.include(
            per_volume
                * (w.abs().max(e.abs()) + s.abs().max(n.abs()) + below.abs().max(above.abs())),
        );
    }
    for k in cells.levels() {
        let per_volume = 1.0 / (volume[k - 1] + volume[k]);
        levels[k] = [
            (along_xi[k - 1] + along_xi[k]) * per_volume,
            (along_eta[k - 1] + along_eta[k]) * per_volume,
            2.0 * vertical[k] * per_volume,
        ];
    }
}

/// Each column's own values on its four sides.
#[kernel]
pub fn reconstruct<S: Columnar, T: Real>(
    on_sides: Write<Multi<S, 4>, T>,
    q: Region<S, T>,
    weights: Read<PerColumn, SideWeights<T>>,
) {
    for k in q.centre().extent() {
        let mut change = [Pack::ZERO; 4];
        for i in 0..8 {
            let difference = q[i + 1usize][k] - q[k];
            for side in 0..4 {
                change[side] += weights[i][side] * difference;
            }
        }
        on_sides[k] = [q[k] + change[0], q[k] + change[1], q[k] + change[2], q[k] + change[3]];
    }
}

/// The two weighted sums of a column's differences: for a rising wind, and for a sinking one.
#[helper]
fn up_and_down<S: Columnar, T: Real>(q: Read<S, T>, w: [T; 8], k: Layer) -> (T, T) {
    let d = [q[k - 2] - q[k], q[k - 1] - q[k], q[k + 1] - q[k], q[k + 2] - q[k]];
    (
        (w[0] * d[0] + w[1] * d[1]) + (w[2] * d[2] + w[3] * d[3]),
        (w[4] * d[0] + w[5] * d[1]) + (w[6] * d[2] + w[7] * d[3]),
    )
}

/// One Runge–Kutta stage: y = start + blend · (q − start) − step · u·∇q.
#[kernel]
pub fn advect<S: Columnar, T: Real>(
    y: Write<S, T>,
    start: Read<S, T>,
    q: Read<S, T>,
    on_sides: Cross<Multi<S, 4>, T>,
    rates: Read<Multi<S, 3>, T>,
    vertical: PerLayer<VerticalWeights<T>>,
    blend: T,
    step: T,
) {
    let facing =
        Face::SIDES.map(|side| on_sides[side][on_sides.adjacent_face(side) as usize].values());
    for k in y.extent() {
        let ([along_xi, along_eta, upward], [w, e, s, n]) = (rates[k], on_sides[k]);
        let (rising, sinking) = up_and_down(q, vertical[k], k);
        let tendency = along_xi
            * select(along_xi.gt(0.0), e - facing[Face::West][k], facing[Face::East][k] - w)
            + along_eta
                * select(along_eta.gt(0.0), n - facing[Face::South][k], facing[Face::North][k] - s)
            + upward * select(upward.gt(0.0), rising, sinking);
        y[k] = start[k] + (blend * (q[k] - start[k]) - step * tendency);
    }
}

/// What the flux form needs of the cells.
#[derive(Debug, Fields)]
pub struct FluxForm {
    /// Their volumes.
    pub volume: Rc<Field<W3>>,
    /// The weights of each layer's values at its two ends.
    pub ends: Profile<VerticalWeights<f64>>,
}

/// change −= step · (the net outflow of q)/V. A face's two cells work out the same flux, so the
/// total of q V is kept to rounding.
#[kernel]
pub fn subtract_fluxes(
    change: Inc<W3>,
    q: Read<W3>,
    on_sides: Cross<Multi<W3, 4>>,
    wind: Read<Flux>,
    cells: Read<FluxForm>,
    step: f64,
    top: Scratch<W3>,
    bottom: Scratch<W3>,
) {
    for k in q.layers() {
        let (above, below) = up_and_down(q, cells.ends[k], k);
        top[k] = q[k] + above;
        bottom[k] = q[k] + below;
    }
    let (side, vertical) = (wind.side, wind.vertical);
    let facing =
        Face::SIDES.map(|face| on_sides[face][on_sides.adjacent_face(face) as usize].values());
    for k in q.layers() {
        let own = on_sides[k];
        let [w, e, s, n] = Face::SIDES
            .map(|face| side[face][k] * select(side[face][k].gt(0.0), own[face], facing[face][k]));
        let inflow = vertical[k] * select(vertical[k].gt(0.0), top[k - 1], bottom[k]);
        let outflow = vertical[k + 1] * select(vertical[k + 1].gt(0.0), top[k], bottom[k + 1]);
        change[k] -= step * ((w + e) + (s + n) + (outflow - inflow)) / cells.volume[k];
    }
}

/// masses += step · the upward fluxes of [`subtract_fluxes`]
#[kernel]
pub fn add_upward_fluxes(
    masses: Inc<W2V>,
    q: Read<W3>,
    vertical: Read<W2V>,
    cells: Read<FluxForm>,
    step: f64,
    top: Scratch<W3>,
) {
    for k in q.layers() {
        top[k] = q[k] + up_and_down(q, cells.ends[k], k).0;
    }
    for k in q.layers() {
        let bottom = q[k] + up_and_down(q, cells.ends[k], k).1;
        masses[k] += step * vertical[k] * select(vertical[k].gt(0.0), top[k - 1], bottom);
    }
}
