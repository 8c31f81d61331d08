#![allow(unused)]
use pilaster::prelude::*;

#[kernel(domain)]
fn science(x: ReadWrite<W3>, total: Sum) {}

fn main() {}
