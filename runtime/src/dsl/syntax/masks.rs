//! What the macro's code calls to keep eight layers together through a branch.
//!
//! Each arm runs if any lane takes it. Its stores are masked, and what it assigns to a variable from
//! outside is blended with the old value.

use crate::dsl::index::Block;
use crate::number::live::{self, Live};
use crate::number::machine::Vectors;
use crate::number::pack::same_bits;
use crate::{Mask, Number, Pack};

/// Tells all code which lanes are live, until it is dropped. It holds what was announced before.
pub struct Announcement(u8);

impl Announcement {
    #[inline(always)]
    fn new(before: u8, mut live: Live) -> (Self, Live) {
        live.enter(live);
        (Self(before), live)
    }

    /// For the block of a loop that has masks.
    #[inline(always)]
    pub fn of_block(k: Block) -> (Self, Live) {
        let Some(vectors) = Vectors::found() else {
            unreachable!("only the plain copy runs without vectors")
        };
        Self::new(0, Live::first(k.end() - k.start, vectors))
    }

    /// For a helper's layer, if that stands for eight and the loop has a way back.
    #[inline(always)]
    pub fn of_layer(k: Block) -> Option<(Self, Live)> {
        k.journal?;
        Some(if let Some(standing) = Self::standing() { standing } else { Self::of_block(k) })
    }

    /// For a helper that has no layer, if its caller has made one.
    #[inline(always)]
    pub fn standing() -> Option<(Self, Live)> {
        Some(Self::new(live::announced(), Live::standing()?))
    }
}

impl Drop for Announcement {
    #[inline(always)]
    fn drop(&mut self) {
        live::announce(self.0);
    }
}

/// What had been announced when some code without masks began. That code announces its block's lanes
/// only during each call that takes packs.
#[derive(Clone, Copy)]
pub struct ForCalls(u8);

impl ForCalls {
    /// In a loop.
    pub const NONE: Self = Self(0);

    /// At a helper's start.
    #[inline(always)]
    pub fn now() -> Self {
        Self(live::announced())
    }

    /// Just before a call.
    #[inline(always)]
    pub fn start(self, k: Block) {
        if k.journal.is_some() {
            live::announce(if self.0 == 0 { live::first_bits(k.end() - k.start) } else { self.0 });
        }
    }

    /// Just after it.
    #[inline(always)]
    pub fn end<R>(self, k: Block, (): (), result: R) -> R {
        if k.journal.is_some() {
            live::announce(self.0);
        }
        result
    }
}

/// A value that can differ from lane to lane, or else makes the block diverge where it would.
pub trait Blend: Copy {
    /// Any value, for lanes that have yet to be given one.
    const BLANK: Self;
    /// This value in the live lanes, and the old one in the rest.
    fn blend(self, live: Live, old: Self) -> Self;
}

macro_rules! blends {
    ($([$($generics:tt)*] $type:ty = $blank:expr, |$new:pat_param, $live:pat_param, $old:pat_param| $blend:expr;)*) => {$(
        impl<$($generics)*> Blend for $type {
            const BLANK: Self = $blank;
            #[inline(always)]
            fn blend(self, $live: Live, $old: Self) -> Self {
                let $new = self;
                $blend
            }
        }
    )*};
}
blends! {
    [] () = (), |(), _, ()| ();
    [T: Number] Pack<T> = Pack::ZERO, |new, live, old| live.blend(new, old);
    [] Mask = Mask::NONE, |new, live, old| Mask::new(#[inline(always)] |i| if live.has(i) { new.lane(i) } else { old.lane(i) });
    [T: Number] T = T::ZERO, |new, _, old| {
        if !same_bits(new, old) {
            live::diverge();
        }
        new
    };
    [V: Blend, const N: usize] [V; N] = [V::BLANK; N], |new, live, old| {
        crate::number::array(V::BLANK, #[inline(always)] |i| Blend::blend(new[i], live, old[i]))
    };
    [A: Blend, B: Blend] (A, B) = (A::BLANK, B::BLANK),
        |new, live, old| (new.0.blend(live, old.0), new.1.blend(live, old.1));
    [A: Blend, B: Blend, C: Blend] (A, B, C) = (A::BLANK, B::BLANK, C::BLANK),
        |new, live, old| (new.0.blend(live, old.0), new.1.blend(live, old.1), new.2.blend(live, old.2));
    [A: Blend, B: Blend, C: Blend, D: Blend] (A, B, C, D) = (A::BLANK, B::BLANK, C::BLANK, D::BLANK),
        |new, live, old| (new.0.blend(live, old.0), new.1.blend(live, old.1), new.2.blend(live, old.2), new.3.blend(live, old.3));
}

/// What a probe gives for a type that is [`Blend`].
#[derive(Clone, Copy)]
pub struct Blends;

/// What it gives for any other.
#[derive(Clone, Copy)]
pub struct Diverges;

impl Blends {
    /// Comes before an assignment.
    #[inline(always)]
    pub fn keep<V: Blend>(self, place: &V) -> V {
        *place
    }

    /// Comes after it.
    #[inline(always)]
    pub fn restore<V: Blend>(self, place: &mut V, live: Live, old: V) {
        *place = place.blend(live, old);
    }

    /// Adds an arm's value to those of the arms before it.
    #[inline(always)]
    pub fn merge<V: Blend>(self, new: V, live: Live, earlier: Option<V>) -> Option<V> {
        Some(if let Some(old) = earlier { new.blend(live, old) } else { new })
    }
}

#[allow(missing_docs)]
impl Diverges {
    #[inline(always)]
    pub fn keep<V: ?Sized>(self, _: &V) {}

    #[inline(always)]
    pub fn restore<V: ?Sized>(self, _: &mut V, _: Live, (): ()) {
        live::diverge();
    }

    #[inline(always)]
    pub fn merge<V>(self, new: V, _: Live, earlier: Option<V>) -> Option<V> {
        if earlier.is_some() {
            live::diverge();
        }
        Some(new)
    }
}
