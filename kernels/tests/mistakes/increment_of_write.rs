#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>) {
    for k in y.layers() {
        y[k] += 1.0;
    }
}

fn main() {}
