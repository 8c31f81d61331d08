//! The kernels that trials call. Each has a twin of the same name in [`naive`](crate::naive).

use pilaster::prelude::*;
use pilaster::space::Unshared;
use std::ops::{Add, Mul, Range, Sub};

/// The remainder by 101 that is nearest to zero. It keeps integers small, so that sums are exact in
/// any order, and since 101 is prime a wrong input almost always gives a wrong output.
#[inline(always)]
fn wrap<V>(value: V) -> V
where
    V: Copy + Add<f64, Output = V> + Sub<f64, Output = V> + Mul<f64, Output = V> + Sub<Output = V>,
{
    const ROUNDER: f64 = (3u64 << 51) as f64;
    value - (value * (1.0 / 101.0) + ROUNDER - ROUNDER) * 101.0
}

/// Unequal weights, so that it shows when two values change places.
#[inline(always)]
fn weight(index: usize) -> f64 {
    f64::from(index as i32 + 1)
}

/// A range that the compiler cannot unroll, which would multiply the time of the build.
#[inline(always)]
fn upto(count: usize) -> Range<usize> {
    0..std::hint::black_box(count)
}

#[inline(always)]
fn dofs<S: Space>() -> impl Iterator<Item = Dof> {
    upto(S::ELEMENT.dofs()).map(Dof)
}

#[kernel]
pub fn read<S: Space>(y: Write<W3>, x: Read<S>, a: f64, by: i32) {
    for k in y.layers() {
        let mut total = Pack::splat(a);
        for dof in dofs::<S>() {
            total += weight(dof.0) * x[dof][k + by];
        }
        y[k] = wrap(total);
    }
}

#[kernel]
pub fn write<S: Space>(y: Write<S>, x: Read<W3>, a: f64) {
    for k in y.layers() {
        for dof in dofs::<S>() {
            y[dof][k] = wrap(weight(dof.0) * x[k] + a);
        }
    }
}

#[kernel]
pub fn write_one_dof<S: Space>(y: Write<S>, x: Read<W3>, a: f64) {
    for k in y.layers() {
        y[Dof(0)][k] = wrap(x[k] + a);
    }
}

#[kernel]
pub fn inc<S: Space>(y: Inc<S>, x: Read<W3>, a: f64) {
    for dof in dofs::<S>() {
        for k in y.layers() {
            y[dof][k] += wrap(weight(dof.0) * x[k] + a);
        }
    }
}

#[kernel]
pub fn read_inc<S: Space>(y: ReadInc<S>, a: f64, by: i32) {
    for dof in dofs::<S>() {
        let opposite = Dof(S::ELEMENT.dofs() - 1 - dof.0);
        for k in y.layers() {
            y[dof][k] += wrap(weight(dof.0) * y[opposite][k + by] + a);
        }
    }
}

/// Where a cell's top is the next one's bottom, this is a recurrence.
#[kernel]
pub fn read_write<S: Unshared>(y: ReadWrite<S>, x: Read<W3>, a: f64) {
    for k in y.layers() {
        for dof in dofs::<S>() {
            y[dof][k] = wrap(weight(dof.0 + 1) * y[dof][k] + x[k] + a);
        }
    }
}

#[kernel]
pub fn cross<Y: Space, S: Space, const N: usize>(
    y: Write<Y>,
    x: Cross<S, f64, N>,
    a: f64,
    by: i32,
) {
    for out in dofs::<Y>() {
        for k in y.layers() {
            let mut total = Pack::splat(a + weight(out.0));
            for arm in upto(4 * N) {
                for dof in dofs::<S>() {
                    let place = (Face::SIDES[arm % 4], 1 + arm / 4);
                    total += weight(arm + dof.0) * x[place][dof][k + by];
                }
            }
            y[out][k] = wrap(total);
        }
    }
}

