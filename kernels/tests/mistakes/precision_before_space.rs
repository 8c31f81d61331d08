#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<f64, W3>) {
    y[0] = 1.0;
}

fn main() {}
