#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>) -> f64 {
    1.0
}

fn main() {}
