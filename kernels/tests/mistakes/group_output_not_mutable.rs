#![allow(unused)]
use pilaster::prelude::*;

#[derive(Fields)]
struct Air {
    density: Field<W3>,
}

#[kernel]
fn thin(air: Write<Air>) {
    for k in air.density.layers() {
        air.density[k] = 0.0;
    }
}

fn algorithm(air: &Air) {
    invoke! { thin(air); }
}

fn main() {}
