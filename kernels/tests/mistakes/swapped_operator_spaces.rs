#![allow(unused)]
use pilaster::prelude::*;

use pilaster::matrices::{CellMatrix, matrix_vector};

fn algorithm(u: &mut Field<W2>, divergence: &Field<CellMatrix<W3, W2>>, p: &Field<W3>) {
    invoke! { matrix_vector(u, divergence, p); }
}

fn main() {}
