//! What a kernel reads and writes, against plain loops over plain lists.

use crate::common::*;
use pilaster::prelude::*;

/// Around each multiple of the pack width.
const LAYERS: [usize; 10] = [1, 2, 3, 6, 7, 8, 9, 15, 16, 30];

#[kernel]
fn shifts<T: Real>(y: Write<Wtheta, T>, x: Read<Wtheta, T>, p: Read<W3, T>) {
    for k in y.levels() {
        y[k] = x[k - 8]
            + 2.0 * x[k - 2]
            + 3.0 * x[k - 1]
            + 4.0 * x[k + 1]
            + 5.0 * x[k + 2]
            + 6.0 * x[k + 8]
            + p[k - 1]
            - p[k + 3]
            + k.number::<T>();
    }
}

fn check_shifts<T: Real>() {
    for layers in LAYERS {
        let mesh = mesh(&sphere(1), layers);
        let (mut y, x, p) =
            (Field::zeros(&mesh), noise::<Wtheta, T>(&mesh, 1), noise::<W3, T>(&mesh, 2));
        shifts(&mut y, &x, &p).run();
        let (y, x, p) = (y.gather().unwrap(), x.gather().unwrap(), p.gather().unwrap());
        for ((y, x), p) in y.chunks(layers + 1).zip(x.chunks(layers + 1)).zip(p.chunks(layers)) {
            for k in 0..=layers {
                let at = |column: &[T], by: isize| {
                    column.get(k.wrapping_add_signed(by)).copied().unwrap_or(T::ZERO)
                };
                let terms = [(-8, 1.0), (-2, 2.0), (-1, 3.0), (1, 4.0), (2, 5.0), (8, 6.0)];
                let sum = terms.iter().fold(T::ZERO, |sum, &(by, weight)| {
                    Pack::splat(at(x, by)).mul_add(T::of(weight), sum).value()
                });
                assert_eq!(
                    y[k],
                    sum + at(p, -1) - at(p, 3) + T::of(k as f64),
                    "{layers} layers, k = {k}"
                );
            }
        }
    }
}

#[test]
fn shifted_reads_are_zero_outside_the_column() {
    check_shifts::<f32>();
    check_shifts::<f64>();
}

#[kernel]
fn fill_layers(y: ReadWrite<Wtheta>, p: Write<W3>, count: Sum) {
    for k in y.layers() {
        y[k] = 1.0 / (0.0 * y[k] + 0.5);
        count += 1.0;
    }
    for k in y.levels() {
        p[k] = 3.0;
    }
}

#[test]
fn a_vectorised_loop_touches_only_its_own_range() {
    for layers in LAYERS {
        let mesh = mesh(&sphere(1), layers);
        let (mut y, mut p) = (Field::zeros(&mesh), Field::zeros(&mesh));
        invoke! {
            set(&mut y, 7.0);
            let count = fill_layers(&mut y, &mut p);
        }
        assert_eq!(y.gather().unwrap(), [vec![2.0; layers], vec![7.0]].concat().repeat(6));
        assert_eq!(count, 6.0 * layers as f64);
        // The checksum takes in the padding.
        let mut clean = Field::<W3>::zeros(&mesh);
        clean.scatter(&vec![3.0; 6 * layers]).unwrap();
        assert_eq!(p.checksum(), clean.checksum());
    }
}

#[kernel]
pub fn divergence(d: Write<W3>, u: Read<W2>) {
    for k in d.layers() {
        let [w, e, s, n, b, t] = Face::ALL.map(|face| u[face][k]);
        d[k] = w + e + s + n + b + t;
    }
}

#[kernel]
pub fn add_gradient(y: Inc<W2>, p: Read<W3>) {
    for k in p.layers() {
        for face in Face::ALL {
            y[face][k] += p[k];
        }
    }
}

#[kernel]
fn add_gradient_by_layer(y: Inc<W2>, p: Read<W3>) {
    for k in 0..p.layer_count() {
        for face in Face::ALL {
            y[face][k] += p[k];
        }
    }
}

