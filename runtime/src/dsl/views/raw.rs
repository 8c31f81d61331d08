//! The views whose columns a recurrence can take side by side.

use super::memory::{LEVELS, SIGNED, TOP};
use super::{CrossView, InPlaceView, ProfileView, Strip, View};
use crate::dsl::index::Within;
use crate::dsl::mode::{Adding, CanRead, Mode, Private, Reading, Updating, Writing, is_updating};
use crate::space::{Columnar, Multi};
use crate::{Number, Row};
use std::any::TypeId;
use std::marker::PhantomData;

/// A strip without its types. A recurrence may read it whole, and write it if it is `writable`.
#[derive(Clone, Copy, Debug)]
pub struct RawStrip<'a> {
    pub(crate) first: *mut u8,
    pub(crate) sign: Option<f64>,
    pub(crate) levels: bool,
    /// Whether it is a profile that must not be read at the lid.
    pub(crate) lacks_lid: bool,
    pub(crate) writable: bool,
    pub(crate) number: TypeId,
    call: Within<'a>,
}

impl<'a, T: Number, M: Mode> Strip<'a, T, M> {
    /// If it is `writable`, no other column has its values, and it has no snapshot.
    #[inline(always)]
    fn raw(&self, writable: bool) -> Option<RawStrip<'a>> {
        let raw = RawStrip {
            first: self.source().first().cast(),
            sign: if self.shape & SIGNED == 0 { None } else { Some(self.sign.to_f64()) },
            levels: self.shape & LEVELS != 0,
            lacks_lid: false,
            writable,
            number: TypeId::of::<T>(),
            call: PhantomData,
        };
        if self.shape & TOP == 0 { Some(raw) } else { None }
    }
}

/// A view of one column of numbers, or of a row of them in each layer.
pub trait HasRawStrip<'a> {
    /// The column, or that of an entry of the row.
    fn raw_strip(&self, entry: Option<usize>) -> Option<RawStrip<'a>>;
}

macro_rules! raw_strips {
    ($([$($generics:tt)*] $view:ty, |$this:ident, $entry:pat_param| $raw:expr;)*) => {$(
        impl<'a, $($generics)*> HasRawStrip<'a> for $view {
            #[inline(always)]
            #[allow(irrefutable_let_patterns)]
            fn raw_strip(&self, entry: Option<usize>) -> Option<RawStrip<'a>> {
                let ($this, $entry) = (self, entry) else { return None };
                $raw
            }
        }
    )*};
}
raw_strips! {
    [T: Number] Strip<'a, T, Reading>, |strip, None| strip.raw(false);
    [T: Number] Strip<'a, T, Private>, |strip, None| strip.raw(true);
    // A face may be one that other columns share.
    [T: Number] Strip<'a, T, Writing>, |strip, None| strip.raw(strip.is_direct());
    [T: Number] Strip<'a, T, Updating>, |strip, None| strip.raw(strip.is_direct());
    [T: Number] Strip<'a, T, Adding>, |strip, None| strip.raw(strip.is_direct());
    [S: Columnar, T: Number] View<'a, S, T, Reading>, |view, None| view.values().raw(false);
    [S: Columnar, T: Number] View<'a, S, T, Writing>, |view, None| view.values().raw(true);
    [S: Columnar, T: Number] View<'a, S, T, Updating>, |view, None| view.values().raw(true);
    [S: Columnar, T: Number] View<'a, S, T, Adding>, |view, None| view.values().raw(true);
    [S: Columnar, T: Number, const N: usize] CrossView<'a, S, T, N>, |view, None| view.centre().raw_strip(None);
    [S: Columnar, T: Number] InPlaceView<'a, S, T>, |view, None| view.centre().raw_strip(None);
    [S: Columnar, T: Number, M: CanRead, const N: usize] View<'a, Multi<S, N>, T, M>,
        |view, Some(entry)| if entry < N { view.datum::<S>(entry, N).values().raw(is_updating::<M>()) } else { None };
    [R: Row] ProfileView<'a, R>, |profile, entry| {
        let entry = entry.or((Self::ENTRIES == 1).then_some(0)).filter(|&entry| entry < Self::ENTRIES)?;
        Some(RawStrip { levels: profile.has_lid, lacks_lid: !profile.has_lid, ..profile.values(entry).raw(false)? })
    };
}
