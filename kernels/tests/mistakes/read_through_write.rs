#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>) {
    for k in y.layers() {
        y[k] = 2.0 * y[k];
    }
}

fn main() {}
