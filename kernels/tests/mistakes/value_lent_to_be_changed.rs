#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: ReadWrite<W3>, z: ReadWrite<W3>) {
    for k in y.layers() {
        std::mem::swap(&mut y[k], &mut z[k]);
    }
}

fn main() {}
