#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, x: Read<W3>) {
    for k in y.layers() {
        let mut total = 0.0;
        total += x[k];
        y[k] = total;
    }
}

fn main() {}
