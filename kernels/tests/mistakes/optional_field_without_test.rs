#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, x: Option<Read<W3>>) {
    for k in y.layers() {
        y[k] = x[k];
    }
}

fn main() {}
