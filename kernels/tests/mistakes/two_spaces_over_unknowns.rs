#![allow(unused)]
use pilaster::prelude::*;

#[kernel(unknowns)]
fn science(y: Write<W3>, x: Read<Wtheta>) {
    y = x;
}

fn main() {}
