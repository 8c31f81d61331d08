#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, x: Read<W3>) {
    for k in y.layers() {
        y[k] = x[k];
    }
}

fn algorithm(mut y: Field<W3>) {
    invoke! { science(&mut y, &y); }
}

fn main() {}
