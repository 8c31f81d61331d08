//! Sparse matrices of matrix-free operators.

use crate::common::*;
use pilaster::matrices::{CellMatrix, matrix_vector};
use pilaster::prelude::*;
use pilaster::solver::{LinearOperator, operator};
use pilaster::sparse::SparseMatrix;

fn check_random_cells<S: Space>(mesh: &Mesh) {
    let cells: Field<CellMatrix<S, S>> = noise(mesh, 1);
    let a = operator(|y: &mut Field<S>, x: &Field<S>| {
        invoke! {
            set(y, 0.0);
            matrix_vector(y, &cells, x);
        }
    });
    let (matrix, x, mut y) =
        (SparseMatrix::of(mesh, &a).unwrap(), noise(mesh, 2), Field::zeros(mesh));
    a.apply(&mut y, &x);
    let [flat, image] = [&x, &y].map(|vector| matrix.flatten(vector).unwrap());
    for (row, expected) in image.iter().enumerate() {
        let (columns, values) = matrix.row(row);
        let sum: f64 = columns.iter().zip(values).map(|(&j, a)| a * flat[j as usize]).sum();
        assert!((sum - expected).abs() < 1e-12 && columns.is_sorted_by(|a, b| a < b));
    }
    set(&mut y, 1.0).run();
    assert_eq!(matrix.blocks(), [sum(&y).run() as usize]);
}

#[test]
fn a_matrix_does_what_its_operator_does_in_every_kind_of_space() {
    for surface in [scrambled(&sphere(3), 1), plane([2, 1], [true; 2]), plane([3, 4], [false; 2])] {
        for layers in [1, 5] {
            let mesh = mesh(&surface, layers);
            check_random_cells::<W0>(&mesh);
            check_random_cells::<W2>(&mesh);
            check_random_cells::<Wtheta>(&mesh);
        }
    }
}

#[kernel]
fn far_or_squared(y: Write<W3>, x: Read<W3>, far: f64) {
    for k in y.layers() {
        y[k] = far * x[k + 2] + (1.0 - far) * x[k] * x[k];
    }
}

#[test]
fn an_operator_that_reaches_too_far_or_is_not_linear_is_refused() {
    let mesh = mesh(&sphere(2), 7);
    for far in [0.0, 1.0] {
        let a = operator(|y: &mut Field<W3>, x: &Field<W3>| far_or_squared(y, x, far).run());
        let error = SparseMatrix::of(&mesh, &a).unwrap_err();
        assert!(error.to_string().contains("not linear, or reaches"), "{error}");
    }
    let identity = operator(|y: &mut Field<W3>, x: &Field<W3>| copy(y, x).run());
    let matrix = SparseMatrix::of(&mesh, &identity).unwrap();
    assert!(matrix.flatten(&Field::<Wtheta>::zeros(&mesh)).is_err());
}
