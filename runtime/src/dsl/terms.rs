//! A product and the number that is added to it, rounded once.
//!
//! The macro finds `a * b + c` in the text, but cannot see types. It names the operand that it takes
//! for a [`Pack`], and passes the expression as it was written, which serves if that is none.

use crate::{Number, Operand, Pack};

/// The factors, and then the term. `PACK` is the place of the one that may be a pack.
pub struct Terms<const PACK: usize, A, B, C>(pub A, pub B, pub C);

macro_rules! fused {
    ($($place:literal [$($other:ident)*] $a:ty, $b:ty, $c:ty;)*) => {$(
        impl<T: Number, $($other: Operand<T>),*> Terms<$place, $a, $b, $c> {
            /// ± a b ± c, where `minus` says which of the two is subtracted.
            #[inline(always)]
            pub fn total(self, minus: [bool; 2], _: impl FnOnce($a, $b, $c) -> Pack<T>) -> Pack<T> {
                signed_mul_add(self.0.pack(), self.1.pack(), self.2.pack(), minus)
            }
        }
    )*};
}
fused! {
    0 [B C] Pack<T>, B, C;
    1 [A C] A, Pack<T>, C;
    2 [A B] A, B, Pack<T>;
}

/// ± a b ± c, rounded once.
#[inline(always)]
pub fn signed_mul_add<T: Number>(a: Pack<T>, b: Pack<T>, c: Pack<T>, minus: [bool; 2]) -> Pack<T> {
    (if minus[0] { -a } else { a }).mul_add(b, if minus[1] { -c } else { c })
}

/// Any other types have their own operators.
#[allow(missing_docs)]
pub trait Unfused<A, B, C> {
    fn total<R>(self, minus: [bool; 2], written: impl FnOnce(A, B, C) -> R) -> R;
}

impl<const PACK: usize, A, B, C> Unfused<A, B, C> for Terms<PACK, A, B, C> {
    #[inline(always)]
    fn total<R>(self, _: [bool; 2], written: impl FnOnce(A, B, C) -> R) -> R {
        written(self.0, self.1, self.2)
    }
}
