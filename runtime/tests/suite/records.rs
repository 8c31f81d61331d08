//! A record's members are a layer's values, as an array's entries are.

use crate::common::*;
use pilaster::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Record)]
struct Row<V> {
    lower: V,
    diagonal: V,
    upper: V,
}

const LAYERS: usize = 19;

fn row_of<T: Real>(k: usize) -> Row<T> {
    Row::from([0.1, -0.7, 0.3].map(|entry| T::of(entry * (k as f64 - 4.3))))
}

/// Runs a kernel of a profile and a field, with the referee and without, and compares each value's bits
/// with plain Rust's. Gives the explanation.
#[track_caller]
fn check<T: Real>(
    kernel: impl Fn(&mut Field<W3, T>, &Profile<Row<T>>, &Field<W3, T>),
    plain: impl Fn(Row<T>, T) -> T,
) -> String {
    let mesh = mesh(&plane([3, 1], [false; 2]), LAYERS);
    let (rows, x) = (Profile::of_layers(&mesh, |_, k| row_of(k)), noise::<W3, T>(&mesh, 1));
    let given = x.gather().unwrap().into_iter().enumerate();
    let expected: Vec<T> = given.map(|(cell, x)| plain(row_of(cell % LAYERS), x)).collect();
    let [_, explanation] = [true, false].map(|checking| {
        let (context, mut y) = (mesh.context(), Field::unset(&mesh));
        context.set_schedule(context.schedule().checking(checking));
        let explanation = context.explain(|| kernel(&mut y, &rows, &x));
        assert_eq!(y.gather().unwrap(), expected);
        explanation
    });
    explanation
}

#[track_caller]
fn assert_vectorised(explanation: String) {
    assert!(!explanation.contains("a layer at a time"), "{explanation}");
}

#[helper]
fn scaled<T: Real>(row: Packs<Row<T>>, factor: T) -> Packs<Row<T>> {
    Row { lower: factor * row.lower, diagonal: 2.0 * row.diagonal, ..row }
}

#[test]
fn it_converts_in_the_order_of_its_members() {
    let row = Row { lower: 1, diagonal: 2, upper: 3 };
    assert_eq!(Row::from([1, 2, 3]), row);
    assert_eq!(<[_; 3]>::from(row.map(|value| 2 * value)), [2, 4, 6]);
}

#[test]
fn a_profile_gives_its_rows_back_and_zeros_above() {
    let rows = Profile::of_layers(&mesh(&sphere(1), 3), |_, k| row_of::<f32>(k));
    assert_eq!([rows.row(2), rows.row(3)], [row_of(2), Row::from([0.0; 3])]);
}

#[test]
fn a_helper_takes_and_gives_one_in_either_precision() {
    #[kernel]
    fn science<T: Real>(y: Write<W3, T>, rows: PerLayer<Row<T>>, x: Read<W3, T>) {
        for k in y.layers() {
            let Row { lower, diagonal, upper } = scaled(rows[k], x[k]);
            y[k] = (lower - diagonal) / (upper + 100.0);
        }
    }
    fn run<T: Real>() {
        assert_vectorised(check::<T>(
            |y, rows, x| science(y, rows, x).run(),
            |row, x| (x * row.lower - T::of(2.0) * row.diagonal) / (row.upper + T::of(100.0)),
        ));
    }
    run::<f32>();
    run::<f64>();
}

#[test]
fn a_record_of_numbers_can_stand_for_one_of_packs() {
    #[helper]
    fn ones() -> (Packs<Row<f64>>, f64) {
        (Row::from([1.0; 3]), 1.0)
    }
    #[kernel]
    fn science(y: Write<W3>, row: Row<f64>, x: Read<W3>) {
        let (ones, one) = ones();
        for k in y.layers() {
            y[k] = scaled(row, x[k]).lower + ones.upper + one;
        }
    }
    assert_vectorised(check(
        |y, _, x| science(y, row_of(0), x).run(),
        |_, x| x * row_of::<f64>(0).lower + 1.0 + 1.0,
    ));
}

/// A test for each loop body, whose result must have the bits of `lower · x + upper` rounded once.
macro_rules! fused {
    ($($name:ident |$y:ident, $rows:ident, $x:ident, $k:ident| $body:block)*) => {$(
        #[test]
        fn $name() {
            #[kernel]
            fn science($y: Write<W3>, $rows: PerLayer<Row<f64>>, $x: Read<W3>) {
                for $k in $y.layers() $body
            }
            assert_vectorised(check(
                |y, rows, x| science(y, rows, x).run(),
                |row, x| row.lower.mul_add(x, row.upper),
            ));
        }
    )*};
}

