//! A small dense matrix, the same for every layer, times a vector of packs.

use super::machine::{alone, vectorised};
use super::{Pack, Real, array};

/// y += A x, in each layer. `matrix` lists A column by column, as Fortran does.
///
/// It keeps its sums in registers, and its sizes may be chosen at run time. Each term is added in
/// turn, with one rounding.
///
/// ```
/// use pilaster::{Pack, matrices::add_product};
///
/// let mut y = [Pack::splat(1.0); 2];
/// add_product(&mut y, &[1.0, 2.0, 3.0, 4.0], &[10.0, 100.0].map(Pack::splat));
/// assert_eq!(y.map(Pack::value), [311.0, 421.0]);
/// ```
///
/// # Panics
///
/// Unless the matrix has a row for each y and a column for each x.
#[inline(never)]
#[track_caller]
pub fn add_product<T: Real>(y: &mut [Pack<T>], matrix: &[T], x: &[Pack<T>]) {
    assert!(matrix.len() == y.len() * x.len(), "the matrix does not have the size of y by x");
    vectorised(
        #[inline(always)]
        || {
            let mut first = 0;
            while first < y.len() {
                first += match y.len() - first {
                    12.. => rows::<12, T>(y, matrix, x, first),
                    9.. => rows::<9, T>(y, matrix, x, first),
                    4.. => rows::<4, T>(y, matrix, x, first),
                    _ => rows::<1, T>(y, matrix, x, first),
                };
            }
        },
    );
}

/// Does `N` rows from the first, and gives their number.
#[inline(always)]
fn rows<const N: usize, T: Real>(
    y: &mut [Pack<T>],
    matrix: &[T],
    x: &[Pack<T>],
    first: usize,
) -> usize {
    let (height, y) = (y.len(), y[first..].first_chunk_mut::<N>().expect("there are so many"));
    let mut sums = *y;
    for (j, value) in x.iter().enumerate() {
        let column = &matrix[j * height + first..][..N];
        sums = array(
            Pack::ZERO,
            #[inline(always)]
            |i| value.mul_add(Pack::splat(alone(&column[i])), sums[i]),
        );
    }
    *y = sums;
    N
}
