#![allow(unused)]
use pilaster::prelude::*;

fn mean(x: Read<W3>, k: usize) -> f64 {
    x[k]
}

fn main() {}
