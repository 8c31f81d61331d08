//! Which lanes of a pack count, for code that is not told: a helper, or a plain function.
//!
//! A lane is *live* if it holds a layer that has come this way, and not padding or a layer that took
//! another branch. Code that needs one number from a pack takes the first live lane's. If another live
//! lane differs, the block *diverges*. From then on only that first lane is followed, so that whatever
//! happens is what would happen to its layer. At the end of the block, the loop undoes its stores and
//! takes the layers one at a time.

use super::machine::Vectors;
use super::pack::{LANES, lanes};
use crate::{Mask, Number, Pack};
use std::cell::Cell;
use std::ops::{BitAnd, BitOr, Not};

/// Some of the lanes, as a bit for each. Unlike a [`Mask`], the compiler keeps it whole across branches.
#[derive(Clone, Copy)]
pub struct Live(u8, Vectors);

/// The bits of so many lanes from the first.
#[inline(always)]
pub(crate) fn first_bits(count: usize) -> u8 {
    ((1_u32 << count.min(LANES)) - 1) as u8
}

impl Live {
    /// So many lanes from the first.
    #[inline(always)]
    pub(crate) fn first(count: usize, vectors: Vectors) -> Self {
        Self(first_bits(count), vectors)
    }

    /// No lanes.
    #[inline(always)]
    pub fn none(self) -> Self {
        Self(0, self.1)
    }

    /// Those of all eight in which a mask holds.
    #[inline(always)]
    pub fn of(self, mask: Mask) -> Self {
        Self(self.1.signs(lanes!(i => -i32::from(mask.lane(i)))), self.1)
    }

    /// The first of them.
    #[inline(always)]
    pub(crate) fn leader(self) -> usize {
        self.0.trailing_zeros() as usize % LANES
    }

    /// All ones for each of them, and zero for the others.
    #[inline(always)]
    fn flags(self) -> &'static [i8; LANES] {
        static FLAGS: [[i8; LANES]; 256] = {
            let (mut flags, mut bits) = ([[0; LANES]; 256], 0);
            while bits < 256 {
                flags[bits] = lanes!(i => -((bits >> i & 1) as i8));
                bits += 1;
            }
            flags
        };
        &FLAGS[usize::from(self.0)]
    }

    #[inline(always)]
    pub(crate) fn has(self, lane: usize) -> bool {
        self.flags()[lane] < 0
    }

    /// `new` in these lanes, and `old` in the rest.
    #[inline(always)]
    pub(crate) fn blend<T: Number>(self, new: Pack<T>, old: Pack<T>) -> Pack<T> {
        Pack(lanes!(i => T::blend(T::widened(self.flags()[i]), new.0[i], old.0[i])))
    }

    /// Tells all code that these are the live lanes, as far as they are still followed. Gives whether any are.
    #[inline(always)]
    pub fn enter(&mut self, lanes: Self) -> bool {
        self.0 = lanes.0
            & state(
                #[inline(always)]
                |it| it.followed.get(),
            );
        announce(self.0);
        self.0 != 0
    }

    /// Whether these live lanes are among those. If only some are, the block diverges.
    #[inline(always)]
    pub fn all_in(self, those: Self) -> bool {
        let common = self.0 & those.0;
        if common == 0 || common == self.0 { common != 0 } else { those.has(diverge() % LANES) }
    }

    /// Makes the block diverge.
    #[inline(always)]
    pub fn part(&mut self) {
        diverge();
        self.enter(*self);
    }

    /// The lanes that have been announced, if any have.
    #[inline(always)]
    pub(crate) fn standing() -> Option<Self> {
        let announced = announced();
        if announced == 0 { None } else { Some(Self(announced, Vectors::found()?)) }
    }
}

impl BitAnd for Live {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0, self.1)
    }
}

impl BitOr for Live {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0, self.1)
    }
}

impl Not for Live {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0, self.1)
    }
}

struct State {
    /// The live lanes, or zero if no loop has announced them. All are then taken for live, and the first is.
    announced: Cell<u8>,
    /// All lanes, or after a divergence one.
    followed: Cell<u8>,
    divergences: Cell<u32>,
}

thread_local! {
    static STATE: State = const {
        State { announced: Cell::new(0), followed: Cell::new(!0), divergences: Cell::new(0) }
    };
}

/// Unlike `with`, this is inlined in any build.
#[inline(always)]
fn state<R: Default>(look: impl FnOnce(&State) -> R) -> R {
    STATE.try_with(look).unwrap_or_default()
}

/// This thread's count of them. Where none can happen between two looks, the compiler drops both.
#[inline(always)]
pub(crate) fn divergences() -> u32 {
    state(
        #[inline(always)]
        |it| it.divergences.get(),
    )
}

/// Starts a loop that may diverge.
#[inline(always)]
pub(crate) fn follow_all() {
    state(
        #[inline(always)]
        |it| it.followed.set(!0),
    );
}

#[inline(always)]
pub(crate) fn announced() -> u8 {
    state(
        #[inline(always)]
        |it| it.announced.get(),
    )
}

#[inline(always)]
pub(crate) fn announce(bits: u8) {
    state(
        #[inline(always)]
        |it| it.announced.set(bits),
    );
}

/// Whether a lane is live.
#[inline(always)]
pub(crate) fn has(lane: usize) -> bool {
    let followed = state(
        #[inline(always)]
        |it| it.followed.get(),
    );
    (if announced() == 0 { followed } else { announced() & followed }) >> lane & 1 == 1
}

/// The first live lane.
#[inline(never)]
pub(crate) extern "C" fn first() -> usize {
    (0..LANES).position(has).unwrap_or(0)
}

/// Reports that the layers of a block can no longer go together. Gives the lane that is followed.
///
/// This, and other functions that a loop calls for a value, are `extern "C"` so that they cannot unwind.
/// If one could, the compiler would not vectorise what takes its result.
#[cold]
#[inline(never)]
pub(crate) extern "C" fn diverge() -> usize {
    let lane = first();
    state(|it| {
        it.followed.set(1 << lane);
        it.divergences.set(it.divergences.get().wrapping_add(1));
    });
    lane
}

/// The first live lane. The block diverges unless every live lane passes a test with it.
#[inline(always)]
pub(crate) fn leader(agrees: impl Fn(usize, usize) -> bool) -> usize {
    let first = first();
    if (0..LANES).all(|lane| !has(lane) || agrees(lane, first)) { first } else { diverge() }
}
