#![allow(unused)]
use pilaster::prelude::*;

#[kernel(edges)]
fn science(y: Write<W3>) {
    y[0] = 1.0;
}

fn main() {}
