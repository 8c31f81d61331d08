use pilaster::prelude::*;

#[kernel]
fn capped(v: Write<W3>, q: Read<W3>) {
    for k in 0..q.layer_count() {
        v[k] = 2.0 * q[k];
        v[k] = v[k].min(0.5);
    }
}

fn main() {}
