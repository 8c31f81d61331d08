//! A kernel does what its text would do in a plain loop, one layer after another.

use crate::common::*;
use pilaster::dsl::mode::Private;
use pilaster::dsl::{Block, Strip};
use pilaster::prelude::*;
use std::cell::Cell;

/// Small whole numbers of both signs, with zeros, and no two blocks alike.
fn input(layers: usize) -> Vec<f64> {
    (0..layers).map(|k| ((k * k + 3 * k) % 11) as f64 - 4.0).collect()
}

/// Runs a kernel from y = 100, and checks each layer and whether explain mode calls it slow.
#[track_caller]
fn check(
    slow: Option<&str>,
    kernel: impl Fn(&mut Field<W3>, &Field<W3>),
    plain: impl Fn(&mut [f64], &[f64]),
) {
    for (layers, checking) in [(1, false), (8, false), (19, false), (19, true)] {
        let mesh = mesh(&plane([2, 1], [true; 2]), layers);
        let context = mesh.context();
        context.set_schedule(context.schedule().checking(checking));
        let ([mut y, mut x], mut expected) = (<[Field<W3>; 2]>::zeros(&mesh), vec![100.0; layers]);
        x.scatter(&input(layers).repeat(2)).unwrap();
        set(&mut y, 100.0).run();
        let explanation = context.explain(|| kernel(&mut y, &x));
        plain(&mut expected, &input(layers));
        assert_eq!(y.gather().unwrap(), expected.repeat(2), "{layers} layers");
        if layers > 8 {
            let reason = explanation.split_once("runs a layer at a time: ").map(|it| it.1);
            assert_eq!(reason.is_some(), slow.is_some(), "{explanation}");
            let explains = |text: &str| reason.unwrap_or("").contains(text);
            assert!(explains(slow.unwrap_or("")) || explains("so eight columns"), "{explanation}");
        }
    }
}

/// A test for each kernel body: the reason why it is slow, if it is, and the same in plain Rust.
macro_rules! cases {
    ($($name:ident, $slow:expr, |$y:ident, $x:ident $(, $s:ident)?| $body:block is $plain:block)*) => {$(
        #[test]
        fn $name() {
            #[kernel]
            fn science($y: ReadWrite<W3>, $x: Read<W3> $(, $s: Scratch<W3>)?) $body
            check($slow, |y, x| science(y, x).run(), |$y, $x| $plain);
        }
    )*};
}

fn running_sum(y: &mut [f64], x: &[f64]) {
    (0..x.len()).for_each(|k| y[k] = x[..=k].iter().sum());
}

fn each(y: &mut [f64], x: &[f64], new: impl Fn(usize, f64, f64) -> f64) {
    (0..x.len()).for_each(|k| y[k] = new(k, y[k], x[k]));
}

#[derive(Clone, Copy)]
struct Accumulator(Pack<f64>);

impl Accumulator {
    fn max(&mut self, value: Pack<f64>) -> Pack<f64> {
        self.0 += value;
        self.0
    }
}

#[inline(always)]
fn accumulate<'a>(s: Strip<'a, f64, Private>, value: Pack<f64>, k: Block<'a>) {
    s.put(k, s.at(k - 1) + value);
}

#[inline(never)]
fn flag_zero(value: Pack<f64>) -> f64 {
    if value == Pack::ZERO { 1.0 } else { 0.0 }
}

#[inline(never)]
fn calls_of_map(value: Pack<f64>) -> Pack<f64> {
    let calls = Cell::new(0.0);
    value.map(|_| calls.replace(calls.get() + 1.0) + 1.0)
}

#[inline(always)]
fn square(value: Pack<f64>) -> Pack<f64> {
    value * value
}

const CARRIED: Option<&str> = Some("can carry a value from one layer to the next");
const BY_TYPE: Option<&str> = Some("is of a type that could carry");
const CROSSED: Option<&str> = Some("reads it at another layer");
const ADAPTED: Option<&str> = Some("is not a plain `for");
const PARTED: Option<&str> = Some("needs one plain value");

