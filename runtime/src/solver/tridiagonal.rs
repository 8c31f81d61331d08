//! Thomas's algorithm for each column's tridiagonal matrix, as helpers for kernels.
//!
//! ```text
//! diagonal[k] x[k] − below[k] x[k − 1] − above[k] x[k + 1] = b[k]
//! ```
//!
//! A matrix is kept as three factors: the reciprocal of each pivot, and that times the couplings
//! below and above. A solve multiplies its right-hand side by the first, and substitutes.

use crate::prelude::*;

/// Factorises the matrix with this diagonal and minus these couplings beside it, and leaves the
/// reciprocals of the pivots in the diagonal.
#[helper]
pub fn factorise<T: Real>(diagonal: Scratch<W3, T>, below: Scratch<W3, T>, above: Scratch<W3, T>) {
    let mut carried = 0.0;
    for k in diagonal.extent() {
        let reciprocal = 1.0 / (diagonal[k] - below[k] * carried);
        diagonal[k] = reciprocal;
        carried = above[k] * reciprocal;
    }
}

/// Gives a signature the two sweeps as its body. No one helper takes both `Scratch` and a field.
macro_rules! sweeps {
    ($x:ident, [$($below:tt)+], [$($above:tt)+]: $($signature:tt)+) => {
        #[helper]
        $($signature)+ {
            let (mut lower, mut upper) = (0.0, 0.0);
            for k in $x.extent() {
                lower = $x[k] + $($below)+[k] * lower;
                $x[k] = lower;
            }
            for k in $x.extent().rev() {
                upper = $x[k] + $($above)+[k] * upper;
                $x[k] = upper;
            }
        }
    };
}

sweeps! { x, [below], [above]:
    /// Turns a right-hand side times the first factor into the answer.
    pub fn substitute<S: Columnar, T: Real>(x: Scratch<S, T>, below: Read<S, T>, above: Read<S, T>)
}

sweeps! { x, [line[1]], [line[2]]:
    /// The same in a field itself, which spares a copy. `line` holds the three factors.
    pub fn substitute_in_place<T: Real>(x: ReadWrite<W3, T>, line: Read<Multi<W3, 3>, T>)
}
