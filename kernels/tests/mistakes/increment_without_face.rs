#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Inc<W2>, p: Read<W3>) {
    for k in y.layers() {
        y[k] += p[k];
    }
}

fn main() {}
