//! The few things that loops ask of the processor directly.
//!
//! Invariant: the assembly is empty, and a prefetch is a hint, so neither touches memory.
//! Code for wider vectors runs only where `variant` has found them.

#![allow(unsafe_code)]

use super::pack::{LANES, lanes};
use super::{Number, Pack};

/// Runs a closure, which must be `#[inline(always)]`, compiled for the chosen instructions.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if super::simd::AVX512 && super::simd::known_variant() == 2 {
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
        if super::simd::known_variant() == 0 {
            first_or_baseline(work)
        } else {
            // SAFETY: likewise.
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

/// Keeps the passes of a loop over packs apart. The compiler would otherwise vectorise that loop too, and
/// gather each lane of eight packs.
#[inline(always)]
pub fn in_turn() {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: it holds no instruction.
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

/// Loads a number by itself, so that it can go straight to every lane. The compiler would otherwise load its
/// neighbours with it, and gather the packs that they multiply.
#[inline(always)]
pub(crate) fn alone<T: Number>(place: &T) -> T {
    // SAFETY: a reference can be read.
    unsafe { std::ptr::read_volatile(place) }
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

/// The value as a `U`, if that is its type. This asks nothing of a type that is still to be inferred.
#[inline(always)]
pub(crate) fn exactly<U: 'static, V>(value: &V) -> Option<&U> {
    // SAFETY: the types differ in lifetimes at most, and those of our `U`s have none.
    (typeid::of::<V>() == std::any::TypeId::of::<U>()).then(
        #[inline(always)]
        || unsafe { &*std::ptr::from_ref(value).cast() },
    )
}

/// Proof that the processor has vector instructions: on x86, AVX2.
#[derive(Clone, Copy)]
pub(crate) struct Vectors(());

impl Vectors {
    /// Some, once a loop has chosen its variant, unless that is the plain one.
    #[inline(always)]
    pub fn found() -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        if super::simd::known_variant() == 0 {
            return None;
        }
        Some(Self(()))
    }

    /// The sign of each lane, as a bit.
    #[inline(always)]
    pub fn signs(self, flags: [i32; LANES]) -> u8 {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: `self` shows that the processor has it.
        return unsafe { std::arch::x86_64::_mm256_movemask_ps(bytemuck::must_cast(flags)) } as u8;
        #[cfg(not(target_arch = "x86_64"))]
        lanes!(i => flags[i] & 1 << i).into_iter().fold(0, |bits, bit| bits | bit as u8)
    }

    /// Whether a mask holds in any lane.
    #[inline(always)]
    pub fn any(self, mask: crate::Mask) -> bool {
        self.signs(lanes!(i => -i32::from(mask.lane(i)))) != 0
    }

    /// Swaps rows and lanes.
    #[inline(always)]
    #[allow(unused_unsafe)]
    pub fn transposed<T: Number>(self, rows: [Pack<T>; LANES]) -> [Pack<T>; LANES] {
        // SAFETY: as above.
        unsafe { super::transpose::transposed(rows) }
    }
}
