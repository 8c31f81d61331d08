//! Decides whether kernels get a copy for AVX-512, which makes a build a third longer.

use std::env::var_os;

fn main() {
    println!("cargo::rerun-if-env-changed=PILASTER_WITH_AVX512");
    println!("cargo::rerun-if-env-changed=PILASTER_WITHOUT_AVX512");
    println!("cargo::rustc-check-cfg=cfg(with_avx512)");
    #[cfg(target_arch = "x86_64")]
    let has_it = std::arch::is_x86_feature_detected!("avx512f");
    #[cfg(not(target_arch = "x86_64"))]
    let has_it = false;
    let is_asked = var_os("PILASTER_WITH_AVX512").is_some();
    if is_asked || has_it && var_os("PILASTER_WITHOUT_AVX512").is_none() {
        println!("cargo::rustc-cfg=with_avx512");
    }
}
