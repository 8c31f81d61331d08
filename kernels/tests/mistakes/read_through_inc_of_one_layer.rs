#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Inc<TraceH>, count: Inc<PerColumn>) {
    *count += 1.0;
    y[Face::East][0] += *count;
}

fn main() {}
