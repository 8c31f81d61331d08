//! Carrying a mixing ratio with the masses that cross faces, under the limiter of Zalesak (1979).
//!
//! The upwind cell's value makes no new extreme. Each face then adds as much of its *excess*, the mass times
//! the accurate value less the upwind one, as its two cells have room for.

use super::vertical::{crossing, sub_steps};
use crate::state::Flux;
use pilaster::prelude::*;

/// A part of a step, in which a share of the masses cross one kind of face.
#[derive(Debug, Fields)]
pub struct Part {
    /// Each cell's mass at its start.
    pub before: Field<W3>,
    /// The same at its end.
    pub after: Field<W3>,
    /// That share.
    pub share: f64,
}

/// The largest net mass through a cell's bottom and top, and the largest that leaves it by all faces, each
/// over the least that the cell holds.
#[kernel]
pub fn largest_losses(
    masses: Read<Flux>,
    old: Read<W3>,
    new: Read<W3>,
    volume: Read<W3>,
    through_levels: Max,
    in_all: Max,
) {
    for k in volume.layers() {
        let per_mass = 1.0 / (volume[k] * old[k].min(new[k]));
        let ([w, e, s, n], bottom, top) = (
            Face::SIDES.map(|face| masses.side[face][k].max(0.0)),
            masses.vertical[k],
            masses.vertical[k + 1],
        );
        through_levels.include(per_mass * (top - bottom).abs());
        in_all.include(per_mass * ((w + e) + (s + n) + (top.max(0.0) - bottom.min(0.0))));
    }
}

/// The masses after a part through levels, and the sub-steps in which no cell of the column loses all that it holds.
#[kernel]
pub fn plan_levels(
    after: Write<W3>,
    steps: Write<PerColumn, i32>,
    before: Read<W3>,
    masses: Read<W2V>,
    share: f64,
    losses: Scratch<W3>,
) {
    for k in before.layers() {
        let left = before[k] - share * (masses[k + 1] - masses[k]);
        after[k] = left;
        losses[k] = share * (masses[k + 1].max(0.0) - masses[k].min(0.0)) / left.min(before[k]);
    }
    *steps = sub_steps(losses);
}

/// The masses after a part through sides, and its Courant numbers, counted outwards. It gives the largest
/// share of any cell that leaves it.
#[kernel]
pub fn plan_sides(
    after: Write<W3>,
    courants: Write<Multi<W3, 4>, f32>,
    before: Read<W3>,
    masses: Read<W2H>,
    share: f64,
    loss: Max,
) {
    for k in before.layers() {
        let [w, e, s, n] = Face::SIDES.map(|face| share * masses[face][k]);
        let left = before[k] - ((w + e) + (s + n));
        let scale = 2.0 / (before[k] + left);
        after[k] = left;
        courants[k] = [w, e, s, n].map(|mass| (scale * mass).cast::<f32>());
        loss.include((w.max(0.0) + e.max(0.0) + s.max(0.0) + n.max(0.0)) / left.min(before[k]));
    }
}

/// The share of the excess that fits in the room.
#[helper]
fn allowed(room: f64, excess: f64) -> f64 {
    let room = room.max(0.0);
    select(room.lt(excess), room / excess, 1.0)
}

/// What passes of an excess from one cell to another, each with its allowed shares of gains and of losses.
#[helper]
fn passed(excess: f64, from: [f64; 2], to: [f64; 2]) -> f64 {
    excess * select(excess.gt(0.0), from[1].min(to[0]), from[0].min(to[1]))
}

// What `carry_levels` keeps of each cell: its mass, what upwinding brings it, and its allowed shares of the excess.
const MASS: usize = 0;
const UPWINDED: usize = 1;
const GAINS: usize = 2;
const LOSSES: usize = 3;

