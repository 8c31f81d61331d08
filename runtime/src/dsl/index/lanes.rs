//! How a loop runs, as a type. The macro gives one to each load and store, which then holds code
//! for that way alone.

use crate::number::live::Live;

/// A way to run a loop over layers.
pub trait Lanes: Copy {
    /// Whether a pack may hold eight layers.
    const EIGHT: bool = true;
    /// Whether a pack may hold one layer, in all its lanes.
    const ONE: bool = false;
    /// Whether the layers may turn out to diverge, so that stores must be revocable.
    const SPECULATES: bool = false;
    /// Whether a store may be to a cell's top or bottom, which two layers share.
    const SHARES_LEVELS: bool = false;

    /// The lanes that a store may change, if not all.
    #[inline(always)]
    fn live(self) -> Option<Live> {
        None
    }
}

/// One layer at a time.
#[derive(Clone, Copy)]
pub struct One;

impl Lanes for One {
    const EIGHT: bool = false;
    const ONE: bool = true;
}

/// Eight layers that the macro has proved to stay together. They read at most eight layers away.
#[derive(Clone, Copy)]
pub struct Eight;

impl Lanes for Eight {}

/// Eight layers, with a [`Journal`](super::journal::Journal) as the way back.
#[derive(Clone, Copy)]
pub struct Journalled<const SHARES_LEVELS: bool>;

impl<const SHARES_LEVELS: bool> Lanes for Journalled<SHARES_LEVELS> {
    const SPECULATES: bool = true;
    const SHARES_LEVELS: bool = SHARES_LEVELS;
}

/// The same inside a branch, which only these lanes take.
#[derive(Clone, Copy)]
pub struct Masked<const SHARES_LEVELS: bool>(pub Journalled<SHARES_LEVELS>, pub Live);

impl<const SHARES_LEVELS: bool> Lanes for Masked<SHARES_LEVELS> {
    const SPECULATES: bool = true;
    const SHARES_LEVELS: bool = SHARES_LEVELS;

    #[inline(always)]
    fn live(self) -> Option<Live> {
        Some(self.1)
    }
}

/// Whichever the index says: for loads in a function that loops of every kind can call.
#[derive(Clone, Copy)]
pub struct Either;

impl Lanes for Either {
    const ONE: bool = true;
    const SPECULATES: bool = true;
}
