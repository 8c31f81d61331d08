#![allow(unused)]
use pilaster::prelude::*;

fn algorithm(y: &mut Field<W3>, u: &Field<W2>) {
    invoke! { axpy(y, 1.0, u); }
}

fn main() {}
