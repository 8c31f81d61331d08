#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, x: Read<W3>) {
    for k in y.layers() {
        x[k] = 1.0;
    }
}

fn main() {}
