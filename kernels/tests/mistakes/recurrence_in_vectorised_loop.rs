#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: ReadWrite<W3>) {
    for k in y.layers() {
        y[k] += y[k - 1];
    }
}

fn main() {}
