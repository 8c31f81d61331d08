//! Whether all ranks get the same bits from the C library's elementary functions.

#![expect(clippy::disallowed_methods, reason = "these are the functions to compare")]

use super::Comm;
use crate::{Result, require};
use rustc_hash::FxHasher;
use std::f64::consts::{E, SQRT_2};
use std::hash::Hasher;
use std::hint::black_box;
use std::sync::atomic::Ordering;

/// Two good implementations can agree on all but one argument in a few thousand.
const SAMPLES: u32 = 1 << 14;

/// The bits of a function in both precisions, for two numbers in (0, 1).
type Probe = fn(f64, f64) -> u64;

macro_rules! probes {
    ($($name:ident($first:expr $(, $second:expr)?)),* ; $x:ident $y:ident) => {
        [$((stringify!($name), |$x, $y| {
            let _ = $y;
            let single = f32::$name($first as f32 $(, $second as f32)?);
            f64::$name($first $(, $second)?).to_bits() ^ u64::from(single.to_bits()) << 32
        })),*]
    };
}

const PROBES: [(&str, Probe); 20] = probes!(
    exp(40.0 * x - 20.0), exp2(40.0 * x - 20.0), exp_m1(x - y), ln(x / y), ln_1p(x), log2(x / y),
    log10(x / y), powf(x, 9.0 * y), cbrt(x), hypot(x, y), sin(9.0 * x), cos(9.0 * x), tan(9.0 * x),
    asin(x), acos(x), atan(x / y), atan2(x, y - 0.5), sinh(3.0 * x), cosh(3.0 * x), tanh(3.0 * x);
    x y
);

fn fingerprint(probe: Probe) -> i64 {
    let mut hasher = FxHasher::default();
    for i in (1..=SAMPLES).map(f64::from) {
        let [x, y] = black_box([SQRT_2, E].map(|step| (i * step).fract()));
        hasher.write_u64(probe(x, y));
    }
    hasher.finish() as i64
}

/// Gives all ranks the same error if some differ from rank 0, unless all declare that it is no matter.
pub(super) fn check(comm: &dyn Comm) -> Result<()> {
    let mut at_risk = [i64::from(!crate::math::PORTABLE.load(Ordering::Relaxed))];
    comm.max(&mut at_risk);
    if comm.ranks() == 1 || at_risk == [0] {
        return Ok(());
    }
    let mine = PROBES.map(|(_, probe)| fingerprint(probe));
    let mut roots = if comm.rank() == 0 { mine } else { mine.map(|_| i64::MIN) };
    comm.max(&mut roots);
    // For each function, the last rank that differs.
    let mut unlike: [i64; PROBES.len()] =
        std::array::from_fn(|i| if mine[i] == roots[i] { 0 } else { comm.rank() as i64 });
    comm.max(&mut unlike);

    let rank = unlike.into_iter().max().unwrap_or(0);
    let names = PROBES.iter().zip(unlike).filter(|pair| pair.1 == rank).map(|pair| pair.0.0);
    require!(
        rank == 0,
        "ranks 0 and {rank} get different bits from the C library's {}, so results could depend on the layout. \
         Their processors or C libraries differ: run on nodes of one kind, or use `pilaster::math` in place of \
         `f64::exp` and its kin, and call `pilaster::math::declare_portable()` at the start of the program",
        names.collect::<Vec<_>>().join(", ")
    );
    Ok(())
}
