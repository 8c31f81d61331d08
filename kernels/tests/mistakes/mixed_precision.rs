#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3, f32>, x: Read<W3, f64>) {
    for k in y.layers() {
        y[k] = x[k];
    }
}

fn main() {}