/// Carries q through levels for a part.
#[kernel]
pub fn carry_levels(
    q: ReadWrite<W3>,
    masses: Read<W2V>,
    part: Read<Part>,
    steps: Read<PerColumn, i32>,
    is_limited: bool,
    old: Scratch<W3>,
    excess: Scratch<Wtheta>,
    cells: [Scratch<W3>; 4],
) {
    let (share, layers) = (part.share / f64::from(steps), q.layer_count() as f64);
    let least = if is_limited { 0.0 } else { 1.0 };
    for k in q.layers() {
        cells[MASS][k] = part.before[k];
    }
    for _ in 0..steps {
        for k in q.layers() {
            old[k] = q[k];
        }
        // The lid has no excess, and nor has the ground, where no mass crosses.
        for k in q.layers() {
            let (moved, room) =
                (share * masses[k], [k.number::<f64>(), layers - k.number::<f64>()]);
            let courant = moved / select(moved.gt(0.0), cells[MASS][k - 1], cells[MASS][k]);
            excess[k] =
                moved * crossing([old[k - 2], old[k - 1], old[k], old[k + 1]], courant, room)[1];
        }
        for k in q.layers() {
            let (bottom, top) = (share * masses[k], share * masses[k + 1]);
            let below = select(k.number::<f64>().gt(0.5), old[k - 1] - old[k], 0.0);
            let above = select(k.number::<f64>().lt(layers - 1.5), old[k + 1] - old[k], 0.0);
            let (left, brought) =
                (cells[MASS][k] - (top - bottom), bottom.max(0.0) * below - top.min(0.0) * above);
            let (highest, lowest) = (below.max(above).max(0.0), below.min(above).min(0.0));
            let (rising, leaving) = (excess[k], excess[k + 1]);
            cells[GAINS][k] =
                allowed(left * highest - brought, rising.max(0.0) - leaving.min(0.0)).max(least);
            cells[LOSSES][k] =
                allowed(brought - left * lowest, leaving.max(0.0) - rising.min(0.0)).max(least);
            cells[UPWINDED][k] = brought;
            cells[MASS][k] = left;
        }
        for k in q.layers() {
            let own = [cells[GAINS][k], cells[LOSSES][k]];
            let net = passed(excess[k], [cells[GAINS][k - 1], cells[LOSSES][k - 1]], own)
                - passed(excess[k + 1], own, [cells[GAINS][k + 1], cells[LOSSES][k + 1]]);
            q[k] += (cells[UPWINDED][k] + net) / cells[MASS][k];
        }
    }
}

/// For a side that this mass leaves by: what upwinding brings beyond the cell's own value, and the excess
/// that leaves. The values are those of the cell and then of its neighbour.
#[helper]
fn across_side(mass: f64, q: [f64; 2], on_side: [f64; 2]) -> [f64; 2] {
    [
        mass.min(0.0) * (q[0] - q[1]),
        mass * select(mass.gt(0.0), on_side[0] - q[0], on_side[1] - q[1]),
    ]
}

/// The shares of the excess through its sides that each cell can gain, and lose.
#[kernel]
pub fn side_limits(
    limits: Write<Multi<W3, 2>>,
    q: Cross<W3>,
    on_sides: Cross<Multi<W3, 4>>,
    masses: Read<W2H>,
    part: Read<Part>,
) {
    let facing =
        Face::SIDES.map(|face| on_sides[face][on_sides.adjacent_face(face) as usize].values());
    for k in limits.layers() {
        let (own, [mut brought, mut gains, mut losses]) = (on_sides[k], [Pack::splat(0.0); 3]);
        let (mut highest, mut lowest) = (q[k], q[k]);
        for face in Face::SIDES {
            let [upwinded, excess] = across_side(
                part.share * masses[face][k],
                [q[k], q[face][k]],
                [own[face], facing[face][k]],
            );
            brought += upwinded;
            gains -= excess.min(0.0);
            losses += excess.max(0.0);
            highest = highest.max(q[face][k]);
            lowest = lowest.min(q[face][k]);
        }
        limits[k] = [
            allowed(part.after[k] * (highest - q[k]) - brought, gains),
            allowed(brought - part.after[k] * (lowest - q[k]), losses),
        ];
    }
}

/// y = q, carried through sides for a part
#[kernel]
pub fn carry_sides(
    y: Write<W3>,
    q: Cross<W3>,
    on_sides: Cross<Multi<W3, 4>>,
    limits: Cross<Multi<W3, 2>>,
    masses: Read<W2H>,
    part: Read<Part>,
) {
    let facing =
        Face::SIDES.map(|face| on_sides[face][on_sides.adjacent_face(face) as usize].values());
    for k in y.layers() {
        let (own, mut net) = (on_sides[k], Pack::splat(0.0));
        for face in Face::SIDES {
            let [upwinded, excess] = across_side(
                part.share * masses[face][k],
                [q[k], q[face][k]],
                [own[face], facing[face][k]],
            );
            net += upwinded - passed(excess, limits[k], limits[face][k]);
        }
        y[k] = q[k] + net / part.after[k];
    }
}
