#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, x: Option<Read<W3>>) {
    if let Some(x) = x {
        x[0] = 1.0;
    }
}

fn main() {}
