#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, x: &Field<W3>) {
    y[0] = 1.0;
}

fn main() {}
