//! Global sums, minima and maxima from kernels.
//!
//! Each call reduces into a pack of its own, in a fixed order. The packs then go into an exact
//! accumulator, where order cannot matter.
//!
//! Invariant: a call's pack is in the worker's private memory, which has one for each call of a batch.

#![allow(unsafe_code)]

use super::arg::{Arg, Kind, Supply};
use super::journal::Store;
use super::layer::{Block, Within};
use crate::exec::uses::{Part, Uses};
use crate::exec::worker::Worker;
use crate::number::pack::{LANES, Operand, lanes};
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

/// What a kernel sees of a reduction.
#[derive(Clone, Copy, Debug)]
pub struct Tally<'a, T, const SENSE: i8> {
    pack: *mut T,
    call: Within<'a>,
}

impl<'a, T: Number, const SENSE: i8> Tally<'a, T, SENSE> {
    #[inline(always)]
    fn neutral() -> Pack<T> {
        Pack::splat(if SENSE == 0 { T::ZERO } else { T::of(-f64::from(SENSE) * f64::INFINITY) })
    }

    #[inline(always)]
    fn merged(old: Pack<T>, new: Pack<T>) -> Pack<T> {
        match SENSE {
            0 => old + new,
            1 => select(new.gt(old) | new.differs(new), new, old),
            _ => select(new.lt(old) | new.differs(new), new, old),
        }
    }

    #[inline(always)]
    fn clear(&self) {
        // SAFETY: by the module's invariant.
        let _ = lanes!(i => unsafe { self.pack.add(i).write(Self::neutral().0[i]) });
    }

    /// Takes a value into the lane that a vectorised loop has for this layer.
    #[inline(always)]
    fn include_one(&self, layer: usize, value: T) {
        let at = self.pack.wrapping_add(layer % LANES);
        // SAFETY: by the module's invariant.
        unsafe { at.write(Self::merged(Pack::splat(at.read()), Pack::splat(value)).0[0]) }
    }

    /// Takes in one value.
    #[inline(always)]
    pub fn include(&self, value: T) {
        self.include_one(0, value);
    }

    /// Takes in the value of a layer: what `include` means in a loop over layers.
    #[inline(always)]
    pub fn include_at(&self, k: Block<'a>, value: impl Operand<T>) {
        let Some(journal) = k.journal else {
            return self.include_one(k.start, value.pack().value());
        };
        // SAFETY: by the module's invariant.
        let old = Pack(lanes!(i => unsafe { self.pack.add(i).read() }));
        let value = Self::merged(old, k.below(k.end()).blend(value.pack(), Self::neutral()));
        let store = Store {
            at: self.pack,
            overhangs: false,
            window: None,
            keeps: false,
            adds: false,
            value,
        };
        // SAFETY: as above.
        unsafe { journal.store(store, true) }
    }
}

// SAFETY: the memory is the worker's own.
unsafe impl<K: Kind, T: Number, const SENSE: i8> Arg<K> for Reduction<T, SENSE> {
    type View<'a> = Tally<'a, T, SENSE>;
    type Bound = (*mut Pack<T>, usize);

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        uses.totals.push(SENSE == 0);
    }

    #[inline(always)]
    fn bind(&self, _: Part, worker: &mut Worker) -> Self::Bound {
        worker.claim_tallies()
    }

    #[inline(always)]
    unsafe fn view<'a>((packs, _): Self::Bound, _: K::Site<'a>, call: usize) -> Self::View<'a> {
        let tally = Tally { pack: packs.wrapping_add(call).cast(), call: PhantomData };
        tally.clear();
        tally
    }

    #[inline(always)]
    unsafe fn finish((packs, total): Self::Bound, counted: usize, worker: &mut Worker) {
        // SAFETY: the counted calls have filled their packs.
        fold::<T, SENSE>(
            unsafe { std::slice::from_raw_parts(packs, counted) },
            &mut worker.totals[total],
        );
    }
}

#[inline(never)]
fn fold<T: Number, const SENSE: i8>(packs: &[Pack<T>], total: &mut Total) {
    vectorised(
        #[inline(always)]
        || match SENSE {
            0 => total.add_each(packs),
            _ => total.raise_each(packs, f64::from(SENSE)),
        },
    );
}
