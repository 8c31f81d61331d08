#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, x: Cross<W3, 2>) {
    for k in y.layers() {
        y[k] = x[k];
    }
}

fn main() {}
