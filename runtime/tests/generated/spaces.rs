//! The spaces of the trials, each described afresh from its definition.

use crate::real::{Stored, make};
use pilaster::prelude::*;

/// A space and a number type.
#[derive(Debug)]
pub struct Shape {
    pub name: &'static str,
    /// For each component, its bases along ξ, η and the vertical: `C`ontinuous, `D`iscontinuous,
    /// or the two `E`nds alone.
    pub components: &'static [&'static str],
    /// Whether component `i` points along axis `i`, and so changes sign with it.
    pub vector: bool,
    /// Across, and upwards.
    pub orders: [usize; 2],
    pub data: usize,
    pub layered: bool,
    /// Makes a field: unset if told so, and otherwise of zeros.
    pub make: fn(&Mesh, bool) -> Box<dyn Stored>,
}

impl Shape {
    pub fn is_shared(&self) -> bool {
        self.components.iter().any(|bases| !bases.starts_with("DD"))
    }
}

impl PartialEq for Shape {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// A space that has a [`Shape`] for the number type `T`.
pub trait Known<T = f64>: pilaster::Holds<T> {
    const SHAPE: &'static Shape;
}

macro_rules! shapes {
    ($($space:ty, $number:ty: $components:expr, $vector:expr, $orders:expr, $data:expr, $layered:expr;)*) => {$(
        impl Known<$number> for $space {
            const SHAPE: &'static Shape = &Shape {
                name: concat!(stringify!($space), ":", stringify!($number)),
                components: &$components,
                vector: $vector,
                orders: $orders,
                data: $data,
                layered: $layered,
                make: make::<$space, $number>,
            };
        }
    )*};
}

shapes! {
    W0, f64: ["CCC"], false, [0, 0], 1, true;
    W1, f64: ["DCC", "CDC", "CCD"], true, [0, 0], 1, true;
    W1<1, 0>, f64: ["DCC", "CDC", "CCD"], true, [1, 0], 1, true;
    W2, f64: ["CDD", "DCD", "DDC"], true, [0, 0], 1, true;
    W2<1>, f64: ["CDD", "DCD", "DDC"], true, [1, 1], 1, true;
    W2H, f64: ["CDD", "DCD"], true, [0, 0], 1, true;
    W3, f64: ["DDD"], false, [0, 0], 1, true;
    W3, f32: ["DDD"], false, [0, 0], 1, true;
    W3, i32: ["DDD"], false, [0, 0], 1, true;
    Wtheta, f64: ["DDC"], false, [0, 0], 1, true;
    Wtheta<0, 2>, f64: ["DDC"], false, [0, 2], 1, true;
    Trace, f64: ["EDD", "DED", "DDE"], false, [0, 0], 1, true;
    TraceH, f64: ["EDD", "DED"], false, [0, 0], 1, true;
    Multi<Wtheta, 2>, f64: ["DDC"], false, [0, 0], 2, true;
    Multi<W2, 2>, f64: ["CDD", "DCD", "DDC"], true, [0, 0], 2, true;
    PerColumn, f64: ["DDD"], false, [0, 0], 1, false;
    PerEdge, f64: ["EDD", "DED"], false, [0, 0], 1, false;
}