cases! {
    a_pack_is_carried, CARRIED, |y, x| {
        let mut s = Pack::splat(0.0);
        for k in x.layers() { s += x[k]; y[k] = s; }
    } is { running_sum(y, x) }

    a_number_is_carried, CARRIED, |y, x| {
        let (mut z, mut s) = (0.0, 0.0);
        for k in x.layers() { z += 100.0; s = s + x[k]; y[k] = z + s; }
    } is { each(y, x, |k, _, _| 100.0 * (k + 1) as f64 + x[..=k].iter().sum::<f64>()) }

    the_layer_below_is_remembered, CARRIED, |y, x| {
        let mut below = Pack::splat(0.0);
        for k in x.layers() { y[k] = x[k] - below; below = x[k]; }
    } is { each(y, x, |k, _, own| own - if k > 0 { x[k - 1] } else { 0.0 }) }

    a_running_maximum_outlives_its_loop, CARRIED, |y, x| {
        let mut peak: f64 = -9.0;
        for k in x.layers() { peak = peak.max(x[k]); }
        y[0] = peak;
    } is { y[0] = x.iter().copied().fold(-9.0, f64::max) }

    the_last_layer_outlives_its_loop, CARRIED, |y, x| {
        let mut last = Pack::ZERO;
        for k in x.layers() { last = x[k]; }
        y[0] = last;
    } is { y[0] = x[x.len() - 1] }

    a_named_index_reaches_down, CROSSED, |y, x, s| {
        for k in x.layers() { let km = k - 1; s[k] = s[km] + x[k]; }
        for k in x.layers() { y[k] = s[k]; }
    } is { running_sum(y, x) }

    a_field_is_its_own_recurrence, CROSSED, |y, x| {
        let alias = y.values();
        for k in x.layers() { y[k] = alias[k - 1] + x[k]; }
    } is { running_sum(y, x) }

    the_layer_above_is_written, Some("another layer than its own"), |y, x| {
        for k in x.layers() { y[k + 1] = y[k] + x[k]; }
    } is { (1..x.len()).for_each(|k| y[k] = y[k - 1] + x[k - 1]) }

    every_layer_adds_to_the_first, Some("another layer than its own"), |y, x| {
        for k in x.layers() { y[0] += x[k]; }
    } is { y[0] += x.iter().sum::<f64>() }

    an_array_is_a_column, CARRIED, |y, x| {
        let mut sums = [0.0; 21];
        for k in x.layers() { sums[k + 1] = sums[k] + x[k]; }
        for k in x.layers().rev() { y[k] = sums[k + 1]; }
    } is { running_sum(y, x) }

    a_closure_keeps_a_total, CARRIED, |y, x| {
        let mut s = Pack::ZERO;
        let mut add = |value: Pack<f64>| { s += value; s };
        for k in x.layers() { y[k] = add(x[k]); }
    } is { running_sum(y, x) }

    a_cell_keeps_a_total, Some("closure `add`"), |y, x| {
        let s = Cell::new(0.0);
        let add = |value: f64| s.replace(s.get() + value) + value;
        for k in x.layers() { y[k] = x[k].map(add); }
    } is { running_sum(y, x) }

    a_method_with_an_innocent_name_keeps_a_total, BY_TYPE, |y, x| {
        let mut s = Accumulator(Pack::ZERO);
        for k in x.layers() { y[k] = s.max(x[k]); }
    } is { running_sum(y, x) }

    a_helper_recurs_through_scratch, Some("hands on `s`"), |y, x, s| {
        for k in x.layers() { accumulate(s, x[k], k); y[k] = s[k]; }
    } is { running_sum(y, x) }

    a_closure_reads_what_the_loop_writes, Some("closure `below`"), |y, x, s| {
        let below = |k: Block<'_>| if k.index() > 0 { s[k.index() - 1] } else { 0.0 };
        for k in x.layers() { s[k] = x[k] + below(k); y[k] = s[k]; }
    } is { running_sum(y, x) }

    break_stops_at_its_layer, Some("`break`"), |y, x| {
        for k in x.layers() { if x[k] > 3.0 { break; } y[k] = x[k]; }
    } is { (0..x.len()).take_while(|&k| x[k] <= 3.0).for_each(|k| y[k] = x[k]) }

    continue_skips_one_layer, None, |y, x| {
        for k in x.layers() { if k % 3 == 0 || x[k].lt(0.0) { continue; } y[k] = k as f64; }
    } is { each(y, x, |k, y, x| if k % 3 == 0 || x < 0.0 { y } else { k as f64 }) }

    adapters_count_layers, ADAPTED, |y, x| {
        for k in x.layers().skip(1) { y[k] += 1.0; }
        for k in x.layers().take(3) { y[k] += 10.0; }
        for (i, k) in x.layers().rev().enumerate() { y[k] += 1000.0 * i as f64; }
        y[0] += x.layers().map(|k| x[k]).sum::<f64>();
    } is {
        each(y, x, |k, y, _| y + f64::from(u8::from(k > 0) + 10 * u8::from(k < 3)) + 1000.0 * (x.len() - 1 - k) as f64);
        y[0] += x.iter().sum::<f64>();
    }

    layer_loops_nest, Some("another loop over layers"), |y, x| {
        for k in x.layers() {
            let mut total = 0.0;
            for j in x.layers() { if j <= k { total += x[j]; } }
            y[k] = total;
        }
    } is { running_sum(y, x) }

    equality_is_of_one_layer, PARTED, |y, x| {
        for k in x.layers() { let v = x[k]; if v == Pack::ZERO { y[k] = 1.0; } else { y[k] = 0.0; } }
    } is { each(y, x, |_, _, x| f64::from(u8::from(x == 0.0))) }

    a_branch_gives_a_number_or_a_layer_value, None, |y, x| {
        for k in x.layers() { y[k] = if x[k] > 0.0 { x[k] } else { -1.0 }; }
    } is { each(y, x, |_, _, x| if x > 0.0 { x } else { -1.0 }) }

    updates_before_a_helpers_comparison_count_once, PARTED, |y, x| {
        for k in x.layers() {
            for _ in 0..20 { y[k] += 1.0; }
            y[k] *= 2.0;
            y[k] += flag_zero(x[k]);
        }
    } is { each(y, x, |_, y, x| 2.0 * (y + 20.0) + f64::from(u8::from(x == 0.0))) }

    map_calls_its_function_once_a_layer, PARTED, |y, x| {
        for k in x.layers() { y[k] = calls_of_map(x[k]); }
    } is { y.fill(1.0); let _ = x; }

    a_table_is_indexed_by_layer, PARTED, |y, x| {
        let table: Vec<f64> = (0..x.layer_count()).map(|k| (k * k) as f64).collect();
        for k in x.layers() { y[k] = table[k] + x[k].map(|v| table[(v * v) as usize % table.len()]); }
    } is { each(y, x, |k, _, v| (k * k + ((v * v) as usize % x.len()).pow(2)) as f64) }

    a_shift_reaches_any_distance, PARTED, |y, x| {
        let far: usize = 11;
        for k in x.layers() { y[k] = x[k + far] - x[k - 9]; }
    } is { each(y, x, |k, _, _| x.get(k + 11).unwrap_or(&0.0) - x.get(k.wrapping_sub(9)).unwrap_or(&0.0)) }

    sound_loops_stay_vectorised, None, |y, x, s| {
        let mut scale = 1.0;
        if x.layer_count() > 0 { scale *= 2.0; }
        let (weights, own, first) = (vec![1.0, 2.0], y.values(), y[0]);
        let mut temporary = 0.0;
        let mut late;
        let times = |value: Pack<f64>| value * weights[0];
        for k in x.layers() {
            let below = k - 1;
            let mut total = 0.0;
            for weight in &weights { total += *weight * x[below]; }
            temporary = square(x[k]).map(|v| v * scale);
            late = times(temporary) + total;
            s[k] = late + first;
            assert!(scale > 0.0);
        }
        for k in x.layers() { own[k] += s[k + 1]; }
    } is {
        let s = |k: usize| x.get(k).map_or(0.0, |own| 2.0 * own * own + 3.0 * x[k - 1] + 100.0);
        each(y, x, |k, y, _| y + s(k + 1));
    }
}

