//! Columns that go side by side get the bits that each would get alone.

use crate::common::*;
use pilaster::prelude::*;
use std::sync::Mutex;

const ABREAST: &str = "eight columns go side by side";
static START: Mutex<f64> = Mutex::new(2.0);

/// Runs a kernel on meshes that fill the lanes and do not, and checks each column against plain Rust.
#[track_caller]
fn check(
    abreast: bool,
    kernel: impl Fn(&mut Field<W3>, &Field<W3>),
    plain: impl Fn(&mut [f64], &[f64], usize),
) {
    for (columns, layers, checking) in
        [(1, 1, false), (3, 7, true), (19, 8, false), (70, 30, false)]
    {
        let mesh = mesh(&plane([columns, 1], [false; 2]), layers);
        let context = mesh.context();
        context.set_schedule(context.schedule().checking(checking));
        let (mut y, x) = (noise::<W3, f64>(&mesh, 1), noise::<W3, f64>(&mesh, 2));
        let (mut expected, given) = (y.gather().unwrap(), x.gather().unwrap());
        for (column, (y, x)) in expected.chunks_mut(layers).zip(given.chunks(layers)).enumerate() {
            plain(y, x, column);
        }
        let explanation = context.explain(|| kernel(&mut y, &x));
        assert_eq!(y.gather().unwrap(), expected, "{columns} columns of {layers} layers");
        if layers == 30 && pilaster::instruction_set() != "baseline" {
            assert_eq!(explanation.contains(ABREAST), abreast, "{explanation}");
        }
    }
}

/// A test for each kernel body: whether columns go side by side, and the same in plain Rust.
macro_rules! cases {
    ($($name:ident, $abreast:expr, |$y:ident, $x:ident, $s:ident, $column:ident| $body:block is $plain:block)*) => {$(
        #[test]
        fn $name() {
            #[kernel]
            fn science($y: ReadWrite<W3>, $x: Read<W3>, $s: Scratch<W3>, $column: Column) $body
            check($abreast, |y, x| science(y, x).run(), |$y, $x, $column| $plain);
        }
    )*};
}

fn running_sum(y: &mut [f64], x: &[f64], start: f64) {
    x.iter().zip(y).fold(start, |total, (x, y)| {
        *y = total + x;
        *y
    });
}

#[helper]
fn accumulate(y: ReadWrite<W3>, x: Read<W3>, start: f64) {
    let mut total = start;
    for k in 0..x.layer_count() {
        total += x[k];
        y[k] = total;
    }
}

