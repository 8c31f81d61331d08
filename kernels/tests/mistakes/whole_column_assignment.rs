#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>) {
    y = 0.0;
}

fn main() {}
