//! What the checking mode finds, and what a panic in a kernel says.

use crate::common::*;
use pilaster::prelude::*;
use std::cell::Cell;

fn checked(layers: usize) -> Mesh {
    let mesh = mesh(&sphere(1), layers);
    mesh.context().set_schedule(mesh.context().schedule().checking(true));
    mesh
}

#[track_caller]
fn assert_panics(work: impl FnOnce(), parts: &[&str]) {
    let message = panic_message(work);
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

#[kernel]
fn add_one<S: Columnar, T: Number>(y: Inc<S, T>) {
    for k in y.extent() {
        y[k] += T::ONE;
    }
}

#[kernel]
fn set_below_lid(y: ReadWrite<Wtheta>) {
    for k in y.layers() {
        y[k] = 1.0;
    }
}

#[kernel]
fn forget_the_lid(y: Write<Wtheta>) {
    for k in y.layers() {
        y[k] = 1.0;
    }
}

#[kernel]
fn count(y: Inc<PerColumn, i32>) {
    *y += 1;
}

#[test]
fn a_read_of_an_unset_value_is_named() {
    let mesh = checked(10);
    let unset = "is read where it is unset";
    assert_panics(
        || add_one(&mut Field::<W3, i32>::unset(&mesh)).run(),
        &["add_one: `y`", unset, "checking.rs", "in column", "k = 0"],
    );
    assert_panics(|| count(&mut Field::unset(&mesh)).run(), &["count: `y`", unset]);
    let mut y = Field::unset(&mesh);
    set_below_lid(&mut y).run();
    assert_panics(|| _ = sum(&y).run(), &["sum: `x`", unset, "k = 10"]);
    assert_panics(
        || forget_the_lid(&mut y).run(),
        &["forget_the_lid: `y` was left unwritten", "k = 10"],
    );
}

#[test]
fn an_unset_value_is_zero_whatever_its_memory_held() {
    let mesh = mesh(&sphere(16), 10);
    let used = || {
        set(&mut Field::<Wtheta>::zeros(&mesh), 7.0).run();
        Field::<Wtheta>::unset(&mesh)
    };
    let mut y = used();
    invoke! { add_one(&mut y); let peak = max(&y); }
    drop(y);
    let mut y = used();
    invoke! { forget_the_lid(&mut y); let total = sum(&y); }
    drop(y);
    assert_eq!([peak, total], [1.0, 10.0 * 1536.0]);
    assert!(used().clone().gather().unwrap().iter().all(|&value| value == 0.0));
}

#[kernel]
fn overflow(x: ReadWrite<W3>, a: Read<W3>) {
    x[0] = f64::INFINITY;
    x.values().substitute(a.values(), a.values());
}

#[test]
fn an_infinity_in_a_line_solve_stays_out_of_the_padding() {
    let mesh = mesh(&sphere(1), 5);
    let ([mut x, mut clean], a) = (<[Field<W3>; 2]>::zeros(&mesh), noise(&mesh, 1));
    overflow(&mut x, &a).run();
    // The checksum takes in the padding, which `scatter` leaves alone.
    [&mut x, &mut clean].into_iter().for_each(|field| field.scatter(&[1.0; 30]).unwrap());
    assert_eq!(x.checksum(), clean.checksum());
}

/// It breaks the one rule that no compiler can check.
fn with_memory(value: Pack<f64>) -> Pack<f64> {
    thread_local!(static LAST: Cell<Pack<f64>> = const { Cell::new(Pack::ZERO) });
    LAST.replace(value)
}

#[kernel]
fn remember(y: Write<W3>, x: Read<W3>) {
    for k in y.layers() {
        y[k] = with_memory(x[k]);
    }
}

#[kernel]
fn remember_in_sum(x: Read<W3>, total: Sum) {
    for k in x.layers() {
        total += x[k] * with_memory(x[k]);
    }
}

#[test]
fn a_difference_from_the_plain_loop_is_named() {
    let mesh = checked(10);
    let (mut y, x) = (Field::zeros(&mesh), noise(&mesh, 1));
    assert_panics(
        || remember(&mut y, &x).run(),
        &["remember: `y` is", "in column", "k = 0", "a plain loop gives"],
    );
    assert_panics(|| _ = remember_in_sum(&x).run(), &["remember_in_sum: a reduction is"]);
}

#[kernel]
fn rise(y: Write<W3>, x: Read<W3>, column: Column) {
    for k in 0..x.layer_count() {
        y[k] = x[k + usize::from(column.number() == 4)] - x[k];
    }
}
const LINE_OF_RISE: u32 = line!() - 3;

#[kernel]
fn insist(y: Write<W3>, x: Read<W3>) {
    for k in x.layers() {
        assert!(x[k] < 1.0);
        y[k] = x[k];
    }
}

#[test]
fn a_panic_names_the_kernel_the_line_the_field_the_column_and_the_layer() {
    let mesh = mesh(&sphere(1), 10);
    let [mut y, mut x] = Vector::zeros(&mesh);
    let line = format!("checking.rs:{LINE_OF_RISE}:");
    assert_panics(
        || rise(&mut y, &x).run(),
        &["rise: `x`", "index 10", &line, "in column 4, at k = 9"],
    );
    x.scatter(&(0..60).map(|i| f64::from(u8::from(i == 23))).collect::<Vec<_>>()).unwrap();
    assert_panics(
        || insist(&mut y, &x).run(),
        &["insist: assertion failed: x", "in column 2, at k = 3"],
    );
}

#[kernel]
fn double(theta: ReadWrite<Wtheta>, work: Scratch<W3>) {
    for k in theta.levels() {
        work[k] = 2.0 * theta[k];
    }
    for k in theta.levels() {
        theta[k] = work[k];
    }
}
const LINE_OF_DOUBLE: u32 = line!() - 3;

#[kernel]
fn coldest(t: Read<W3>, least: Min) {
    for k in t.levels() {
        least.include(t[k]);
    }
}

#[kernel]
fn depart(new: Write<W3>, old: Read<W3>) {
    for k in new.layers() {
        let from = k - old[k] as i32;
        new[k] = old[from];
    }
}

#[kernel]
fn to_levels(y: Write<Wtheta>, x: Read<W3>) {
    for k in y.levels() {
        y[k] = x[k - 1] + x[k] + x[k + 1];
    }
}

/// The warnings that some work gives.
fn warnings(mesh: &Mesh, work: impl FnOnce()) -> String {
    let text = mesh.context().explain(work);
    text.split("warning: ").skip(1).flat_map(|it| it.lines().take(2)).collect()
}

#[test]
fn a_slip_by_one_keeps_its_value_and_gets_a_warning() {
    let mesh = checked(3);
    let (mut theta, [mut t, mut new]) = (Field::zeros(&mesh), Vector::zeros(&mesh));
    invoke! { set(&mut theta, 300.0); set(&mut t, 2.0); }
    let text = warnings(&mesh, || double(&mut theta).run());
    assert!(text.starts_with("double: `work` is read at k = 3"), "{text}");
    assert_eq!(text.matches(&format!("checking.rs:{LINE_OF_DOUBLE}:")).count(), 1, "{text}");
    assert_eq!(theta.gather().unwrap()[..4], [600.0, 600.0, 600.0, 0.0]);
    let text = warnings(&mesh, || assert_eq!(coldest(&t).run(), 0.0));
    assert!(text.starts_with("coldest: `t` is read at k = 3"), "{text}");
    let text = warnings(&mesh, || depart(&mut new, &t).run());
    assert!(text.starts_with("depart: `old` is read at k = -2"), "{text}");
    assert_eq!(warnings(&mesh, || to_levels(&mut theta, &t).run()), "");
}

#[kernel]
fn set_fluxes(flux: Write<W2H>, column: Column, outwards: bool) {
    for k in flux.layers() {
        for side in Face::SIDES {
            flux[side][k] = 0.0;
            flux[side][k] = if outwards { 1.0 } else { column.bank(side).sign() };
        }
    }
}

#[test]
fn writers_that_disagree_get_a_warning() {
    let mesh = checked(3);
    let mut flux = Field::zeros(&mesh);
    let text = warnings(&mesh, || set_fluxes(&mut flux, true).run());
    assert!(text.starts_with("set_fluxes: `flux` gets") && text.contains("checking.rs:"), "{text}");
    assert_eq!(
        warnings(&mesh, || invoke! { set_fluxes(&mut flux, false); randomise(&mut flux, 1); }),
        ""
    );
}