cases! {
    a_running_sum, true, |y, x, _s, _c| {
        let mut total = 0.0;
        for k in x.layers() { total += x[k]; y[k] = total; }
    } is { running_sum(y, x, 0.0) }

    each_column_starts_from_its_own_number, true, |y, x, _s, c| {
        let mut total = c.number() as f64;
        for k in 0..x.layer_count() { total += x[k]; y[k] = total; }
    } is { running_sum(y, x, c as f64) }

    a_result_is_used_afterwards, true, |y, x, _s, _c| {
        let mut total = 0.0;
        for k in 0..x.layer_count() { total += x[k]; }
        for k in y.layers() { y[k] = x[k] / total; }
    } is { (0..x.len()).for_each(|k| y[k] = x[k] / x.iter().sum::<f64>()) }

    thomas_as_in_a_textbook, true, |y, x, s, _c| {
        let n = x.layer_count();
        s[0] = x[0] / 4.0;
        y[0] /= 4.0;
        for k in 1..n {
            let pivot = 4.0 - (x[k] * s[k - 1]);
            s[k] = x[k] / pivot;
            y[k] = (y[k] - (x[k] * y[k - 1])) / pivot;
        }
        for k in (0..n - 1).rev() { y[k] -= s[k] * y[k + 1]; }
    } is {
        let mut s = vec![x[0] / 4.0; x.len()];
        y[0] /= 4.0;
        for k in 1..x.len() {
            let pivot = 4.0 - x[k] * s[k - 1];
            (s[k], y[k]) = (x[k] / pivot, (y[k] - x[k] * y[k - 1]) / pivot);
        }
        (1..x.len()).rev().for_each(|k| y[k - 1] -= s[k - 1] * y[k]);
    }

    a_product_is_rounded_with_its_term, true, |y, x, _s, _c| {
        let mut carried = 0.0;
        for k in x.layers().rev() { carried = y[k] + x[k] * carried; y[k] = carried; }
    } is {
        let mut carried = 0.0;
        for k in (0..x.len()).rev() { carried = x[k].mul_add(carried, y[k]); y[k] = carried; }
    }

    past_the_ends_are_zeros, true, |y, x, _s, _c| {
        for k in x.layers() { y[k] = y[k - 2] + y[k + 1] + x[k + 2]; }
    } is {
        let at = |x: &[f64], k: usize| x.get(k).copied().unwrap_or(0.0);
        (0..x.len()).for_each(|k| y[k] = at(y, k.wrapping_sub(2)) + at(y, k + 1) + at(x, k + 2));
    }

    some_columns_leave_early, true, |y, x, _s, c| {
        if c.number() % 3 == 1 { return; }
        let mut total = 0.0;
        for k in x.layers() { total += x[k]; y[k] = total; }
    } is { if c % 3 != 1 { running_sum(y, x, 0.0) } }

    a_helper_holds_the_loop, true, |y, x, _s, c| {
        let start = c.number() as f64;
        accumulate(y, x, start);
    } is { running_sum(y, x, c as f64) }

    a_second_recurrence_follows, true, |y, x, _s, _c| {
        accumulate(y, x, 1.0);
        y[0] = y[0].abs();
        accumulate(y, x, y[0]);
    } is { running_sum(y, x, (1.0 + x[0]).abs()) }

    columns_stop_at_different_heights, false, |y, x, _s, c| {
        let (mut total, top) = (0.0, x.layer_count() - c.number() % 2);
        for k in 0..top { total += x[k]; y[k] = total; }
    } is { let top = x.len() - c % 2; running_sum(&mut y[..top], x, 0.0) }

    a_value_ends_the_loop, false, |y, x, _s, _c| {
        let mut total = 0.0;
        for k in 0..x.layer_count() {
            if total > 1.0 { break; }
            total += x[k];
            y[k] = total;
        }
    } is {
        let mut total = 0.0;
        for k in 0..x.len() {
            if total > 1.0 { break; }
            total += x[k];
            y[k] = total;
        }
    }

    a_selected_value_has_a_packs_functions, true, |y, x, _s, _c| {
        for k in x.layers() { y[k] = select(x[k].gt(0.0), y[k - 1], x[k]).max(y[k]); }
    } is {
        for k in 0..x.len() {
            let below = if k == 0 { 0.0 } else { y[k - 1] };
            y[k] = f64::max(if x[k] > 0.0 { below } else { x[k] }, y[k]);
        }
    }

    a_lock_is_held, false, |y, x, _s, _c| {
        let start = START.lock().unwrap();
        let mut total = *start;
        for k in x.layers() { total += x[k]; y[k] = total; }
    } is { running_sum(y, x, 2.0) }

    a_lock_is_held_by_a_temporary, false, |y, x, _s, _c| {
        let start = &*START.lock().unwrap();
        accumulate(y, x, *start);
    } is { running_sum(y, x, 2.0) }

    a_lock_is_taken_late, false, |y, x, _s, _c| {
        let start;
        if x.layer_count() > 1 { start = START.lock().unwrap(); y[0] = *start; }
        let mut total = 0.0;
        for k in x.layers() { total += x[k]; y[k] = total; }
    } is { running_sum(y, x, 0.0) }

    a_lock_is_freed_first, true, |y, x, _s, _c| {
        let mut total = *START.lock().unwrap();
        for k in x.layers() { total += x[k]; y[k] = total; }
    } is { running_sum(y, x, 2.0) }

    one_column_has_two_names, false, |y, x, _s, _c| {
        let alias = y;
        for k in 1..x.layer_count() { y[k] = alias[k - 1] + x[k]; }
    } is { (1..x.len()).for_each(|k| y[k] = y[k - 1] + x[k]) }
}

#[kernel]
fn overrun(y: Write<W3>, x: Read<W3>, column: Column, culprit: usize) {
    let mut total = 0.0;
    for k in 0..x.layer_count() {
        total += x[k];
        y[k] = total;
    }
    assert!(column.number() != culprit, "this one");
}

#[kernel]
fn past_the_lid(y: ReadWrite<W3>) {
    for k in 0..y.layer_count() {
        y[k] += y[k + 1];
    }
}

#[test]
fn a_panic_names_its_own_column_and_leaves_the_next_invoke_sound() {
    let mesh = mesh(&plane([20, 1], [false; 2]), 5);
    let (mut y, x) = (Field::zeros(&mesh), noise::<W3, f64>(&mesh, 2));
    for culprit in [0, 5, 7, 8, 19] {
        let message = panic_message(|| overrun(&mut y, &x, culprit).run());
        assert!(message.contains(&format!("column {culprit}")), "{message}");
    }
    let message = panic_message(|| past_the_lid(&mut y).run());
    assert!(message.contains("past_the_lid") && message.contains('5'), "{message}");
    overrun(&mut y, &x, usize::MAX).run();
    let (mut expected, given) = (vec![0.0; 100], x.gather().unwrap());
    expected.chunks_mut(5).zip(given.chunks(5)).for_each(|(y, x)| running_sum(y, x, 0.0));
    assert_eq!(y.gather().unwrap(), expected);
}

