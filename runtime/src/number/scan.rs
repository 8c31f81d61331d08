//! The two sweeps of a tridiagonal solve, with eight layers of one column in the lanes.
//!
//! A first-order recurrence is a prefix product of affine maps, so eight layers take three
//! doubling steps, and only one multiply-add a block lies on the serial path.

use super::machine::vectorised;
use super::pack::{LANES, lanes};
use super::{Pack, Real, Scan};

/// Composes each lane's map, x → a x + b, with that of the lane `BY` further on, if there is one.
#[inline(always)]
fn doubled<const BY: isize, T: Real>((a, b): (Pack<T>, Pack<T>)) -> (Pack<T>, Pack<T>) {
    let factors = Pack(lanes!(i => *a.0.get(i.wrapping_add_signed(BY)).unwrap_or(&T::of(1.0))));
    let terms = Pack(lanes!(i => *b.0.get(i.wrapping_add_signed(BY)).unwrap_or(&T::ZERO)));
    (a * factors, b + a * terms)
}

#[inline(always)]
fn both_ways<T: Real>(x: &mut [T], up: &[T], down: &[T], count: usize) {
    let (blocks, mut carry) = (x.as_chunks_mut::<LANES>().0, T::ZERO);
    for (x, a) in blocks.iter_mut().zip(up.as_chunks().0) {
        let (a, b) = doubled::<-4, T>(doubled::<-2, T>(doubled::<-1, T>((Pack(*a), Pack(*x)))));
        *x = (b + a * Pack::splat(carry)).0;
        carry = x[LANES - 1];
    }
    carry = T::ZERO;
    for (x, a) in blocks.iter_mut().rev().zip(down.as_chunks().0.iter().rev()) {
        let (a, b) = doubled::<4, T>(doubled::<2, T>(doubled::<1, T>((Pack(*a), Pack(*x)))));
        *x = (b + a * Pack::splat(carry)).0;
        carry = x[0];
    }
    // The padding's factors are zero, so it stays zero unless it meets an infinity.
    // A NaN there reaches the ground on the way down.
    if carry.to_f64().is_nan() {
        x[count..].fill(T::ZERO);
    }
}

macro_rules! scans {
    ($($real:ty)*) => {$(
        impl Scan for $real {
            #[inline(never)]
            fn substitute(x: &mut [Self], up: &[Self], down: &[Self], count: usize) {
                vectorised(#[inline(always)] || both_ways(x, up, down, count));
            }
        }
    )*};
}
scans!(f32 f64);
