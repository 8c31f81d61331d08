//! The few things that loops ask of the processor directly.
//!
//! Invariant: a [`Window`] comes from a block that starts at most [`MAX_LAYERS`] up.

#![allow(unsafe_code)]

use crate::pack::{LANES, lanes};
use crate::{MAX_LAYERS, Number, Pack};

/// Asks for the cache line at an address, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(at: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint, which any address allows.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(at.cast());
    }
    let _ = at;
}

/// The same number, of which the compiler knows nothing. Where it sees that `x[k]` and `x[k + 1]`
/// overlap, it builds one from the other, lane by lane, at many times the cost of a second load.
#[inline(always)]
pub(crate) fn opaque(mut index: usize) -> usize {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: it holds no instruction.
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) index, options(pure, nomem, nostack, preserves_flags));
    }
    index
}

/// One number in every lane, where the compiler cannot see its source. In `a * x + b * y` it would
/// otherwise pair the lanes of `a` with those of `b`, and gather `x` and `y` to match.
#[inline(always)]
pub(crate) fn spread<T: Number>(value: T) -> Pack<T> {
    #[cfg(target_arch = "x86_64")]
    macro_rules! hidden {
        ($bits:ty) => {{
            let mut bits: $bits = bytemuck::cast(value);
            // SAFETY: it holds no instruction.
            unsafe {
                std::arch::asm!("/* {0} */", inout(xmm_reg) bits, options(pure, nomem, nostack, preserves_flags));
            }
            bytemuck::cast(bits)
        }};
    }
    #[cfg(target_arch = "x86_64")]
    let value = if const { size_of::<T>() == 8 } { hidden!(f64) } else { hidden!(f32) };
    Pack::splat(value)
}

/// The lanes of the widest number on either side of the step in [`MASKS`].
const HALF: usize = MAX_LAYERS + 2 * LANES;

/// Ones, then zeros.
static MASKS: [[u64; HALF]; 2] = [[!0; HALF], [0; HALF]];

/// The lanes of a block that lie below some layer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    /// The block's first layer.
    pub start: usize,
    /// The first layer that is left out, at most `MAX_LAYERS + 1`.
    pub end: usize,
}

impl Window {
    /// Lanes in the window come from `inside`, and the rest from `outside`.
    #[inline(always)]
    pub fn blend<T: Number>(self, inside: Pack<T>, outside: Pack<T>) -> Pack<T> {
        let step = MASKS.as_ptr().cast::<u64>().wrapping_add(HALF).cast::<T>();
        let masks = step.wrapping_sub(self.end).wrapping_add(self.start);
        // SAFETY: neither `end` nor `start + LANES` is beyond `HALF`, and any bits are a number.
        Pack(lanes!(i => T::blend(unsafe { masks.add(i).read() }, inside.0[i], outside.0[i])))
    }
}
