#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(x: Read<W3>, total: &mut f64) {
    *total += x[0];
}

fn main() {}
