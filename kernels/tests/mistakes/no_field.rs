#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(total: Sum) {
    total += 1.0;
}

fn main() {}
