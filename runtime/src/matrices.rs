//! Stored operators, for those who want them: a matrix for each cell, and a banded matrix for
//! each column. They are fields, in the spaces [`CellMatrix`] and [`Banded`], so any kernel can
//! fill them, and they have halos like any other.
//!
//! ```
//! use pilaster::matrices::{CellMatrix, matrix_vector};
//! use pilaster::prelude::*;
//!
//! let mesh = Mesh::new(&Context::serial(), &Surface::cubed_sphere(1)?, &Levels::uniform(2, 1e3)?)?;
//! let mut a = Field::<CellMatrix<W3, Wtheta>>::zeros(&mesh);
//! let (mut mean, mut theta) = (Field::<W3>::zeros(&mesh), Field::<Wtheta>::zeros(&mesh));
//! invoke! {
//!     set(&mut a, 0.5);
//!     set(&mut theta, 300.0);
//!     matrix_vector(&mut mean, &a, &theta);
//!     let least = min(&mean);
//! }
//! assert_eq!(least, 300.0);
//! # Ok::<(), pilaster::Error>(())
//! ```

pub use crate::number::product::add_product;
use crate::prelude::*;
use crate::space::Unshared;
pub use crate::space::matrix::{Banded, CellMatrix};

/// y += A x
#[kernel]
pub fn matrix_vector<To: Space, From: Space, T: Real>(
    y: Inc<To, T>,
    a: Read<CellMatrix<To, From>, T>,
    x: Read<From, T>,
) {
    for row in y.dofs() {
        for k in y.layers() {
            let mut sum = Pack::ZERO;
            for column in x.dofs() {
                sum += a[(row, column)][k] * x[column][k];
            }
            y[row][k] += sum;
        }
    }
}

/// y += Aᵀ x
#[kernel]
pub fn transposed_matrix_vector<To: Space, From: Space, T: Real>(
    y: Inc<From, T>,
    a: Read<CellMatrix<To, From>, T>,
    x: Read<To, T>,
) {
    for column in y.dofs() {
        for k in y.layers() {
            let mut sum = Pack::ZERO;
            for row in x.dofs() {
                sum += a[(row, column)][k] * x[row][k];
            }
            y[column][k] += sum;
        }
    }
}

/// d += the diagonal of A
#[kernel]
pub fn add_diagonal<S: Space, T: Real>(d: Inc<S, T>, a: Read<CellMatrix<S, S>, T>) {
    for dof in d.dofs() {
        for k in d.layers() {
            d[dof][k] += a[(dof, dof)][k];
        }
    }
}

/// Inverts each cell's matrix, without pivoting: it should be definite or diagonally dominant.
#[kernel]
pub fn invert_cells<S: Space, T: Real>(a: ReadWrite<CellMatrix<S, S>, T>) {
    let dofs = || (0..S::ELEMENT.dofs()).map(Dof);
    for k in a.layers() {
        for pivot in dofs() {
            let reciprocal = 1.0 / a[(pivot, pivot)][k];
            a[(pivot, pivot)][k] = 1.0;
            for column in dofs() {
                a[(pivot, column)][k] *= reciprocal;
            }
            for row in dofs().filter(|&row| row != pivot) {
                let multiple = a[(row, pivot)][k];
                a[(row, pivot)][k] = 0.0;
                for column in dofs() {
                    a[(row, column)][k] -= multiple * a[(pivot, column)][k];
                }
            }
        }
    }
}

/// B += the cells' matrices, joined up each column
#[kernel]
pub fn add_to_banded<To: Unshared, From: Unshared, T: Real, const R: usize>(
    b: Inc<Banded<To, From, R>, T>,
    a: Read<CellMatrix<To, From>, T>,
) {
    let dofs = |count| (0..count).map(Dof);
    for (row, column) in dofs(To::ELEMENT.dofs())
        .flat_map(|row| dofs(From::ELEMENT.dofs()).map(move |column| (row, column)))
    {
        let ((stored_row, row_up), (stored_column, column_up)) =
            (To::ELEMENT.stored(row), From::ELEMENT.stored(column));
        for k in b.levels() {
            b[(stored_row, stored_column, column_up - row_up)][k] += a[(row, column)][k - row_up];
        }
    }
}

