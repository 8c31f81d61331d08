//! The choice of vector instructions at run time.

#[cfg(target_arch = "x86_64")]
use std::sync::{LazyLock, atomic::AtomicUsize, atomic::Ordering::Relaxed};

/// Whether kernels are compiled for AVX-512 too. `build.rs` decides.
pub const AVX512: bool = cfg!(with_avx512);

/// The best that the processor has, and that `PILASTER_SIMD` allows. Skylake's AVX-512 is enough.
#[cfg(target_arch = "x86_64")]
static VARIANT: LazyLock<usize> = LazyLock::new(|| {
    use std::arch::is_x86_feature_detected as has;
    let avx2 = has!("avx2") && has!("fma") && has!("bmi1") && has!("bmi2");
    let avx512 = has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
    let best = match std::env::var("PILASTER_SIMD").unwrap_or_default().to_lowercase().as_str() {
        "baseline" => 0,
        "avx2" => usize::from(avx2),
        _ => usize::from(avx2) + usize::from(avx2 && avx512),
    };
    KNOWN.store(best.min(1 + usize::from(AVX512)), Relaxed);
    best
});

#[cfg(target_arch = "x86_64")]
static KNOWN: AtomicUsize = AtomicUsize::new(0);

/// The same as [`variant`] once that has been called, and 0 before. It costs one load.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn known_variant() -> usize {
    KNOWN.load(Relaxed)
}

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
