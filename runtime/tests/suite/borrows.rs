//! No call outlives what it borrows, and a panic leaves no call out of its order.

use crate::common::*;
use pilaster::prelude::*;
use std::task::Waker;

trait Law: Copy + Sync {
    type Number;
    fn value(self) -> f64;
}

/// A trait of the user's own, under one of our names.
mod own {
    pub trait Real: super::Law {}
    impl Real for super::Table<'_> {}
}

#[derive(Clone, Copy)]
struct Table<'a>(&'a [f64]);

impl Law for Table<'_> {
    type Number = f64;
    fn value(self) -> f64 {
        self.0[50]
    }
}

#[kernel]
fn by_bound<L: Law<Number = f64>>(y: Write<PerColumn>, law: L) {
    *y = law.value();
}

#[kernel]
fn by_name<L: own::Real>(y: Write<PerColumn>, laws: [(L, u8); 1]) {
    *y = laws[0].0.value();
}

#[kernel]
fn by_precision<T: Real>(y: Inc<W3, T>, weights: [(T, u8); 1]) {
    for k in y.layers() {
        y[k] += weights[0].0;
    }
}

#[test]
fn a_call_that_borrows_runs_before_its_borrow_ends() {
    let mesh = mesh(&sphere(1), 1);
    let [mut y, mut z] = [(); 2].map(|()| Field::<PerColumn>::zeros(&mesh));
    let (mut other, mut row) = (Field::<W3>::zeros(&mesh), [1.0; 99]);
    let (rows, row) = (&mut row, 0);
    invoke! {
        if row == 0 { by_bound(&mut y, Table(rows)); }
        if row == 0 { by_name(&mut z, [(Table(rows), 0)]); }
        set(&mut other, { rows[50] = 7.0; 0.0 });
    }
    assert_eq!([y.gather().unwrap(), z.gather().unwrap()], [[1.0; 6]; 2]);
}

#[test]
fn a_call_on_numbers_alone_still_fuses() {
    let mesh = mesh(&sphere(1), 1);
    let y = &mut Field::<W3>::zeros(&mesh);
    let text =
        mesh.context().explain(|| invoke! { for _ in 0..3 { by_precision(y, [(1.0, 0)]); } });
    assert!(text.contains("3 loops fused"), "{text}");
}

#[test]
fn a_forgotten_future_leaves_no_call_that_borrows() {
    macro_rules! never {
        () => {
            std::future::pending::<f64>().await
        };
    }
    let mesh = mesh(&sphere(1), 1);
    let (mut y, mut other) = (Field::<PerColumn>::zeros(&mesh), Field::<W3>::zeros(&mesh));
    let mut row = [1.0; 99];
    let mut future = Box::pin(async {
        invoke! { by_bound(&mut y, Table(&row)); set(&mut other, never!()); }
    });
    assert!(future.as_mut().poll(&mut std::task::Context::from_waker(Waker::noop())).is_pending());
    std::mem::forget(future);
    row[50] = 7.0;
    std::hint::black_box(&row);
    assert_eq!(y.gather().unwrap(), [1.0; 6]);
}

fn fail() -> f64 {
    panic!("no value")
}

fn doubled(y: &mut Field<W3>) -> impl Calls {
    calls! { scale(y, 2.0); shift(y, fail()); }
}

#[test]
fn a_panic_in_an_argument_gives_up_all_the_waiting_calls() {
    let mesh = mesh(&sphere(1), 1);
    let (y, always) = (&mut Field::<W3>::zeros(&mesh), std::hint::black_box(true));
    set(y, 5.0).run();
    panic_message(|| invoke! { set(y, 1.0); if always { scale(y, 2.0); } shift(y, fail()); });
    panic_message(|| invoke! { if always { scale(y, 2.0); } set(y, 1.0); shift(y, fail()); });
    panic_message(|| invoke! { doubled(y); });
    assert_eq!(max(y).run(), 5.0);
}

#[test]
fn a_panic_that_an_argument_catches_loses_no_call() {
    let mesh = mesh(&sphere(1), 1);
    let [y, z, other] = &mut <[Field<W3>; 3]>::zeros(&mesh);
    let mut caught = || panic_message(|| invoke! { doubled(other); }).len() as f64;
    invoke! { set(y, 1.0); set(z, caught()); }
    assert_eq!([max(y).run(), max(z).run(), max(other).run()], [1.0, 8.0, 0.0]);
}

#[kernel]
fn refuse(y: Inc<W3>) {
    y[0] += fail();
}

#[test]
fn a_field_whose_loop_never_ran_is_still_unset() {
    let mesh = mesh(&sphere(8), 3);
    let [mut y, mut used] = <[Field<W3>; 2]>::zeros(&mesh);
    mesh.context().set_schedule(mesh.context().schedule().checking(false));
    set(&mut used, 9.0).run();
    drop(used);
    let mut unset = Field::<W3>::unset(&mesh);
    panic_message(|| invoke! { refuse(&mut y); set(&mut unset, 1.0); });
    assert_eq!(max(&unset).run(), 0.0);
}

#[derive(Fields)]
struct Pair {
    used: Field<W3>,
    idle: Field<W3>,
}

#[kernel]
fn own_values(
    y: Write<W3>,
    a: Cross<Pair, f64, 2>,
    b: Cross<Pair, f64, 5>,
    c: Region<Pair, f64, 3>,
) {
    for k in y.layers() {
        y[k] = a.used[k] + b.used[k] + c.used[k];
    }
}

#[test]
fn a_group_whose_stencil_is_wider_than_the_halo_gives_its_own_column() {
    for halo in 1..=3 {
        let levels = Levels::uniform(5, 1.0).unwrap();
        let mesh = Mesh::builder().halo_depth(halo).build(&Context::serial(), &sphere(4), &levels);
        let [mut y, used, idle] = <[Field<W3>; 3]>::zeros(&mesh.unwrap());
        let mut pair = Pair { used, idle };
        invoke! {
            set(&mut pair.used, 1.0);
            own_values(&mut y, &pair, &pair, &pair);
            let total = sum(&y);
        }
        assert_eq!(total, 3.0 * 480.0);
    }
}
