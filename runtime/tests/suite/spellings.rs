//! Kernels as other people spell them: with our names for their own things, through macros, and
//! with Rust's ways where a pack has others.

use crate::common::*;
use pilaster::prelude::*;
use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Runs a kernel on eleven columns of x = 1, 2, 3 and so on, with and without the referee. Gives the
/// last column, and the explanation.
fn run(layers: usize, kernel: impl Fn(&mut Field<W3>, &Field<W3>)) -> (Vec<f64>, String) {
    let [checked, fast] = [true, false].map(|checking| {
        let mesh = mesh(&plane([11, 1], [false; 2]), layers);
        mesh.context().set_schedule(mesh.context().schedule().checking(checking));
        let [mut y, mut x] = <[Field<W3>; 2]>::zeros(&mesh);
        x.fill(|place| 1.0 + place.k as f64);
        let text = mesh.context().explain(|| kernel(&mut y, &x));
        (y.gather().unwrap().split_off(10 * layers), text)
    });
    assert_eq!(checked.0, fast.0);
    (fast.0, checked.1)
}

fn has_vectors() -> bool {
    pilaster::instruction_set() != "baseline"
}

/// A test for each body: its layers, its values, and whether it must take eight layers at once.
macro_rules! cases {
    ($($name:ident, $wide:literal, $expected:expr, |$y:ident, $x:ident $(, $s:ident)?| $body:block)*) => {$(
        #[test]
        fn $name() {
            #[kernel]
            fn science($y: ReadWrite<W3>, $x: Read<W3> $(, $s: Scratch<W3>)?) $body
            let (values, text) = run($expected.len(), |y, x| science(y, x).run());
            assert_eq!(values, $expected.map(f64::from));
            assert!(!($wide && has_vectors() && text.contains("a layer at a time")), "{text}");
            assert!(!text.contains("warning"), "{text}");
        }
    )*};
}

fn whole(value: f64) -> f64 {
    f64::from(60 / value as i32)
}

fn in_plain_function(value: Pack<f64>) -> Pack<f64> {
    value.map(whole)
}

#[helper]
fn in_helper(x: Read<W3>, k: Layer) -> f64 {
    x[k].map(whole)
}

