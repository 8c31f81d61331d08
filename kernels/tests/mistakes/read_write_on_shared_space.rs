#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: ReadWrite<W2>) {
    for k in y.layers() {
        y[Face::East][k] *= 2.0;
    }
}

fn main() {}