#[kernel]
fn onto_faces(set: Write<W2>, added: Inc<W2>, x: Read<W3>) {
    for k in x.layers() {
        for face in Face::ALL {
            set[face][k] = x[k];
            added[face][k] += 0.1 * x[k];
        }
    }
}

#[kernel]
fn onto_faces_by_number(set: Write<W2>, added: Inc<W2>, x: Read<W3>) {
    for k in 0..x.layer_count() {
        for face in Face::ALL {
            set[face][k] = x[k];
            added[face][k] += 0.1 * x[k];
        }
    }
}

#[test]
fn a_level_is_reached_from_the_layer_below_first() {
    let mesh = mesh(&sphere(1), 19);
    let ([mut a, mut b, mut c, mut d], x) =
        ([1; 4].map(|seed| noise::<W2, f64>(&mesh, seed)), noise(&mesh, 2));
    let explanation = mesh.context().explain(|| onto_faces(&mut a, &mut b, &x).run());
    onto_faces_by_number(&mut c, &mut d, &x).run();
    assert_eq!([a.gather(), b.gather()], [c.gather(), d.gather()]);
    assert!(!explanation.contains("a layer at a time"), "{explanation}");
}

#[kernel]
fn climb(y: ReadWrite<Wtheta>) {
    for k in y.layers() {
        y[Dof(1)][k] = y[Dof(0)][k] + 1.0;
    }
}

