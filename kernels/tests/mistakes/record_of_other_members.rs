#![allow(unused)]
use pilaster::prelude::*;

#[derive(Clone, Copy, Record)]
struct Counted<V> {
    value: V,
    count: usize,
}

#[derive(Clone, Copy, Record)]
struct Fixed {
    value: f64,
}

#[derive(Clone, Copy, Record)]
struct Bounded<T: Real> {
    value: T,
}

#[derive(Clone, Copy, Record)]
struct Unnamed<V>(V, V);

fn main() {}
