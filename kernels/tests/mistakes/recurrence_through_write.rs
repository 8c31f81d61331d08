#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>) {
    y[0] = 0.0;
    for k in 1..y.layer_count() {
        y[k] = y[k - 1] + 1.0;
    }
}

fn main() {}