#[helper]
fn with_diagonal(row: Packs<Row<f64>>, diagonal: f64) -> Packs<Row<f64>> {
    Row { diagonal, ..row }
}

#[helper]
fn product_and_sum(row: Packs<Row<f64>>) -> f64 {
    row.lower * row.diagonal + row.upper
}

fused! {
    members_of_an_argument_fuse |y, rows, x, k| {
        y[k] = product_and_sum(with_diagonal(rows[k], x[k]));
    }
    members_of_a_result_fuse |y, rows, x, k| {
        let row = with_diagonal(rows[k], x[k]);
        y[k] = row.lower * row.diagonal + row.upper;
    }
    members_of_a_literal_fuse_into_a_variable |y, rows, x, k| {
        let row = Row { lower: rows[k].lower, diagonal: x[k], upper: rows[k].upper };
        let mut total = row.upper;
        total += row.lower * row.diagonal;
        y[k] = total;
    }
    members_of_an_array_fuse_into_a_variable |y, rows, x, k| {
        let row = Row::from([rows[k].lower, x[k], rows[k].upper]);
        let mut total = row.upper;
        total += row.lower * row.diagonal;
        y[k] = total;
    }
}

#[test]
fn layers_can_branch_on_members() {
    #[helper]
    fn positive(row: Packs<Row<f64>>) -> f64 {
        if row.lower > 0.0 { row.upper } else { 0.0 }
    }
    #[kernel]
    fn science(y: Write<W3>, rows: PerLayer<Row<f64>>, x: Read<W3>) {
        for k in y.layers() {
            let row = scaled(rows[k], x[k]);
            y[k] = if row.diagonal < row.lower { positive(row) } else { rows[k].upper.max(0.5) };
        }
    }
    check(
        |y, rows, x| science(y, rows, x).run(),
        |row, x| match (2.0 * row.diagonal < x * row.lower, x * row.lower > 0.0) {
            (true, true) => row.upper,
            (true, false) => 0.0,
            _ => row.upper.max(0.5),
        },
    );
}

#[test]
fn a_multi_keeps_a_datum_for_each_member() {
    #[kernel]
    fn store(matrix: Write<Multi<W3, 3>, f32>, rows: PerLayer<Row<f64>>) {
        for k in matrix.layers() {
            matrix[k] = rows[k].map(|entry| entry.cast::<f32>()).into();
        }
    }
    #[kernel]
    fn add(matrix: Inc<Multi<W3, 3>, f32>, rows: PerLayer<Row<f64>>) {
        for k in matrix.layers() {
            matrix[k] += rows[k].map(|entry| entry.cast::<f32>()).into();
        }
    }
    #[kernel]
    fn load(y: Write<W3>, matrix: Read<Multi<W3, 3>, f32>) {
        for k in y.layers() {
            y[k] = (Row::from(matrix[k]).lower - matrix[2][k]).cast::<f64>();
        }
    }
    assert_vectorised(check(
        |y, rows, _| {
            let mut matrix = Field::unset(y.mesh());
            invoke! { store(&mut matrix, rows); add(&mut matrix, rows); load(y, &matrix); }
        },
        |row, _| f64::from(2.0 * row.lower as f32 - 2.0 * row.upper as f32),
    ));
}

#[test]
fn a_plain_index_gives_a_record_of_numbers_in_a_group_too() {
    #[derive(Fields)]
    struct Matrix {
        rows: Profile<Row<f64>>,
    }
    #[kernel]
    fn science(y: Write<W3>, a: Read<Matrix>) {
        for k in 0..y.layer_count() {
            let row: Row<f64> = a.rows[k];
            y[k] = row.upper;
        }
    }
    check(|y, rows, _| science(y, &Matrix { rows: rows.clone() }).run(), |row, _| row.upper);
}

#[test]
fn a_recurrence_can_use_members() {
    #[kernel]
    fn science(y: Write<W3>, rows: PerLayer<Row<f64>>) {
        let mut total = 0.0;
        for k in y.layers() {
            total += rows[k].upper;
            y[k] = total;
        }
    }
    let sum_to = |row| {
        let top = (0..LAYERS).position(|k| row_of(k) == row).unwrap();
        (0..=top).map(|k| row_of::<f64>(k).upper).sum()
    };
    check(|y, rows, _| science(y, rows).run(), |row, _| sum_to(row));
}
