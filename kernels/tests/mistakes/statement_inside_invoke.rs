#![allow(unused)]
use pilaster::prelude::*;

fn algorithm(y: &mut Field<W3>) {
    invoke! {
        let factor = 2.0;
        scale(y, factor);
    }
}

fn main() {}
