#![allow(unused)]
use pilaster::prelude::*;

#[kernel(colour)]
fn smooth(x: InPlace<W3>) {
    for k in x.layers() {
        x[k] = 0.5 * (x[Face::West][k] + x[Face::East][k]);
    }
}

fn main() {}
