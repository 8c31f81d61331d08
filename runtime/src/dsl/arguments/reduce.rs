//! Global sums, minima and maxima from kernels.
//!
//! Each call reduces into a pack of its own, in a fixed order. The packs then go into an exact
//! accumulator, where order cannot matter.

use super::{Supply, fold};
use crate::Number;
use crate::exec::uses::{Slot, Uses};
use std::marker::PhantomData;

/// A reduction of values of type `T`: 0 to sum, 1 for the maximum, −1 for the minimum.
#[derive(Debug)]
pub struct Reduction<T, const SENSE: i8> {
    pub(super) slot: usize,
    number: PhantomData<T>,
}

/// A sum over the whole mesh: `total += x[k]`. The caller passes nothing, and gets an `f64`.
pub type Sum<T = f64> = Reduction<T, 0>;
/// A maximum over the whole mesh: `peak.include(x[k])`. Any NaN makes it NaN.
pub type Max<T = f64> = Reduction<T, 1>;
/// A minimum over the whole mesh: `least.include(x[k])`. Any NaN makes it NaN.
pub type Min<T = f64> = Reduction<T, -1>;

impl<T: Number, const SENSE: i8> Supply<()> for Reduction<T, SENSE> {
    fn supply((): (), uses: &mut Uses) -> Self {
        uses.totals.push(SENSE == 0);
        Self { slot: uses.slot(Slot::Tally(fold::<T, SENSE>)), number: PhantomData }
    }
}