#[kernel]
pub fn region<Y: Space, S: Space, const N: usize>(
    y: Inc<Y>,
    x: Region<S, f64, N>,
    a: f64,
    by: i32,
) {
    for k in y.layers() {
        let mut total = Pack::splat(a);
        for i in 0..x.count() {
            for dof in dofs::<S>() {
                total += weight(i + dof.0) * x[i][dof][k + by];
            }
        }
        for out in dofs::<Y>() {
            y[out][k] += wrap(weight(out.0) * total);
        }
    }
}

#[kernel]
pub fn children<Y: Space, S: Space>(y: Inc<Y>, x: Children<S>, a: f64, by: i32) {
    for k in y.layers() {
        let mut total = Pack::splat(a);
        for i in upto(4) {
            for dof in dofs::<S>() {
                total += weight(i + dof.0) * x[i][dof][k + by];
            }
        }
        for out in dofs::<Y>() {
            y[out][k] += wrap(weight(out.0) * total);
        }
    }
}

#[kernel]
pub fn parent<Y: Space, S: Space>(y: Write<Y>, x: Parent<S>, a: f64, by: i32) {
    for out in dofs::<Y>() {
        for k in y.layers() {
            let mut total = Pack::splat(a + weight(out.0));
            for dof in dofs::<S>() {
                total += weight(dof.0) * x[dof][k + by];
            }
            y[out][k] = wrap(total);
        }
    }
}

#[kernel(edges)]
pub fn both<S: Space>(y: Write<W2H>, x: Both<S>, a: f64, by: i32) {
    for k in y.layers() {
        let mut total = Pack::splat(a);
        for i in upto(2) {
            for dof in dofs::<S>() {
                total += weight(i + dof.0) * x[Bank::BOTH[i]][dof][k + by];
            }
        }
        y[k] = wrap(total);
    }
}

#[kernel]
pub fn multi_write<S: Space>(y: Write<Multi<S, 2>>, x: Read<W3>, a: f64) {
    for k in y.layers() {
        for i in upto(2) {
            for dof in dofs::<S>() {
                y[i][dof][k] = wrap(weight(i * S::ELEMENT.dofs() + dof.0) * x[k] + a);
            }
        }
    }
}

#[kernel]
pub fn multi_inc<S: Space>(y: Inc<Multi<S, 2>>, x: Read<W3>, a: f64) {
    for i in upto(2) {
        for dof in dofs::<S>() {
            for k in y.layers() {
                y[i][dof][k] += wrap(weight(i * S::ELEMENT.dofs() + dof.0) * x[k] + a);
            }
        }
    }
}

#[kernel]
pub fn multi_cross<S: Space>(y: Write<W3>, x: Cross<Multi<S, 2>>, a: f64, by: i32) {
    for k in y.layers() {
        let mut total = Pack::splat(a + weight(0));
        for arm in upto(4) {
            for i in upto(2) {
                for dof in dofs::<S>() {
                    let index = arm + i * S::ELEMENT.dofs() + dof.0;
                    total += weight(index) * x[Face::SIDES[arm]][i][dof][k + by];
                }
            }
        }
        y[k] = wrap(total);
    }
}

#[kernel]
pub fn multi_swap(y: ReadWrite<Multi<Wtheta, 2>>, a: f64) {
    for k in y.levels() {
        let [first, second] = y[k];
        y[k] = [wrap(second + a), wrap(first - second)];
    }
}

#[kernel]
pub fn faces(y: Write<W2>, x: Read<W3>, a: f64) {
    for k in y.layers() {
        for face in Face::ALL {
            y[face][k] = wrap(weight(face as usize) * x[k] + a);
        }
    }
}

#[kernel]
pub fn divergence(y: Inc<W3>, u: Read<W2>, total: Sum) {
    for k in y.layers() {
        let mut outflow = Pack::splat(0.0);
        for face in Face::ALL {
            outflow += u[face][k];
        }
        y[k] -= wrap(outflow);
        total += outflow;
    }
}

