#![allow(unused)]
use pilaster::prelude::*;

struct Air {
    density: Field<W3>,
}

#[kernel]
fn thin(y: Write<W3>, air: Read<Air>) {}

fn main() {}
