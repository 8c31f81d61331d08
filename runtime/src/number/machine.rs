//! The few things that loops ask of the processor directly.
//!
//! Invariant: nothing here reads or writes memory. The assembly is empty, and a prefetch is a hint.
//! Code for wider vectors runs only where `variant` has found them.

#![allow(unsafe_code)]

use super::{Number, Pack};

/// Runs a closure, which must be `#[inline(always)]`, compiled for the chosen instructions.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if super::simd::AVX512 && super::simd::variant() == 2 {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2")]
        fn avx512<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: by the module's invariant.
        return unsafe { avx512(work) };
    }
    with_fma(work)
}

/// The same for work on plain numbers, which gains from fused multiply-adds, but not from AVX-512.
#[inline(always)]
pub(crate) fn with_fma<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,fma,bmi1,bmi2")]
        fn avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[cold]
        #[inline(never)]
        fn first_or_baseline<R>(work: impl FnOnce() -> R) -> R {
            // SAFETY: by the module's invariant.
            if super::simd::variant() == 0 { work() } else { unsafe { avx2(work) } }
        }
        // SAFETY: likewise.
        if super::simd::known_variant() == 0 {
            first_or_baseline(work)
        } else {
            unsafe { avx2(work) }
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    work()
}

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

/// Asks for some bytes, two cache lines at a time.
#[inline(always)]
pub(crate) fn prefetch_run(first: *const u8, bytes: usize) {
    let mut done = 0;
    while done < bytes {
        prefetch(first.wrapping_add(done));
        prefetch(first.wrapping_add(done + 64));
        done = opaque(done + 128);
    }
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
