//! Layers that go different ways stay together, and one that is masked off does nothing.

use crate::common::*;
use pilaster::prelude::*;

/// Runs a kernel on noise. Each layer must get the plain function's value, with eight at once.
#[track_caller]
fn check(kernel: impl Fn(&mut Field<W3>, &Field<W3>), plain: impl Fn(f64) -> f64) {
    let mesh = mesh(&sphere(2), 21);
    let (mut y, x) = (Field::zeros(&mesh), noise(&mesh, 5));
    let text = mesh.context().explain(|| kernel(&mut y, &x));
    assert!(
        pilaster::instruction_set() == "baseline" || !text.contains("a layer at a time"),
        "{text}"
    );
    assert_eq!(y.gather().unwrap(), Vec::from_iter(x.gather().unwrap().into_iter().map(plain)));
}

/// Checks one text as a kernel's and as plain Rust. `$x` is the layer's value, and `$y` starts as zero.
macro_rules! same_as_plain {
    ($($name:ident: |$y:ident, $x:ident| { $($text:tt)* })*) => {$(
        #[test]
        fn $name() {
            #[kernel]
            fn kernel(y: ReadWrite<W3>, x: Read<W3>) {
                for k in y.layers() {
                    let ($x, mut $y) = (x[k], y[k]);
                    $($text)*
                    y[k] = $y;
                }
            }
            check(|y, x| kernel(y, x).run(), |$x| {
                let mut $y = 0.0_f64;
                $($text)*
                $y
            });
        }
    )*};
}

const TABLE: [f64; 4] = [3.0, 5.0, 7.0, 11.0];

same_as_plain! {
    three_branches: |b, a| {
        if a > 0.5 { b += a.sqrt(); } else if a > -0.5 && a != 0.0 { b += 1.0 / a; } else { b -= 2.0; }
    }
    a_match_with_guards: |b, a| {
        b += match (4.0 * a) as i32 { 0 => a, 1 | 2 => -a, ..=-2 if a > -0.9 => a.abs().sqrt(), _ => a / 3.0 };
    }
    an_iteration_with_a_break: |b, a| {
        for _ in 0..9 {
            b += a.abs();
            if b > 1.0 { break; }
        }
    }
    a_while_loop: |b, a| {
        b += a.abs();
        while b < 1.0 { b *= 2.0; }
    }
    an_index_that_only_its_branch_makes_valid: |b, a| {
        if a > 0.0 { b += TABLE[(4.0 * a) as i32 as usize]; }
    }
    a_division_that_only_its_branch_makes_valid: |b, a| {
        let n = (3.0 * a) as i32;
        if n != 0 { b += (12 / n) as f64; }
    }
}

#[kernel]
fn positive_parts(y: Inc<W3>, x: Read<W3>, count: Sum, least: Min) {
    for k in y.layers() {
        let value = x[k];
        if value <= 0.0 {
            continue;
        }
        y[k] += value;
        count += 1.0;
        least.include(value);
    }
}

#[test]
fn a_layer_that_has_left_neither_stores_nor_counts() {
    let kernel = |y: &mut Field<W3>, x: &Field<W3>| {
        let positive = Vec::from_iter(x.gather().unwrap().into_iter().filter(|&x| x > 0.0));
        let least = positive.iter().copied().fold(1.0, f64::min);
        assert_eq!(positive_parts(y, x).run(), (positive.len() as f64, least));
    };
    check(kernel, |x| x.max(0.0));
}
