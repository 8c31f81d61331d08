#![allow(unused)]
use pilaster::prelude::*;

#[kernel(edges)]
fn science(y: Write<W2H>, p: Read<W3>) {
    for k in y.layers() {
        y[k] = p[k];
    }
}

fn main() {}
