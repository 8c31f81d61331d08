//! Global sums, minima and maxima from kernels.
//!
//! Each call reduces into a pack of its own, in a fixed order. The packs then go into an exact
//! accumulator, where order cannot matter.

use super::arg::Supply;
use super::journal::Tally;
use crate::number::simd::vectorised;
use crate::number::total::Total;
use crate::{Number, Pack, select};
use std::marker::PhantomData;

/// A reduction of values of type `T`: 0 to sum, 1 for the maximum, −1 for the minimum.
#[derive(Debug)]
pub struct Reduction<T, const SENSE: i8>(PhantomData<T>);

/// A sum over the whole mesh: `total += x[k]`. The caller passes nothing, and gets an `f64`.
pub type Sum<T = f64> = Reduction<T, 0>;
/// A maximum over the whole mesh: `peak.include(x[k])`. Any NaN makes it NaN.
pub type Max<T = f64> = Reduction<T, 1>;
/// A minimum over the whole mesh: `least.include(x[k])`. Any NaN makes it NaN.
pub type Min<T = f64> = Reduction<T, -1>;

impl<T, const SENSE: i8> Supply<()> for Reduction<T, SENSE> {
    fn supply((): ()) -> Self {
        Self(PhantomData)
    }
}

impl<T: Number, const SENSE: i8> Tally<'_, T, SENSE> {
    #[inline(always)]
    pub(super) fn neutral() -> Pack<T> {
        Pack::splat(if SENSE == 0 { T::ZERO } else { T::of(-f64::from(SENSE) * f64::INFINITY) })
    }

    #[inline(always)]
    pub(super) fn merged(old: Pack<T>, new: Pack<T>) -> Pack<T> {
        match SENSE {
            0 => old + new,
            1 => select(new.gt(old) | new.differs(new), new, old),
            _ => select(new.lt(old) | new.differs(new), new, old),
        }
    }
}

#[inline(never)]
pub(super) fn fold<T: Number, const SENSE: i8>(packs: &[Pack<T>], total: &mut Total) {
    vectorised(
        #[inline(always)]
        || match SENSE {
            0 => total.add_each(packs),
            _ => total.raise_each(packs, f64::from(SENSE)),
        },
    );
}
