#![allow(unused)]
use pilaster::prelude::*;

#[deny(unused_must_use)]
fn algorithm(y: &mut Field<W3>) {
    set(y, 0.0);
}

fn main() {}
