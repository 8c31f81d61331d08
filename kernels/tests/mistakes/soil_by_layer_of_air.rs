#![allow(unused)]
use pilaster::prelude::*;

#[kernel]
fn science(air: Write<W3>, soil: Read<OwnLayers<W3>>) {
    for k in air.layers() {
        air[k] = soil[k];
    }
}

fn main() {}
