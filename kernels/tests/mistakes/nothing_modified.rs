#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(x: Read<W3>) {
    let _ = x[0];
}

fn main() {}
