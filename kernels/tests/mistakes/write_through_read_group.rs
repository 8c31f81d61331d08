#![allow(unused)]
use pilaster::prelude::*;

#[derive(Fields)]
struct Air {
    density: Field<W3>,
}

#[kernel]
fn thin(y: Write<W3>, air: Read<Air>) {
    for k in y.layers() {
        air.density[k] = 0.0;
    }
}

fn main() {}