#[test]
fn a_cells_top_is_the_next_ones_bottom() {
    let mut y = Field::zeros(&mesh(&plane([1, 1], [false; 2]), 10));
    climb(&mut y).run();
    assert_eq!(y.gather().unwrap(), (0..=10).map(f64::from).collect::<Vec<_>>());
}

#[kernel(unknowns)]
fn positive_part<S, T: Real>(y: ReadWrite<S, T>, before: Sum<T>, count: Sum) {
    before += y;
    if y < 0.0 {
        y = 0.0;
        count += 1f64;
    }
}

#[test]
fn a_kernel_over_unknowns_branches_for_each() {
    let mut y = Field::<W3, f32>::zeros(&mesh(&plane([1, 1], [false; 2]), 19));
    y.scatter(&input(19).iter().map(|&x| x as f32).collect::<Vec<_>>()).unwrap();
    let negative = input(19).iter().filter(|&&x| x < 0.0).count() as f64;
    assert_eq!(positive_part(&mut y).run(), (input(19).iter().sum(), negative));
    assert_eq!(sum(&y).run(), input(19).iter().map(|x| x.max(0.0)).sum::<f64>());
}

#[kernel]
fn sample_levels(y: Write<Wtheta>, height: PerLayer) {
    for k in y.levels() {
        y[k] = height[k];
    }
}

#[test]
fn a_profile_of_layers_has_no_value_at_the_lid() {
    let mesh = mesh(&plane([1, 1], [false; 2]), 2);
    let mut y = Field::zeros(&mesh);
    sample_levels(&mut y, &Profile::of_levels(&mesh, |_, k| k as f64)).run();
    assert_eq!(y.gather().unwrap(), [0.0, 1.0, 2.0]);
    let message =
        panic_message(|| sample_levels(&mut y, &Profile::of_layers(&mesh, |_, _| 1.0)).run());
    assert!(message.contains("sample_levels: `height` is read at the lid"), "{message}");
}

/// A caller can pass one column for two of a helper's parameters.
mod one_column_twice {
    use super::*;

    #[helper]
    fn add_below(y: Scratch<W3>, x: Scratch<W3>) {
        for k in y.layers() {
            y[k] += x[k - 1];
        }
    }

    #[helper]
    fn add_from_list(y: Scratch<W3>, x: [Scratch<W3>; 2]) {
        for k in y.layers() {
            y[k] += x[1][0];
        }
    }

    #[helper]
    fn add_lowest(y: ReadWrite<W3>, x: ReadWrite<W3>) {
        for k in y.layers() {
            y[k] += x[0];
        }
    }

    #[helper]
    fn load(y: Scratch<W3>, x: Read<W3>) {
        for k in y.layers() {
            y[k] = x[k];
        }
    }

    fn lowest_added(y: &mut [f64]) {
        for k in 0..y.len() {
            y[k] += y[0];
        }
    }

    cases! {
        work_space, Some("may be the `x`"), |y, x, s| {
            load(s, x);
            add_below(s, s);
            for k in y.layers() { y[k] = s[k]; }
        } is {
            y[0] = x[0];
            for k in 1..y.len() { y[k] = x[k] + y[k - 1]; }
        }

        work_space_in_a_list, Some("may be the `x`"), |y, x, s| {
            load(s, x);
            add_from_list(s, [s, s]);
            for k in y.layers() { y[k] = s[k]; }
        } is {
            y.copy_from_slice(x);
            lowest_added(y);
        }

        a_field, Some("may be the `x`"), |y, _x| {
            add_lowest(y, y);
        } is {
            lowest_added(y);
        }
    }

    #[test]
    fn two_columns_stay_fast() {
        #[kernel]
        fn science(y: ReadWrite<W3>, x: Read<W3>, s: [Scratch<W3>; 2]) {
            load(s[0], x);
            add_below(s[1], s[0]);
            for k in y.layers() {
                y[k] = s[1][k];
            }
        }
        let plain = |y: &mut [f64], x: &[f64]| {
            y[0] = 0.0;
            y[1..].copy_from_slice(&x[..x.len() - 1]);
        };
        check(None, |y, x| science(y, x).run(), plain);
    }
}
