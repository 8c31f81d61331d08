#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, u: Read<W2>) {
    for k in y.layers() {
        y[k] = u[k];
    }
}

fn main() {}