#[kernel]
fn guarded(y: Write<W3>, rows: Read<Multi<W3, 2>>, column: Column, most: usize) {
    let (row, mut total) = (column.number() % most, 0.0);
    for k in 0..y.layer_count() {
        total += 1.0;
        if row + k < 2 + k {
            total += rows[row][k];
        }
        y[k] = total;
    }
}

#[test]
fn a_part_that_is_missing_is_not_looked_up_past_its_guard() {
    let mesh = mesh(&plane([9, 1], [false; 2]), 2);
    let (mut y, mut rows) = (Field::zeros(&mesh), Field::zeros(&mesh));
    set(&mut rows, 1.0).run();
    guarded(&mut y, &rows, 3).run();
    assert_eq!(y.gather().unwrap(), [2.0, 4.0, 2.0, 4.0, 1.0, 2.0].repeat(3));
    let explanation = mesh.context().explain(|| guarded(&mut y, &rows, 1).run());
    assert!(explanation.contains(ABREAST) || pilaster::instruction_set() == "baseline");
}

#[kernel]
fn signs_of_zeros(y: ReadWrite<W3>, flux: Read<W2H>) {
    for k in y.layers() {
        y[k] = flux[Face::West][k + 1] * flux[Face::East][k - 2] - (y[k - 1] * 0.0);
    }
}

#[kernel(edges)]
fn sum_upwards(flux: ReadWrite<W2H>, x: Both<W3>) {
    for k in flux.layers() {
        flux[k] = flux[k - 1] + x[Bank::Ahead][k] * x[Bank::Behind][k];
    }
}

#[test]
fn the_referee_agrees_on_edges_and_on_the_signs_of_zeros() {
    let mesh = mesh(&plane([5, 3], [true, false]), 2);
    mesh.context().set_schedule(mesh.context().schedule().checking(true));
    let (mut x, mut flux) = (Field::zeros(&mesh), Field::zeros(&mesh));
    let explanation = mesh.context().explain(|| {
        invoke! {
            set(&mut x, 3.0);
            sum_upwards(&mut flux, &x);
            let greatest = max(&flux);
            signs_of_zeros(&mut x, &flux);
        }
        assert_eq!(greatest, 18.0);
    });
    assert!(explanation.matches(ABREAST).count() == 2 || pilaster::instruction_set() == "baseline");
}

#[kernel]
fn with_a_large_table(y: Write<W3>) {
    let mut total = 0.0;
    for k in y.layers() {
        total += 1.0;
        y[k] = total;
    }
    let mut table = [0.0; 40_000];
    y[0] = std::hint::black_box(&mut table)[7];
}

#[test]
fn calls_that_wait_do_not_overflow_a_threads_stack() {
    let mesh = mesh(&sphere(16), 3);
    mesh.context().set_threads(3).unwrap();
    let mut y = Field::zeros(&mesh);
    with_a_large_table(&mut y).run();
    assert_eq!(y.gather().unwrap(), [0.0, 2.0, 3.0].repeat(mesh.columns()));
}

#[kernel]
fn products(y: Write<Multi<W3, 4>>, a: Read<W3>, b: Read<W3>) {
    for k in a.layers() {
        let (a, b) = (a[k], b[k]);
        y[k] = [a * b + a, a - b * b, (a * b) + a, a * b - b * a];
    }
}

#[test]
fn the_text_alone_decides_what_is_rounded_once() {
    let mesh = mesh(&plane([1, 1], [false; 2]), 30);
    let (mut y, a, b) = (Field::zeros(&mesh), noise(&mesh, 1), noise::<W3, f64>(&mesh, 2));
    mesh.context().set_schedule(mesh.context().schedule().checking(true));
    products(&mut y, &a, &b).run();
    let pairs = || a.gather().unwrap().into_iter().zip(b.gather().unwrap());
    let rows = pairs().map(|(a, b)| [a.mul_add(b, a), (-b).mul_add(b, a), a * b + a, 0.0]);
    let sorted = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        values
    };
    assert_eq!(sorted(y.gather().unwrap()), sorted(rows.flatten().collect()));
    assert!(pairs().any(|(a, b)| a.mul_add(b, a) != a * b + a));
}
