#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(y: Option<Write<W3>>) {}

fn main() {}
