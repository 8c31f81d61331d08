#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>) {
    for k in y.layers() {
        y[k] = k as f64;
    }
}

fn main() {}
