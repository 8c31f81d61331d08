#![allow(unused)]
use pilaster::prelude::*;

#[kernel(domain)]
fn science(u: Write<W2>) {}

fn main() {}
