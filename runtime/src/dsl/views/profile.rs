//! What a kernel sees of data that depends on the layer alone.
//!
//! Invariant: a view's first strip is followed by one for each other entry of its rows.

#![allow(unsafe_code)]

use super::Strip;
use super::memory::{LEVELS, Values};
use crate::Row;
use crate::dsl::index::lanes::Lanes;
use crate::dsl::index::{At, Height, Tall, Within, layer_reads};
use crate::dsl::mode::Reading;
use crate::exec::fault;
use std::marker::PhantomData;

/// What a kernel sees of a [`PerLayer`](crate::PerLayer).
#[derive(Clone, Copy, Debug)]
pub struct ProfileView<'a, R: Row> {
    /// The first of a strip for each entry of a row.
    first: Values<R::Number>,
    pub(super) has_lid: bool,
    call: Within<'a>,
}

impl<'a, R: Row> ProfileView<'a, R> {
    pub(super) const ENTRIES: usize = size_of::<R>() / size_of::<R::Number>();

    #[inline(always)]
    pub(crate) fn new(first: Values<R::Number>, has_lid: bool) -> Self {
        Self { first, has_lid, call: PhantomData }
    }

    #[inline(always)]
    fn entry(&self, entry: usize) -> Values<R::Number> {
        assert!(entry < Self::ENTRIES, "the profile's rows have no such entry");
        // SAFETY: by the module's invariant.
        unsafe {
            Values::new(
                self.first.first().add(entry * self.first.height.stride()),
                self.first.height,
            )
        }
    }

    /// One of the numbers of a row, on every level.
    #[inline(always)]
    pub fn values(&self, entry: usize) -> Strip<'a, R::Number> {
        Strip::new(self.entry(entry), None, LEVELS)
    }

    #[inline(always)]
    #[track_caller]
    fn need_lid(&self, is_needed: bool) {
        if is_needed && !self.has_lid {
            fault::no_lid(self.first.first().addr(), self.first.height.layers());
        }
    }
}

layer_reads! {
    [R: Row] ProfileView<'a, R> => R::Packs, [] |x, k, _| {
        if const { INSIDE && !K::IS_SHIFTED } {
            let k = k.block();
            x.need_lid(k.levels && k.by == 0 && (k.eight || k.start == k.layers));
        }
        R::packs(#[inline(always)] |entry| x.entry(entry).load::<Reading, L, NEAR, false>(LEVELS, k.block()))
    };
}

impl<R: Row> At<usize> for ProfileView<'_, R> {
    type Output = R;
    #[inline(always)]
    fn at(&self, k: usize) -> R {
        R::scalars(
            #[inline(always)]
            |entry| self.entry(entry).get(LEVELS, k),
        )
    }

    #[inline(always)]
    fn at_in<L: Lanes, const NEAR: bool, const INSIDE: bool>(&self, k: usize, _: L) -> R {
        self.need_lid(INSIDE && k == self.first.height.layers());
        self.at(k)
    }
}

impl<'a, R: Row> Tall<'a> for ProfileView<'a, R> {
    #[inline(always)]
    fn height(&self) -> Height {
        self.first.height
    }
}
