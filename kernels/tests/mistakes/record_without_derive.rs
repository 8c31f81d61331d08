#![allow(unused)]
use pilaster::prelude::*;

#[derive(Clone, Copy)]
struct Bounds<V> {
    least: V,
}

fn least(bounds: Packs<Bounds<f64>>) {}

fn main() {}
