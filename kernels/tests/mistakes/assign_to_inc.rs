#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Inc<W2>) {
    for k in y.layers() {
        y[Face::East][k] = 1.0;
    }
}

fn main() {}