cases! {
    map_never_sees_the_padding, true, [180, 90, 60, 45, 36], |y, x| {
        for k in y.layers() { y[k] = x[k].map(whole) + x[k].map(|v| whole(v) * 1.0) + in_helper(x, k); }
    }
    nor_in_a_plain_function, false, [60, 30, 20], |y, x| {
        for k in y.layers() { y[k] = in_plain_function(x[k]); }
    }
    nor_the_lanes_of_a_branch_not_taken, false, [-30, -60, 0, 60], |y, x| {
        for k in y.layers() { if x[k] != 3.0 { y[k] = (x[k] - 3.0).map(whole); } }
    }
    a_loop_on_a_stored_value_ends, false, [8, 8, 12, 8, 10], |y, x| {
        for k in y.layers() { y[k] = x[k]; while y[k] < 8.0 { y[k] *= 2.0; } }
    }
    a_name_is_no_hazard, true, [2, 4, 6], |y, x| {
        let (fetch_length, label): (f64, &'static str) = (1.0, "a");
        let n = label.len() as f64;
        for k in y.layers() { y[k] = x[k] * (fetch_length + n); }
    }
    a_variable_may_have_a_faces_name, false, [1, 3, 6], |y, x| {
        #[allow(non_snake_case)]
        let mut Top = Pack::ZERO;
        for k in y.layers() { Top += x[k]; y[k] = Top; }
    }
    signum_eq_and_sum_compile, true, [2, 8, 10], |y, x| {
        for k in y.layers() { y[k] = [x[k]; 3].into_iter().map(|v| v * 1.0).sum(); }
        for k in y.layers() { y[k] += (x[k] - 1.5).signum() + select(x[k].eq(2.0), 1.0, 0.0); }
    }
    an_index_may_be_signed, false, [11, 11, 22, 33], |y, x| {
        let n = x.layer_count() as i32;
        for k in y.layers() {
            let shift = x[k].min(1.0) as i32;
            y[k] = x[(k - shift).clamp(0, n - 1)] + 10.0 * x[(k.index() as i32 - shift).clamp(0, n - 1)];
        }
    }
    work_space_is_read_at_a_pack_of_indices, false, [30, 20, 10], |y, x, s| {
        for k in y.layers() { s[k] = 10.0 * x[k]; }
        for k in y.layers() { y[k] = s[(3.0 - x[k]).cast::<i32>()]; }
    }
}

mod own_names {
    use super::{has_vectors, run};
    use pilaster::prelude::*;

    /// The choices in the other order, as in OpenCL.
    fn select(mask: pilaster::Mask, no: Pack<f64>, yes: Pack<f64>) -> Pack<f64> {
        pilaster::select(mask, yes, no)
    }

    struct Face;
    impl Face {
        const ALL: [f64; 8] = [1.0; 8];
        const SIDES: std::ops::Range<i32> = 1..4;
    }

    cases! {
        select_in_a_recurrence, false, [-1, -3, -6], |y, x| {
            for k in y.layers() { y[k] = y[k - 1] + select(x[k].gt(0.0), x[k], -x[k]); }
        }
        select_in_each_layer, false, [-1, -2, -3], |y, x| {
            for k in y.layers() { y[k] = select(x[k].gt(0.0), x[k], -x[k]); }
        }
        lists_of_other_lengths, true, [14, 22], |y, x| {
            for k in y.layers() {
                for weight in Face::ALL { y[k] += weight * x[k]; }
                y[k] += Face::SIDES.map(|i| i as f64).sum::<f64>();
            }
        }
    }
}

macro_rules! decay {
    ($name:ident, $source:ident, $other:ident) => {
        #[kernel]
        fn $name(y: ReadWrite<W3>, $source: f64) {
            let a = 2.0;
            let mut $other = 0.0;
            let mut b = 0.0;
            for k in y.layers() {
                $other += 100.0;
                b += 0.0;
                y[k] = a * y[k - 1] + $source + b;
            }
            y[0] += $other;
        }

        #[kernel(unknowns)]
        fn difference<S>(y: Write<S>, a: Read<S>, $source: Read<S>) {
            y = a - $source;
        }
    };
}
decay!(grow, a, b);

#[test]
fn two_variables_of_one_spelling_stay_two() {
    let (values, text) = run(5, |y, _| grow(y, 1.0).run());
    assert_eq!(values, [501.0, 3.0, 7.0, 15.0, 31.0]);
    assert!(text.contains("eight columns go") || !has_vectors(), "{text}");
    assert_eq!(run(2, |y, x| difference(y, x, &Field::zeros(x.mesh())).run()).0, [1.0, 2.0]);
}

thread_local!(static WORK: Cell<f64> = const { Cell::new(0.0) });
static LOCK: Mutex<f64> = Mutex::new(1.0);

fn set_up(value: f64) {
    WORK.set(value);
}

macro_rules! critical {
    () => {
        let _guard = LOCK.try_lock().unwrap();
    };
}

#[helper]
fn accumulate(y: ReadWrite<W3>) {
    for k in y.layers() {
        y[k] += y[k - 1];
    }
}

#[derive(Fields)]
struct Wrapped {
    y: Field<W3>,
}

#[helper]
fn finish(out: ReadWrite<Wrapped>) {
    out.y[0] = WORK.get();
}

#[test]
fn other_columns_never_run_where_a_call_could_notice() {
    #[kernel]
    fn in_kernel(out: ReadWrite<Wrapped>, column: Column) {
        set_up(column.number() as f64);
        for k in out.y.layers() {
            out.y[k] += out.y[k - 1];
        }
        out.y[0] = WORK.get();
    }
    #[kernel]
    fn in_helpers(out: ReadWrite<Wrapped>, column: Column) {
        set_up(column.number() as f64);
        accumulate(out.y);
        finish(out);
    }
    #[kernel]
    fn under_a_macros_lock(y: ReadWrite<W3>) {
        critical!();
        accumulate(y);
    }
    #[kernel]
    #[allow(non_snake_case)]
    fn under_a_capitals_lock(y: ReadWrite<W3>) {
        let Table = LOCK.try_lock().unwrap();
        let a = *Table;
        for k in y.layers() {
            y[k] += a * y[k - 1];
        }
    }
    let out = &mut Wrapped { y: Field::zeros(&mesh(&plane([20, 1], [false; 2]), 1)) };
    let numbers = Vec::from_iter((0..20).map(f64::from));
    in_kernel(out).run();
    assert_eq!(out.y.gather().unwrap(), numbers);
    invoke! { in_helpers(out); under_a_macros_lock(&mut out.y); under_a_capitals_lock(&mut out.y); }
    assert_eq!(out.y.gather().unwrap(), numbers);
}

#[test]
fn an_atomic_counts_each_layer() {
    fn bump(counter: &AtomicUsize) {
        counter.fetch_add(1, Ordering::Relaxed);
    }
    #[kernel]
    fn count(y: Write<W3>, direct: &[AtomicUsize; 1], lent: &AtomicUsize) {
        for k in y.layers() {
            y[k] = direct[0].fetch_add(1, Ordering::Relaxed) as f64;
        }
        for _ in y.layers() {
            bump(lent);
        }
    }
    let mesh = mesh(&plane([1, 1], [false; 2]), 10);
    mesh.context().set_schedule(mesh.context().schedule().checking(false));
    let (direct, lent) = Default::default();
    count(&mut Field::zeros(&mesh), &direct, &lent).run();
    assert_eq!([&direct[0], &lent].map(|it| it.load(Ordering::Relaxed)), [10, 10]);
}

#[kernel]
fn functions(by_layers: Write<Multi<W3, 4>>, by_count: Write<Multi<W3, 4>>, x: Read<W3>) {
    for k in x.layers() {
        let nan = x[k] * 0.0 / 0.0;
        by_layers[k] =
            [nan.max(0.0).min(1.0), x[k].exp(), x[k].abs().powf(0.3), x[k].max(nan).tanh()];
    }
    for k in 0..x.layer_count() {
        let (nan, list) = (x[k] * 0.0 / 0.0, [x[k]]);
        let lent = &list[0];
        by_count[k] = [
            nan.max(0.0).min(1.0),
            lent.exp(),
            list[k.min(0)].abs().powf(0.3),
            x[k].max(nan).tanh(),
        ];
    }
}

#[test]
fn a_function_has_one_set_of_bits_however_its_loop_is_spelled() {
    let mesh = mesh(&sphere(2), 30);
    mesh.context().set_schedule(mesh.context().schedule().checking(false));
    let ([mut a, mut b], x) = (Vector::zeros(&mesh), noise(&mesh, 1));
    functions(&mut a, &mut b, &x).run();
    let [a, b] = [a, b].map(|field| {
        Vec::from_iter(field.gather().unwrap().into_iter().map(|it| (!it.is_nan()).then_some(it)))
    });
    assert_eq!(a, b);
    assert_eq!(4 * a.iter().filter(|it| it.is_none()).count(), a.len());
}

#[test]
fn each_datum_gets_its_own_random_numbers() {
    let mesh = mesh(&sphere(2), 3);
    let (mut one, mut three) = (Field::<W2>::zeros(&mesh), Field::<Multi<W3, 3>>::zeros(&mesh));
    invoke! { randomise(&mut one, 1); randomise(&mut three, 1); }
    let mut values = three.gather().unwrap();
    values.sort_by(f64::total_cmp);
    values.dedup();
    assert!(values.len() == 3 * 3 * 24 && values[0] > 0.0 && values[215] < 1.0);
}

#[test]
fn the_explanation_quotes_the_text_and_its_advice_works() {
    #[kernel]
    fn search(y: Write<W3>, x: Read<W3>) {
        let mut found = 0.0;
        for k in x.layers() {
            if x[k] > 2.5 {
                found = x[k];
                break;
            }
        }
        for k in y.layers() {
            y[k] = found;
            found = whole(found + 1.0);
        }
    }
    #[kernel]
    fn as_advised(y: Write<W3>, x: Read<W3>) {
        let mut found = 0.0;
        for k in x.layers().rev() {
            found = select(x[k].gt(2.5), x[k], found);
        }
        y[0] = found;
        y[1] = found;
        y[2] = found;
        y[3] = found;
    }
    let (values, text) = run(4, |y, x| search(y, x).run());
    assert!(
        text.contains("`whole(found + 1.0)`") && text.contains("keep the first find with `select`"),
        "{text}"
    );
    let (advised, text) = run(4, |y, x| as_advised(y, x).run());
    assert_eq!([values[0], advised[0]], [3.0; 2]);
    assert!(text.contains("eight columns go") || !has_vectors(), "{text}");
}