#[kernel(edges)]
fn side_gradient(y: Write<W2H>, p: Both<W3>, edge: Edge) {
    let beyond = if edge.is_wall() { 0.0 } else { 1.0 };
    for k in y.layers() {
        y[k] = p[Bank::Behind][k] - beyond * p[Bank::Ahead][k];
    }
}

#[test]
fn an_increment_is_the_transpose_of_a_read_even_where_a_column_is_its_own_neighbour() {
    for surface in [
        scrambled(&sphere(3), 4),
        plane([1, 1], [true; 2]),
        plane([2, 1], [true; 2]),
        plane([3, 2], [false; 2]),
    ] {
        for layers in LAYERS {
            let mesh = mesh(&surface, layers);
            let (u, p) = (noise::<W2, f64>(&mesh, 1), noise::<W3, f64>(&mesh, 2));
            let ([mut y, mut slow], mut d, mut sides) =
                (<[Field<W2>; 2]>::zeros(&mesh), Field::zeros(&mesh), Field::zeros(&mesh));
            invoke! {
                divergence(&mut d, &u);
                add_gradient(&mut y, &p);
                add_gradient_by_layer(&mut slow, &p);
                side_gradient(&mut sides, &p);
                let left = dot(&d, &p);
                let right = dot(&u, &y);
            }
            assert!((left - right).abs() < 1e-12, "{mesh:?}");
            let whole = y.gather().unwrap();
            assert_eq!(whole, slow.gather().unwrap());
            assert_eq!(
                whole
                    .chunks(5 * layers + 1)
                    .flat_map(|column| &column[..4 * layers])
                    .copied()
                    .collect::<Vec<_>>(),
                sides.gather().unwrap()
            );
        }
    }
}

#[kernel]
fn sweeps<T: Real>(
    fast: ReadWrite<Wtheta, T>,
    slow: ReadWrite<Wtheta, T>,
    up: Read<Wtheta, T>,
    down: Read<Wtheta, T>,
) {
    fast.values().substitute(up.values(), down.values());
    for k in 1..=slow.layer_count() {
        slow[k] += up[k] * slow[k - 1];
    }
    for k in (0..slow.layer_count()).rev() {
        slow[k] += down[k] * slow[k + 1];
    }
}

fn check_sweeps<T: Real>() {
    for layers in LAYERS {
        let mesh = mesh(&sphere(1), layers);
        let [mut fast, mut slow, up, down] =
            [1, 1, 2, 3].map(|seed| noise::<Wtheta, T>(&mesh, seed));
        invoke! {
            sweeps(&mut fast, &mut slow, &up, &down);
            axpy(&mut fast, -T::ONE, &slow);
            let error = max_abs(&fast);
        }
        assert!(error < 20.0 * T::EPSILON.to_f64(), "{layers} layers: {error:e}");
    }
}

#[test]
fn the_vectorised_substitution_equals_the_plain_recurrence() {
    check_sweeps::<f32>();
    check_sweeps::<f64>();
}

#[kernel]
fn read_beyond(y: Write<W3>, x: Read<W3>) {
    y[0] = x[x.layer_count()];
}

#[kernel]
fn weigh(y: ReadWrite<W3>, weight: PerLayer) {
    for k in y.layers() {
        y[k] *= weight[k];
    }
}

#[test]
fn misfitting_arguments_are_named() {
    let [thin, thick] = [2, 3].map(|layers| mesh(&sphere(1), layers));
    let (mut y, x, other) = (Field::<W3>::zeros(&thin), Field::zeros(&thin), Field::zeros(&thick));
    assert!(
        panic_message(|| read_beyond(&mut y, &x).run())
            .contains("index 2 is outside a column of 2 values")
    );
    assert!(
        panic_message(|| copy(&mut y, &other).run())
            .contains("copy: `x` is on a mesh of 6 columns and 3 layers")
    );
    assert!(
        panic_message(|| weigh(&mut y, &Profile::of_layers(&thick, |_, _| 1.0)).run())
            .contains("weigh: `weight` is a profile for 3 layers")
    );
}
