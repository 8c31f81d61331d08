#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, x: Read<W3>) {
    for k in y.layers() {
        y[k] = x[k];
    }
}

fn algorithm(y: Field<W3>, x: Field<W3>) {
    invoke! { science(&y, &x); }
}

fn main() {}
