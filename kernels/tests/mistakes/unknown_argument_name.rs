#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn subtract(y: Write<W3>, from: Read<W3>, less: Read<W3>) {
    for k in y.layers() {
        y[k] = from[k] - less[k];
    }
}

fn algorithm(y: &mut Field<W3>, a: &Field<W3>, b: &Field<W3>) {
    invoke! { subtract(y, from = a, minus = b); }
}

fn main() {}
