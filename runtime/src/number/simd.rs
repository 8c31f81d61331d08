//! The choice of vector instructions at run time.

use crate::number::Scan;
use crate::number::pack::LANES;
use fearless_simd::{Level, Simd, SimdBase, dispatch, f32x8, f64x8};
use std::sync::LazyLock;

/// Whether kernels are compiled for AVX-512 too. `build.rs` decides.
pub const AVX512: bool = cfg!(with_avx512);

/// The most that `PILASTER_SIMD` allows.
fn cap() -> String {
    std::env::var("PILASTER_SIMD").unwrap_or_default().to_lowercase()
}

/// The best level that the processor has, within the cap.
static LEVEL: LazyLock<Level> = LazyLock::new(|| {
    let best = Level::new();
    match cap().as_str() {
        "baseline" => Level::baseline(),
        #[cfg(target_arch = "x86_64")]
        "avx2" => best.as_avx2().map_or(best, Level::Avx2),
        _ => best,
    }
});

/// The best that the processor has, within the cap. Kernels need less of AVX-512 than `Level` asks for: Skylake's is enough.
#[cfg(target_arch = "x86_64")]
static VARIANT: LazyLock<usize> = LazyLock::new(|| {
    use std::arch::is_x86_feature_detected as has;
    let avx2 = has!("avx2") && has!("fma") && has!("bmi1") && has!("bmi2");
    let avx512 = has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
    match cap().as_str() {
        "baseline" => 0,
        "avx2" => usize::from(avx2),
        _ => usize::from(avx2) + usize::from(avx2 && avx512),
    }
});

/// The instruction set that kernels run with: `avx512`, `avx2`, `neon` or `baseline`.
///
/// The variable `PILASTER_SIMD` can lower it to `avx2` or `baseline`. Results do not change.
pub fn instruction_set() -> &'static str {
    match variant() {
        2 => "avx512",
        1 if cfg!(target_arch = "x86_64") => "avx2",
        1 if cfg!(target_arch = "aarch64") => "neon",
        _ => "baseline",
    }
}

/// Which of a kernel's [`Variants`](crate::dsl::loops::pass::Variants) to run.
#[inline]
pub(crate) fn variant() -> usize {
    #[cfg(target_arch = "x86_64")]
    return (*VARIANT).min(1 + usize::from(AVX512));
    #[cfg(not(target_arch = "x86_64"))]
    1
}

/// What to tell the user, if the processor could run a faster copy than the build has.
pub(crate) fn missing_copy() -> Option<&'static str> {
    #[cfg(target_arch = "x86_64")]
    if variant() < *VARIANT && option_env!("PILASTER_WITHOUT_AVX512").is_none() {
        return Some(
            "this processor has AVX-512, but the program was built on one without: rebuild it with PILASTER_WITH_AVX512=1 for more speed, or set PILASTER_SIMD=avx2",
        );
    }
    None
}

/// Runs a closure, which must be `#[inline(always)]`, compiled for the chosen instructions.
#[inline(always)]
pub(crate) fn vectorised(work: impl FnOnce()) {
    match *LEVEL {
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(simd) => simd.vectorize(work),
        #[cfg(target_arch = "x86_64")]
        Level::Avx2(simd) => simd.vectorize(work),
        _ => work(),
    }
}

#[cold]
#[inline(never)]
fn clear<T: Default + Clone>(x: &mut [T], count: usize) {
    x[count..].fill(T::default());
}

/// A first-order recurrence is a prefix product of affine maps, so eight layers take three
/// doubling steps, and only one multiply-add a block lies on the serial path.
macro_rules! scan {
    ($scalar:ty, $vector:ident) => {
        impl Scan for $scalar {
            #[inline(never)]
            fn substitute(x: &mut [Self], up: &[Self], down: &[Self], count: usize) {
                #[inline(always)]
                fn both_ways<S: Simd>(simd: S, x: &mut [$scalar], up: &[$scalar], down: &[$scalar], count: usize) {
                    let (zero, one) = ($vector::splat(simd, 0.0), $vector::splat(simd, 1.0));
                    let mut carry = zero;
                    for (x, a) in x.chunks_exact_mut(LANES).zip(up.chunks_exact(LANES)) {
                        let mut a = $vector::from_slice(simd, a);
                        let mut b = $vector::from_slice(simd, x);
                        (a, b) = (a * one.slide::<7>(a), b + a * zero.slide::<7>(b));
                        (a, b) = (a * one.slide::<6>(a), b + a * zero.slide::<6>(b));
                        (a, b) = (a * one.slide::<4>(a), b + a * zero.slide::<4>(b));
                        b += a * carry;
                        b.store_slice(x);
                        carry = $vector::splat(simd, b[LANES - 1]);
                    }
                    carry = zero;
                    for (x, a) in x.rchunks_exact_mut(LANES).zip(down.rchunks_exact(LANES)) {
                        let mut a = $vector::from_slice(simd, a);
                        let mut b = $vector::from_slice(simd, x);
                        (a, b) = (a * a.slide::<1>(one), b + a * b.slide::<1>(zero));
                        (a, b) = (a * a.slide::<2>(one), b + a * b.slide::<2>(zero));
                        (a, b) = (a * a.slide::<4>(one), b + a * b.slide::<4>(zero));
                        b += a * carry;
                        b.store_slice(x);
                        carry = $vector::splat(simd, b[0]);
                    }
                    // The padding's factors are zero, so it stays zero unless it meets an infinity.
                    // A NaN there reaches the ground on the way down.
                    if carry[0].is_nan() {
                        clear(x, count);
                    }
                }
                dispatch!(*LEVEL, simd => both_ways(simd, x, up, down, count))
            }
        }
    };
}
scan!(f32, f32x8);
scan!(f64, f64x8);
