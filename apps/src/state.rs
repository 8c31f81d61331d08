//! The model's variables, in bundles.

use pilaster::prelude::*;
pub use pilaster_kernels::state::{Flux, Mixed, State, Thermal};

/// A copy in another precision.
pub(crate) fn converted<V: Vector, W: Vector<Shape = V::Shape>>(vector: &V) -> W {
    let mut copy = W::unset(vector.mesh());
    invoke! { convert(&mut copy, vector); }
    copy
}
