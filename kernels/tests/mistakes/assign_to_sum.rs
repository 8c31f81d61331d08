#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(x: Read<W3>, total: Sum) {
    total = x[0];
}

fn main() {}
