use pilaster::prelude::*;

#[kernel]
fn difference(y: Write<W3>, q: Cross<W3>) {
    let row: [_; 2] = std::array::from_fn(|i| q[Face::SIDES[i]]);
    for k in 0..y.layer_count() {
        y[k] = row[1][k];
    }
}

fn main() {}