#[kernel]
pub fn upwind(flux: Write<Wtheta>, w: Read<Wtheta>, q: Read<W3>, least: Min, most: Max) {
    for k in flux.levels() {
        let carried = select(w[k].gt(0.0), q[k - 1], q[k]);
        flux[k] = wrap(select(k.is_interior(), w[k], 1.0) + carried + k.number::<f64>());
        least.include(w[k] + 60.0);
        most.include(carried - 60.0);
    }
}

/// Nothing is shifted, so it fuses with its neighbours on any threads.
#[kernel]
pub fn blend(y: ReadWrite<W3>, x: Read<W3>, profile: PerLayer, a: f64) {
    for k in y.layers() {
        y[k] = wrap(2.0 * y[k] + x[k] + a * profile[k]);
    }
}

#[kernel]
pub fn slant(y: Write<W3>, x: Read<W3>, beside: Cross<W3>, profile: PerLayer) {
    for k in y.layers() {
        let own = x[k + 1] + 2.0 * x[k - 2] + profile[k - 1];
        y[k] = wrap(own + 3.0 * beside[Face::East][k + 2] + 4.0 * beside[k - 1]);
    }
}

#[kernel]
pub fn running_sum(y: Write<W3>, x: Read<W3>, a: f64) {
    let mut total = Pack::splat(a);
    for k in y.layers() {
        total += x[k];
        y[k] = wrap(total);
    }
}

#[kernel]
pub fn previous(y: ReadWrite<Wtheta>, a: f64) {
    let mut below = [Pack::splat(a); 2];
    for k in y.levels() {
        let here = y[k];
        y[k] = wrap(here + below[0] + 2.0 * below[1]);
        below = [here, below[0]];
    }
}

#[kernel]
pub fn overburden(y: ReadWrite<Wtheta>, x: Read<W3>, profile: PerLayer) {
    for k in (0..y.layer_count()).rev() {
        y[k] = wrap(y[k + 1] + x[k] + profile[k]);
    }
}

/// Its columns cannot go side by side, since they would then add to shared faces out of order.
#[kernel]
pub fn two_sweeps(y: Inc<W2H>, x: Read<W2H>, profile: PerLayer, work: Scratch<W3>, a: f64) {
    for k in work.layers() {
        work[k] = x[Face::West][k] + a;
    }
    let mut total = a;
    for k in work.layers() {
        total = total + x[Face::North][k + 1] - work[k];
        work[k] = total + profile[k];
    }
    for k in work.layers() {
        y[Face::South][k] += wrap(work[k] + total);
    }
}

/// Columns go side by side here, between work that they do alone.
#[kernel]
pub fn descend(y: ReadWrite<Wtheta>, x: Cross<W3>, work: Scratch<W3>, total: Sum) {
    for k in work.layers() {
        work[k] = x[Face::East][k];
    }
    for k in work.layers().rev() {
        y[k] = y[k + 1] - work[k] + x[k - 1];
    }
    for k in y.levels() {
        y[k] = wrap(y[k]);
        total += y[k];
    }
}

#[kernel]
pub fn scratch(y: ReadWrite<W3>, work: Scratch<Wtheta>, column: Column, a: f64, by: i32) {
    let number = weight(column.number());
    for k in y.layers() {
        work[k] += y[k] + number;
    }
    for k in y.layers() {
        y[k] = wrap(work[k + by] + 2.0 * work[k + 1] + a);
    }
}

#[kernel]
pub fn narrow<T: Number>(y: Write<W3>, x: Cross<W3, T>, by: i32) {
    for k in y.layers() {
        y[k] = wrap((x[Face::North][k + by] - x[k]).cast::<f64>());
    }
}

#[kernel]
pub fn pair_cross(y: Write<W3>, x: [Cross<W3>; 2]) {
    for k in y.layers() {
        y[k] = wrap(x[0][Face::West][k] + 2.0 * x[1][Face::South][k + 1]);
    }
}

#[kernel]
pub fn pair_inc(y: [Inc<W2H>; 2], x: Read<W3>) {
    for k in x.layers() {
        y[0][Face::East][k] += wrap(x[k]);
        y[1][Face::South][k] -= wrap(x[k - 1]);
    }
}

