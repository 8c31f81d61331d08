#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, u: Cross<W2<1>>) {
    y[0] = u.aligned()[Face::East][Dof(0)][0];
}

fn main() {}
