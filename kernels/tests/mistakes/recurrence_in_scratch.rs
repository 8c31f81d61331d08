#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, work: Scratch<W3>) {
    for k in y.layers() {
        work[k] = work[k - 1] + 1.0;
        y[k] = work[k];
    }
}

fn main() {}
