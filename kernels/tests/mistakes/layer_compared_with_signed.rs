use pilaster::prelude::*;

#[kernel]
fn close_lid(w: ReadWrite<W2V>, lid: i32) {
    for k in w.levels() {
        if k == lid {
            w[k] = 0.0;
        }
    }
}

fn main() {}
