use pilaster::prelude::*;

#[kernel]
fn spread(x: Inc<Cross<W3>>, y: Read<W3>) {
    for k in y.layers() {
        x[Face::West][k] += y[k];
    }
}

fn main() {}
