#![allow(unused)]
use pilaster::prelude::*;

fn algorithm(y: &mut Field<W3>) {
    invoke! {
        for _ in 0..3 {
            scale(y, 2.0);
        }
    }
}

fn main() {}
