//! Vertical transport: a cubic at the departure point, on the numbers of the levels and not their heights.
//!
//! Each column takes as many sub-steps as keep its own Courant numbers below 1.

use pilaster::prelude::*;

/// The upward Courant numbers of one sub-step.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Lift {
    /// In cells.
    pub cells: Field<W3, f32>,
    /// On levels.
    pub levels: Field<Wtheta, f32>,
    /// Each column's number of sub-steps.
    pub steps: Field<PerColumn, i32>,
}

impl Lift {
    /// Those of upward fluxes over `dt` seconds, and the largest before the columns divide theirs.
    pub fn new(vertical: &Field<W2V>, volume: &Field<W3>, dt: f64) -> (Self, f64) {
        let mesh = volume.mesh();
        let (mut cells, mut levels, mut steps) =
            (Field::unset(mesh), Field::unset(mesh), Field::unset(mesh));
        let largest =
            upward_courants(&mut cells, &mut levels, &mut steps, vertical, volume, dt).run();
        (Self { cells, levels, steps }, largest)
    }
}

#[kernel]
fn upward_courants(
    cells: ReadWrite<W3, f32>,
    levels: ReadWrite<Wtheta, f32>,
    steps: Write<PerColumn, i32>,
    vertical: Read<W2V>,
    volume: Read<W3>,
    dt: f64,
    sizes: Scratch<W3>,
    largest: Max,
) {
    for k in cells.layers() {
        let in_cell = 0.5 * dt * (vertical[k] + vertical[k + 1]) / volume[k];
        let on_level =
            select(k.is_interior(), 2.0 * dt * vertical[k] / (volume[k - 1] + volume[k]), 0.0);
        cells[k] = in_cell.cast::<f32>();
        levels[k] = on_level.cast::<f32>();
        sizes[k] = in_cell.abs().max(on_level.abs());
        largest.include(sizes[k]);
    }
    levels[levels.layer_count()] = 0.0;
    let count = sub_steps(sizes);
    *steps = count;
    if count > 1 {
        let share = 1.0 / count as f32;
        for k in cells.layers() {
            cells[k] *= share;
            levels[k] *= share;
        }
    }
}

/// The fewest equal parts that bring each of these below 1.
#[helper]
pub fn sub_steps(sizes: Scratch<W3>) -> i32 {
    let mut largest = 0.0f64;
    for k in 0..sizes.layer_count() {
        let size: f64 = sizes[k];
        largest = if size > largest { size } else { largest };
    }
    (largest as i32).saturating_add(1)
}

/// The middle of five values after a sub-step, kept between its old value and the one upwind but for a
/// smooth extreme. `room` counts the column's values below and above it. A parabola gives one more at each end, and nothing comes in there.
#[helper]
fn departed<T: Real>(q: [T; 5], courant: T, room: [T; 2]) -> T {
    let up = courant.gt(0.0);
    let (behind, ahead) = (select(up, room[0], room[1]), select(up, room[1], room[0]));
    let (upwind, s) = (select(up, q[1], q[3]), select(behind.gt(0.5), courant.abs(), 0.0));
    let step = q[2] - upwind;
    let (own, next) =
        ((select(up, q[3], q[1]) - q[2]) - step, step - (upwind - select(up, q[0], q[4])));
    let (has_own, has_next) = (ahead.gt(0.5), behind.gt(1.5));
    let (own, next) = (
        select(has_own, own, select(has_next, next, -step)),
        select(has_next, next, select(has_own, own, step)),
    );
    let value =
        q[2] - s * (step + T::of(1.0 / 6.0) * (1.0 - s) * ((2.0 - s) * own + (1.0 + s) * next));
    // Where both points curve one way, a parabola through them may pass beyond either.
    let bulge = 0.5 * s * (1.0 - s);
    let (least, most) = (q[2].min(upwind), q[2].max(upwind));
    value.clamp(least - bulge * own.min(next).max(0.0), most - bulge * own.max(next).min(0.0))
}

/// The value of the cell upwind of a level, and what the mean that crosses the level adds to it. `q` has two
/// cells below and two above, and `room` counts all that there are.
#[helper]
pub fn crossing<T: Real>(q: [T; 4], courant: T, room: [T; 2]) -> [T; 2] {
    let (up, s) = (courant.gt(0.0), courant.abs());
    let (behind, ahead) = (select(up, room[0], room[1]), select(up, room[1], room[0]));
    let (upwind, downwind) = (select(up, q[1], q[2]), select(up, q[2], q[1]));
    let step = downwind - upwind;
    let continued = select(ahead.gt(1.5), 2.0 * step - (select(up, q[3], q[0]) - downwind), 0.0);
    let before = select(behind.gt(1.5), upwind - select(up, q[0], q[3]), continued);
    [upwind, T::of(1.0 / 6.0) * (1.0 - s) * ((2.0 - s) * step + (1.0 + s) * before)]
}

/// y = q, carried for all of each column's sub-steps
pub fn lift<S: Columnar, T: Real>(
    y: &mut Field<S, T>,
    q: &Field<S, T>,
    courant: &Field<S, f32>,
    steps: &Field<PerColumn, i32>,
) -> impl Calls {
    lift_column(y, q, courant, steps, T::of((q.values_per_column() - 1) as f64))
}

/// `last` is the number of the highest value.
#[kernel]
fn lift_column<S: Columnar, T: Real>(
    y: ReadWrite<S, T>,
    q: Read<S, T>,
    courant: Read<S, f32>,
    steps: Read<PerColumn, i32>,
    last: T,
    old: Scratch<S, T>,
) {
    for k in q.extent() {
        let room = [k.number::<T>(), -k.number::<T>() + last];
        y[k] =
            departed([q[k - 2], q[k - 1], q[k], q[k + 1], q[k + 2]], courant[k].cast::<T>(), room);
    }
    for _ in 1..steps {
        for k in q.extent() {
            old[k] = y[k];
        }
        for k in q.extent() {
            let room = [k.number::<T>(), -k.number::<T>() + last];
            let around = [old[k - 2], old[k - 1], old[k], old[k + 1], old[k + 2]];
            y[k] = departed(around, courant[k].cast::<T>(), room);
        }
    }
}

/// mean += share · the mean value that crosses each inner level while [`lift`] carries q
#[kernel]
pub fn add_crossing(
    mean: Inc<W2V, f32>,
    q: Read<W3, f32>,
    by: Read<Lift>,
    share: f32,
    old: Scratch<W3, f32>,
    new: Scratch<W3, f32>,
) {
    let (layers, share) = (q.layer_count() as f32, share / by.steps as f32);
    for k in q.layers() {
        let room = [k.number::<f32>(), layers - k.number::<f32>()];
        let [upwind, rise] = crossing([q[k - 2], q[k - 1], q[k], q[k + 1]], by.levels[k], room);
        mean[k] += share * (upwind + rise);
    }
    for step in 1..by.steps {
        for k in q.layers() {
            old[k] = if step == 1 { q[k] } else { new[k] };
        }
        for k in q.layers() {
            let room = [k.number::<f32>(), layers - 1.0 - k.number::<f32>()];
            let around = [old[k - 2], old[k - 1], old[k], old[k + 1], old[k + 2]];
            new[k] = departed(around, by.cells[k], room);
        }
        for k in q.layers() {
            let room = [k.number::<f32>(), layers - k.number::<f32>()];
            let [upwind, rise] =
                crossing([new[k - 2], new[k - 1], new[k], new[k + 1]], by.levels[k], room);
            mean[k] += share * (upwind + rise);
        }
    }
}
