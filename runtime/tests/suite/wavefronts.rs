//! Loops that wait for each other and advance together, against the same loops in turn.

use crate::common::*;
use pilaster::Schedule;
use pilaster::prelude::*;

#[kernel]
fn spread(y: Write<W3>, x: Cross<W3>, total: Sum) {
    for k in y.layers() {
        let [w, e, s, n] = Face::SIDES.map(|side| x[side][k]);
        y[k] = 0.2 * (x[k + 1] + w + e + s + n);
        total += x[k];
    }
}

/// It reads as far as a loop of a wavefront may: the other edges of both banks.
#[kernel(edges)]
fn turn(v: Write<W2H>, u: Both<W2H>, x: Both<W3>) {
    for k in v.layers() {
        let mut total = x[Bank::Ahead][k] - x[Bank::Behind][k];
        for bank in Bank::BOTH {
            for side in Face::SIDES {
                total += 0.1 * u[bank][side][k];
            }
        }
        v[k] = total;
    }
}

#[kernel]
fn drain(x: ReadWrite<W3>, u: Read<W2H>) {
    for k in x.layers() {
        x[k] -= 0.3 * (u[Face::West][k] + u[Face::East][k] + u[Face::South][k] + u[Face::North][k]);
    }
}

/// It reads further than that, and so must wait.
#[kernel]
fn gather_corners(y: Write<W3>, x: Region<W3>) {
    for k in y.layers() {
        y[k] = x[x.count() - 1][k] - x[x.count() / 2][k];
    }
}

/// So does this.
#[kernel]
fn leap(y: Write<W3>, x: Cross<W3, f64, 2>) {
    for k in y.layers() {
        y[k] = x[(Face::East, 2)][k] - x[(Face::South, 2)][k];
    }
}

/// Each loop overwrites what an earlier one has read from its neighbours.
fn program(mesh: &Mesh) -> [u64; 6] {
    let [mut x, mut y] = [1, 2].map(|seed| noise::<W3, f64>(mesh, seed));
    let [mut u, mut v] = [3, 4].map(|seed| noise::<W2H, f64>(mesh, seed));
    invoke! {
        let first = spread(&mut y, &x);
        spread(&mut x, &y);
        turn(&mut v, &u, &x);
        turn(&mut u, &v, &y);
        drain(&mut x, &u);
        gather_corners(&mut y, &x);
        let last = spread(&mut x, &y);
        spread(&mut y, &x);
        leap(&mut x, &y);
    }
    [first.to_bits(), last.to_bits(), x.checksum(), y.checksum(), u.checksum(), v.checksum()]
}

pub fn change_no_bit(context: &Context) {
    for surface in [sphere(16), scrambled(&sphere(9), 5), plane([40, 12], [true, false])] {
        let mesh = mesh_on(context, &surface, 3);
        let expected = context.with_schedule(Schedule::plain(), || program(&mesh));
        for columns in [1, 7, 64, 100_000] {
            let schedule = Schedule::default().task(8).wavefront(columns);
            let found = context.with_schedule(schedule, || program(&mesh));
            assert_eq!(found, expected, "{columns} columns at a time on {mesh:?}");
        }
    }
}

#[test]
fn a_wavefront_changes_no_bit_on_any_threads() {
    for threads in [1, 3] {
        let context = Context::serial();
        context.set_threads(threads).unwrap();
        change_no_bit(&context);
    }
}

#[test]
fn loops_follow_each_other_only_where_they_reach_side_neighbours_and_gain() {
    let followers = |size, schedule| {
        let mesh = mesh(&sphere(size), 30);
        mesh.context().set_schedule(schedule);
        let text = mesh.context().explain(|| _ = program(&mesh));
        text.matches("the next follows it").count()
    };
    let usual = Schedule::default();
    assert_eq!(followers(4, usual.wavefront(16)), 5);
    assert_eq!(followers(4, usual.wavefront(16).fusion(false)), 0);
    assert_eq!(followers(4, usual), 0);
    assert!(followers(56, usual) >= 2);
    assert_eq!(followers(56, usual.wavefront(0)), 0);
}
