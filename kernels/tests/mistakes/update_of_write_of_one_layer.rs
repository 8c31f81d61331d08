#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(count: Write<PerColumn>) {
    *count += 1.0;
}

fn main() {}