/// y += B x
#[kernel]
pub fn banded_vector<To: Unshared, From: Unshared, T: Real, const R: usize>(
    y: Inc<To, T>,
    b: Read<Banded<To, From, R>, T>,
    x: Read<From, T>,
) {
    for (row, column) in To::ELEMENT
        .stored_dofs()
        .flat_map(|row| From::ELEMENT.stored_dofs().map(move |column| (row, column)))
    {
        for offset in -(R as i32)..=R as i32 {
            for k in y.levels() {
                y[row][k] += b[(row, column, offset)][k] * x[column][k + offset];
            }
        }
    }
}

/// C += A B. The band of C must be as wide as those of A and B together.
#[kernel]
pub fn banded_product<
    To: Unshared,
    Via: Unshared,
    From: Unshared,
    T: Real,
    const RC: usize,
    const RA: usize,
    const RB: usize,
>(
    c: Inc<Banded<To, From, RC>, T>,
    a: Read<Banded<To, Via, RA>, T>,
    b: Read<Banded<Via, From, RB>, T>,
) {
    const { assert!(RC >= RA + RB, "the product's band is too narrow") };
    for (row, column) in To::ELEMENT
        .stored_dofs()
        .flat_map(|row| From::ELEMENT.stored_dofs().map(move |column| (row, column)))
    {
        for middle in Via::ELEMENT.stored_dofs() {
            // An entry for an unknown that would lie at or above the lid counts for nothing.
            let end = (c.layer_count() + usize::from(Via::ELEMENT.is_on_levels(middle))) as i32;
            for first in -(RA as i32)..=RA as i32 {
                for second in -(RB as i32)..=RB as i32 {
                    for k in c.levels() {
                        let term =
                            a[(row, middle, first)][k] * b[(middle, column, second)][k + first];
                        c[(row, column, first + second)][k] +=
                            select(k.number::<i32>().lt(end - first), term, 0.0);
                    }
                }
            }
        }
    }
}

/// An unknown of a column: its layer, and its number there.
type Place = (usize, Dof);

/// A column's unknowns in some of its layers, in order. The lid has only those on levels.
fn places<S: Space>(
    layers: usize,
    range: std::ops::Range<usize>,
) -> impl DoubleEndedIterator<Item = Place> {
    let all = (range.start..range.end.min(layers + 1))
        .flat_map(|k| S::ELEMENT.stored_dofs().map(move |dof| (k, dof)));
    all.filter(move |&(k, dof)| k < layers || S::ELEMENT.is_on_levels(dof))
}

fn entry(row: Place, column: Place) -> (Dof, Dof, i32) {
    (row.1, column.1, column.0 as i32 - row.0 as i32)
}

/// Replaces B by its LU factors, without pivoting: it should be definite or diagonally dominant.
#[kernel]
pub fn factorise_banded<S: Unshared, T: Real, const R: usize>(b: ReadWrite<Banded<S, S, R>, T>) {
    let layers = b.layer_count();
    for pivot in places::<S>(layers, 0..layers + 1) {
        let later =
            || places::<S>(layers, pivot.0..pivot.0 + R + 1).filter(move |&place| place > pivot);
        for row in later() {
            let multiple = b[entry(row, pivot)][row.0] / b[entry(pivot, pivot)][pivot.0];
            b[entry(row, pivot)][row.0] = multiple;
            for column in later() {
                b[entry(row, column)][row.0] -= multiple * b[entry(pivot, column)][pivot.0];
            }
        }
    }
}

/// x = B⁻¹ x, from the factors that [`factorise_banded`] leaves
#[kernel]
pub fn solve_banded<S: Unshared, T: Real, const R: usize>(
    x: ReadWrite<S, T>,
    factors: Read<Banded<S, S, R>, T>,
) {
    let layers = x.layer_count();
    for row in places::<S>(layers, 0..layers + 1) {
        for column in
            places::<S>(layers, row.0.saturating_sub(R)..row.0 + 1).filter(|&place| place < row)
        {
            x[row.1][row.0] -= factors[entry(row, column)][row.0] * x[column.1][column.0];
        }
    }
    for row in places::<S>(layers, 0..layers + 1).rev() {
        for column in places::<S>(layers, row.0..row.0 + R + 1).filter(|&place| place > row) {
            x[row.1][row.0] -= factors[entry(row, column)][row.0] * x[column.1][column.0];
        }
        x[row.1][row.0] /= factors[entry(row, row)][row.0];
    }
}
