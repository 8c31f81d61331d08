//! Sum factorisation: a product of three tables, applied along one axis at a time.

use super::points::MAX_POINTS;
use crate::number::array;
use crate::number::machine::{in_turn, vectorised};
use crate::space::element::Line;
use crate::{Pack, Real};
use std::any::Any;
use std::cell::RefCell;

/// A basis on the unit interval, or its derivative: an entry for each point and function.
#[derive(Clone, Copy, Debug)]
pub(super) struct Table {
    pub entries: [[f64; MAX_POINTS]; MAX_POINTS],
    pub rows: usize,
    pub columns: usize,
}

impl Table {
    pub fn new(line: Line, order: usize, points: &[f64], derivative: bool) -> Self {
        let nodes = line.nodes(order);
        let others = |i: usize| (0..nodes.len()).filter(move |&j| j != i);
        let lagrange = |i: usize, x: f64, skip: usize| {
            others(i)
                .filter(|&j| j != skip)
                .map(|j| (x - nodes[j]) / (nodes[i] - nodes[j]))
                .product::<f64>()
        };
        let mut entries = [[0.0; MAX_POINTS]; MAX_POINTS];
        for (row, &x) in entries.iter_mut().zip(points) {
            for i in 0..nodes.len() {
                row[i] = match (line, derivative) {
                    (Line::Ends, _) => f64::from(u8::from(x == nodes[i] && !derivative)),
                    (_, false) => lagrange(i, x, i),
                    (_, true) => others(i).map(|j| lagrange(i, x, j) / (nodes[i] - nodes[j])).sum(),
                };
            }
        }
        Self { entries, rows: points.len(), columns: nodes.len() }
    }

    pub fn transposed(self) -> Self {
        Self {
            entries: std::array::from_fn(|i| self.entries.map(|row| row[i])),
            rows: self.columns,
            columns: self.rows,
        }
    }
}

/// Every `step`th value of a list, from the first.
pub(super) struct Strided<V> {
    pub values: V,
    pub step: usize,
}

/// The most values between two passes.
const ROOM: usize = MAX_POINTS.pow(3);

/// Space for two such lists, in which no pack straddles two cache lines.
#[repr(align(64))]
struct Work<T>([Pack<T>; 2 * ROOM]);

thread_local! {
    /// One for each precision.
    static WORK: RefCell<(Work<f64>, Work<f32>)> =
        const { RefCell::new((Work([Pack::ZERO; 2 * ROOM]), Work([Pack::ZERO; 2 * ROOM]))) };
}

/// Applies the three tables to `from`, and sets `to` or adds to it. Each pass takes the fastest axis and makes
/// it the slowest.
#[inline(never)]
pub(super) fn contract<T: Real>(
    [first, second, third]: &[Table; 3],
    from: Strided<&[Pack<T>]>,
    to: Strided<&mut [Pack<T>]>,
    adds: bool,
) {
    WORK.with_borrow_mut(|(double, single)| {
        let work = (double as &mut dyn Any)
            .downcast_mut::<Work<T>>()
            .or((single as &mut dyn Any).downcast_mut());
        let (one, two) = work.expect("there are two precisions").0.split_at_mut(ROOM);
        pass(first, second.columns * third.columns, from, Strided { values: one, step: 1 }, false);
        let (from, between) =
            (Strided { values: &*one, step: 1 }, Strided { values: &mut *two, step: 1 });
        pass(second, first.rows * third.columns, from, between, false);
        pass(third, first.rows * second.rows, Strided { values: two, step: 1 }, to, adds);
    });
}

type Pass<T> = fn(&Table, usize, Strided<&[Pack<T>]>, Strided<&mut [Pack<T>]>, bool);

/// Applies a table to so many lines, with the loop that was compiled for its size.
#[inline(always)]
fn pass<T: Real>(
    table: &Table,
    lines: usize,
    from: Strided<&[Pack<T>]>,
    to: Strided<&mut [Pack<T>]>,
    adds: bool,
) {
    const fn of_rows<T: Real, const R: usize>() -> [Pass<T>; MAX_POINTS] {
        [sized::<T, R, 1>, sized::<T, R, 2>, sized::<T, R, 3>, sized::<T, R, 4>, sized::<T, R, 5>]
    }
    let all = const {
        &[
            of_rows::<T, 1>(),
            of_rows::<T, 2>(),
            of_rows::<T, 3>(),
            of_rows::<T, 4>(),
            of_rows::<T, 5>(),
        ]
    };
    all[table.rows - 1][table.columns - 1](table, lines, from, to, adds);
}

fn sized<T: Real, const ROWS: usize, const COLUMNS: usize>(
    table: &Table,
    lines: usize,
    from: Strided<&[Pack<T>]>,
    to: Strided<&mut [Pack<T>]>,
    adds: bool,
) {
    vectorised(
        #[inline(always)]
        move || {
            for line in 0..lines {
                in_turn();
                let values: [_; COLUMNS] = array(
                    Pack::ZERO,
                    #[inline(always)]
                    |i| from.values[(line * COLUMNS + i) * from.step],
                );
                for row in 0..ROWS {
                    let mut sum = values[0] * T::of(table.entries[row][0]);
                    for i in 1..COLUMNS {
                        sum = values[i].mul_add(T::of(table.entries[row][i]), sum);
                    }
                    let place = &mut to.values[(row * lines + line) * to.step];
                    *place = if adds { *place + sum } else { sum };
                }
            }
        },
    );
}
