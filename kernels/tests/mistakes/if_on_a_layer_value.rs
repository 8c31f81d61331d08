#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, x: Read<W3>) {
    for k in y.layers() {
        y[k] = if x[k] > 0.0 { 1.0 } else { 0.0 };
    }
}

fn main() {}
