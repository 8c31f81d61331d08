#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science<S: Space>(y: ReadWrite<S>) {
    for k in y.layers() {
        y[Dof(0)][k] *= 2.0;
    }
}

fn main() {}
