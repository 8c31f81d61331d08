#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<Wtheta>) {
    for k in y.layers() {
        y[k + 1] = 1.0;
    }
}

fn main() {}
