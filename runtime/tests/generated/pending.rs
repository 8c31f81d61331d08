//! Calls of different kernels in one list, run as `invoke!` runs them.

use pilaster::__private::Loop;
use pilaster::Launch;

/// A kernel's reductions.
pub trait Totals {
    fn list(self) -> Vec<f64>;
}

macro_rules! totals {
    ($($type:ty, $totals:pat => $list:expr;)*) => {$(
        impl Totals for $type {
            fn list(self) -> Vec<f64> {
                let $totals = self;
                $list
            }
        }
    )*};
}
totals! {
    (), () => vec![];
    f64, a => vec![a];
    (f64, f64), (a, b) => vec![a, b];
    (f64, f64, f64), (a, b, c) => vec![a, b, c];
}

/// A call that has not run yet.
pub struct Pending(Box<dyn Erased>);

trait Erased {
    fn body(&self) -> &dyn Loop;
    fn totals(self: Box<Self>) -> Vec<f64>;
}

impl<L: Launch<Output: Totals>> Erased for L {
    fn body(&self) -> &dyn Loop {
        self.as_loop()
    }

    fn totals(self: Box<Self>) -> Vec<f64> {
        self.output().list()
    }
}

impl Pending {
    pub fn new<L: Launch<Output: Totals> + 'static>(call: L, depth: usize) -> Self {
        Self(Box::new(call.into_halo(depth)))
    }
}

/// Runs the calls as one invoke, and gives all their reductions in order.
pub fn run(calls: Vec<Pending>) -> Vec<f64> {
    pilaster::__private::run(&calls.iter().map(|call| call.0.body()).collect::<Vec<_>>());
    calls.into_iter().flat_map(|call| call.0.totals()).collect()
}
