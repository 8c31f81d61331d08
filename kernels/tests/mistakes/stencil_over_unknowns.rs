#![allow(unused)]
use pilaster::prelude::*;

#[kernel(unknowns)]
fn science(y: Write<W3>, x: Cross<W3>) {
    y = x;
}

fn main() {}
