#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, x: Cross<W3>) {
    for k in y.layers() {
        x[Face::East][k] = 1.0;
    }
}

fn main() {}
