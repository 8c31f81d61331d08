//! Plain values that come to differ from layer to layer: a constant that a branch chooses, a count of
//! iterations, the truth of a comparison, or the number of the layer.
//!
//! The macro does not know their types. So it writes an expression of them as the text has it, in a
//! closure that is called for each lane, and the compiler makes vector instructions of that.

use super::masks::Blend;
use super::probe::{Own, Probe, fixed};
use crate::dsl::index::{Block, Shifted};
use crate::number::live::{self, Live};
use crate::number::pack::{LANES, lanes, same_bits};
use crate::{Mask, Number, Operand, Pack};
use std::hint::select_unpredictable;

/// A plain value for each lane.
#[derive(Clone, Copy)]
pub struct PerLane<V>([Apart<V>; LANES]);

/// Small values would be packed into one integer, and then not be vectorised alike.
#[derive(Clone, Copy)]
#[repr(align(4))]
struct Apart<V>(V);

/// The lane that a closure is called for.
#[derive(Clone, Copy)]
pub struct Place {
    own: usize,
    /// Whether it takes its own values. If not, it takes those of a live lane.
    is_own: bool,
    substitute: usize,
}

impl Place {
    /// The one layer that it stands for.
    #[inline(always)]
    pub fn layer<'a>(self, k: impl Into<Block<'a>>) -> Block<'a> {
        k.into().in_lane(select_unpredictable(self.is_own, self.own, self.substitute))
    }

    #[inline(always)]
    fn of<V: Copy>(self, values: &[V; LANES]) -> V {
        select_unpredictable(self.is_own, values[self.own], values[self.substitute % LANES])
    }
}

impl<V: Copy> PerLane<V> {
    /// The same value in all.
    #[inline(always)]
    pub fn same(value: V) -> Self {
        Self([Apart(value); LANES])
    }

    /// The values of an expression that cannot panic.
    #[inline(always)]
    pub fn of(value: impl Fn(Place) -> V) -> Self {
        Self(lanes!(own => Apart(value(Place { own, is_own: true, substitute: own }))))
    }

    /// Those of one that can, so must see only what live lanes hold.
    #[inline(always)]
    pub fn of_live(live: Live, value: impl Fn(Place) -> V) -> Self {
        let substitute = live.leader();
        Self(lanes!(own => Apart(value(Place { own, is_own: live.has(own), substitute }))))
    }

    /// A part of each value.
    #[inline(always)]
    pub fn part<U>(self, part: impl Fn(V) -> U) -> PerLane<U> {
        PerLane(lanes!(i => Apart(part(self.0[i].0))))
    }

    /// Assigns to the live lanes.
    #[inline(always)]
    pub fn set(&mut self, new: Self, live: Live) {
        *self =
            Self(lanes!(i => Apart(select_unpredictable(live.has(i), new.0[i].0, self.0[i].0))));
    }

    /// Adds an arm's value to those of the arms before it.
    #[inline(always)]
    pub fn merge(self, live: Live, earlier: Option<Self>) -> Option<Self> {
        let Some(mut all) = earlier else { return Some(self) };
        all.set(self, live);
        Some(all)
    }

    /// The lanes in which a count has not reached this end of its range.
    #[inline(always)]
    pub fn admits<const IS_CLOSED: bool>(self, count: V) -> Mask
    where
        V: PartialOrd,
    {
        Mask::new(
            #[inline(always)]
            |i| if IS_CLOSED { count <= self.0[i].0 } else { count < self.0[i].0 },
        )
    }

    /// The one value, where the text needs it. The block diverges if it may not be all the live lanes'.
    #[inline(always)]
    pub fn only(self) -> V {
        #[cold]
        #[inline(never)]
        extern "C" fn leader<V>(values: &PerLane<V>) -> usize {
            live::leader(|a, b| is_same(&values.0[a].0, &values.0[b].0))
        }
        let copy = self;
        copy.0[leader(&copy) % LANES].0
    }
}

/// Whether two values are surely the same. Only the usual types are compared.
fn is_same<V>(a: &V, b: &V) -> bool {
    use crate::number::machine::exactly as cast;
    macro_rules! compare {
        ($($type:ty: $same:expr),*) => {
            false $(|| cast::<$type, V>(a).zip(cast(b)).is_some_and(|(&a, &b)| $same(a, b)))*
        };
    }
    compare!(f64: same_bits, f32: same_bits, i32: same_bits, usize: |a, b: usize| a == b, bool: |a, b: bool| a == b)
}

impl PerLane<bool> {
    /// The lanes in which it holds.
    #[inline(always)]
    pub fn mask(self) -> Mask {
        Mask::new(
            #[inline(always)]
            |i| self.0[i].0,
        )
    }

    /// True in these lanes.
    #[inline(always)]
    pub fn of_lanes(lanes: Live) -> Self {
        Self(lanes!(i => Apart(lanes.has(i))))
    }
}

impl<T: Number> Operand<T> for PerLane<T> {
    #[inline(always)]
    fn pack(self) -> Pack<T> {
        Pack(lanes!(i => self.0[i].0))
    }
}

/// The macro may take a pack from outside the loop for a plain number.
impl<T: Number> Operand<T> for PerLane<Pack<T>> {
    #[inline(always)]
    fn pack(self) -> Pack<T> {
        Pack(lanes!(i => self.0[i].0.0[i]))
    }
}

/// A plain value that differs by lane, and the other operand of some arithmetic.
pub struct Beside<'o, V, O>(pub PerLane<V>, pub &'o O);

impl<T: Number, V: Copy> Beside<'_, V, Pack<T>>
where
    PerLane<V>: Operand<T>,
{
    /// Beside a pack, a number is one too.
    #[inline(always)]
    pub fn operand(self) -> Pack<T> {
        self.0.pack()
    }
}

/// Beside anything else, it must be one value.
#[allow(missing_docs)]
pub trait NoPack<V> {
    fn operand(self) -> V;
}

impl<V: Copy, O> NoPack<V> for Beside<'_, V, O> {
    #[inline(always)]
    fn operand(self) -> V {
        self.0.only()
    }
}

/// What stands for one value in each lane.
pub trait InLanes: Copy {
    /// The value.
    type Value;
    /// Gives one lane's.
    #[track_caller]
    fn at(&self, place: Place) -> Self::Value;
}

macro_rules! in_lanes {
    ($([$($generics:tt)*] $type:ty => $value:ty, |$x:ident, $place:ident| $at:expr;)*) => {$(
        impl<$($generics)*> InLanes for $type {
            type Value = $value;
            #[inline(always)]
            fn at(&self, $place: Place) -> $value {
                let $x = self;
                $at
            }
        }
    )*};
}
in_lanes! {
    [V: Copy] PerLane<V> => V, |each, place| place.of(&each.0).0;
    [T: Number] Pack<T> => T, |pack, place| place.of(&pack.0);
    [] Mask => bool, |mask, place| select_unpredictable(place.is_own, mask.lane(place.own), mask.lane(place.substitute % LANES));
    [] Block<'_> => usize, |k, place| place.layer(*k).index();
    [] Shifted<'_> => usize, |k, place| place.layer(*k).index();
}

impl<V: InLanes> Probe<'_, V> {
    /// One lane's value.
    #[inline(always)]
    #[track_caller]
    pub fn lane(self, place: Place) -> Own<V::Value> {
        fixed(self.0.at(place))
    }
}

impl<V: Blend> Probe<'_, V> {
    /// How values of its type from different lanes are put together.
    #[inline(always)]
    pub fn blender(self) -> super::masks::Blends {
        super::masks::Blends
    }
}