#[kernel(edges)]
pub fn edge_update(y: ReadWrite<TraceH>, u: Read<W2H>, edge: Edge, total: Sum) {
    let side = weight(edge.face(Bank::Ahead) as usize) + if edge.is_wall() { 7.0 } else { 0.0 };
    for k in y.layers() {
        y[k] = wrap(2.0 * y[k] + u[k + 1] + side);
        total += u[k];
    }
}

#[kernel(edges)]
pub fn edge_inc(y: Inc<W2H>, x: Read<TraceH>, work: Scratch<W3>, profile: PerLayer) {
    for k in y.layers() {
        work[k] += x[k] + profile[k];
    }
    for k in y.layers() {
        y[k] += wrap(work[k - 1] + x[k]);
    }
}

#[kernel(edges)]
pub fn edge_read_inc(y: ReadInc<W2H>, a: f64, by: i32) {
    for k in y.layers() {
        y[k] += wrap(2.0 * y[k + by] + a);
    }
}

#[kernel]
pub fn column_write(y: Write<PerColumn>, x: Read<W3>) {
    *y = 0.0;
    for k in 0..x.layer_count() {
        *y += wrap(weight(k) * x[k]);
    }
}

#[kernel]
pub fn column_inc(y: Inc<PerColumn>, x: Read<PerEdge>, a: f64) {
    *y += wrap(x[0] + 2.0 * x[1] + 3.0 * x[2] + 4.0 * x[3] + a);
}

#[kernel]
pub fn column_stencils(y: ReadWrite<PerColumn>, x: Region<PerColumn>, e: Cross<PerEdge>) {
    let mut total = 2.0 * *y + e[Face::East][Face::North];
    for i in 0..x.count() {
        total += weight(i) * x[i];
    }
    *y = wrap(total);
}

#[kernel]
pub fn column_spread(y: Inc<W2H>, count: Inc<PerColumn>, x: Read<PerColumn>, a: f64) {
    *count += a;
    for k in y.layers() {
        y[Face::West][k] += wrap(x + a);
    }
}

#[kernel]
pub fn column_children(y: Write<PerColumn>, x: Children<PerColumn>, e: Children<PerEdge>) {
    *y = wrap(x[0] + 2.0 * x[1] + 3.0 * x[2] + 4.0 * x[3] + e[0][1] + 2.0 * e[3][2]);
}

#[kernel]
pub fn column_parent(y: Write<W3>, x: Parent<PerColumn>, e: Parent<PerEdge>) {
    for k in y.layers() {
        y[k] = wrap(x + e[0] + 2.0 * e[1] + 3.0 * e[2] + 4.0 * e[3]);
    }
}

#[kernel(edges)]
pub fn per_edge_write(y: Write<PerEdge>, x: Both<PerColumn>, a: f64) {
    *y = wrap(x[Bank::Behind] + 2.0 * x[Bank::Ahead] + a);
}

#[kernel(edges)]
pub fn per_edge_update(y: ReadWrite<PerEdge>, z: Inc<PerEdge>, x: Read<PerEdge>, a: f64) {
    *y = wrap(2.0 * *y + x);
    *z += wrap(x + a);
}

#[kernel(unknowns)]
pub fn mix<S>(y: ReadWrite<S>, x: Read<S>, a: f64) {
    y = wrap(2.0 * y + a * x);
}

#[kernel(unknowns)]
pub fn accumulate<S>(y: Inc<S>, x: Read<S>, a: f64) {
    y += wrap(a * x);
}

/// Only sizes are reduced, since the sign of a stored flux is the mesh's own choice.
#[kernel(unknowns)]
pub fn measure<S>(x: Read<S>, total: Sum, least: Min, most: Max) {
    total += x.abs();
    least.include(x.abs() + 1.0);
    most.include(-x.abs() - 1.0);
}
