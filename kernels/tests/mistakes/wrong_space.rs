#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Write<W3>, x: Read<W3>) {
    for k in y.layers() {
        y[k] = x[k];
    }
}

fn algorithm(y: &mut Field<W3>, theta: &Field<Wtheta>) {
    invoke! { science(y, theta); }
}

fn main() {}
