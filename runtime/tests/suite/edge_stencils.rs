//! Stencils over edges, against what each column sees of the same line of the mesh.

use crate::common::*;
use pilaster::prelude::*;

/// Each step from the edge has its own weight, and none rounds.
const WEIGHTS: [f64; 3] = [1.0, 4.0, 16.0];

#[kernel(edges)]
fn fixed(jump: Write<W2H>, both: Write<TraceH>, x: Cross<W3, f64, 3>) {
    for k in jump.layers() {
        let (mut behind, mut ahead) = (x[Bank::Behind][k], x[Bank::Ahead][k]);
        for place in 2..=3 {
            behind += WEIGHTS[place - 1] * x[(Bank::Behind, place)][k];
            ahead += WEIGHTS[place - 1] * x[(Bank::Ahead, place)][k];
        }
        jump[k] = behind - ahead;
        both[k] = behind + ahead;
    }
}

#[kernel(edges)]
fn chosen(jump: Write<W2H>, both: Write<TraceH>, x: AnyCross<W3>) {
    for k in jump.layers() {
        let (mut behind, mut ahead) = (Pack::splat(0.0), Pack::splat(0.0));
        for place in 1..=x.reach() {
            behind += WEIGHTS[place - 1] * x[(Bank::Behind, place)][k];
            ahead += WEIGHTS[place - 1] * x[(Bank::Ahead, place)][k];
        }
        jump[k] = behind - ahead;
        both[k] = behind + ahead;
    }
}

#[kernel]
fn misfit(jump: Read<W2H>, both: Read<TraceH>, x: Cross<W3, f64, 3>, reach: usize, worst: Max) {
    for face in Face::SIDES {
        for k in 0..x.layer_count() {
            let (mut own, mut other) = (0.0, 0.0);
            for (steps, weight) in WEIGHTS[..reach].iter().enumerate() {
                own += weight * x[(face.opposite(), steps)][k];
                other += weight * x[(face, steps + 1)][k];
            }
            let other = if x.arm(face) == 0 { own } else { other };
            worst.include((jump[face][k] - (own - other)).abs());
            worst.include((both[face][k] - (own + other)).abs());
        }
    }
}

pub fn agree_with_the_columns(context: &Context) {
    let walled = plane([7, 2], [false, false]);
    for surface in
        [sphere(4), scrambled(&sphere(3), 1), plane([5, 6], [true, false]), scrambled(&walled, 2)]
    {
        let mesh = mesh_on(context, &surface, 11);
        for checking in [false, true] {
            context.with_schedule(context.schedule().checking(checking), || {
                let x = noise::<W3, f64>(&mesh, 3);
                let (mut jump, mut both) = (Field::unset(&mesh), Field::unset(&mesh));
                fixed(&mut jump, &mut both, &x).run();
                assert!(misfit(&jump, &both, &x, 3).run() < 1e-13);
                assert!(misfit(&jump, &both, &x, 2).run() > 1.0);
                for reach in 1..=3 {
                    chosen(&mut jump, &mut both, (&noise(&mesh, 3), reach)).run();
                    assert!(misfit(&jump, &both, &x, reach).run() < 1e-13);
                }
            });
        }
    }
}

#[test]
fn lines_agree_with_the_columns() {
    agree_with_the_columns(&Context::serial());
}

#[kernel(edges)]
fn from_place(y: Write<TraceH>, x: Cross<W3, f64, 2>, place: usize) {
    for k in y.layers() {
        y[k] = x[(Bank::Ahead, place)][k];
    }
}

#[test]
fn a_place_must_be_within_the_extent() {
    let mesh = mesh(&sphere(3), 2);
    let (mut y, x) = (Field::zeros(&mesh), Field::zeros(&mesh));
    for (place, cause) in [(0, "counted from 1"), (3, "does not reach that far")] {
        let message = panic_message(|| from_place(&mut y, &x, place).run());
        assert!(message.contains(cause), "{message}");
    }
}
