//! Turning eight columns of eight layers into eight layers of eight columns, and back.

use super::pack::LANES;
use super::{Number, Pack};

/// Eight packs.
pub(crate) type Square<T> = [Pack<T>; LANES];

/// Swaps rows and lanes.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub(crate) fn transposed<T: Number>(rows: Square<T>) -> Square<T> {
    use super::pack::lanes;
    lanes!(row => Pack(lanes!(lane => rows[lane].0[row])))
}

/// Swaps rows and lanes.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
pub(crate) fn transposed<T: Number>(rows: Square<T>) -> Square<T> {
    use super::pack::lanes;
    use bytemuck::cast;
    use std::arch::x86_64::*;
    if const { size_of::<T>() == 4 } {
        let r: [__m256; 8] = lanes!(i => cast(rows[i].0));
        let pairs = lanes!(i => match i % 2 {
            0 => _mm256_unpacklo_ps(r[i], r[i ^ 1]),
            _ => _mm256_unpackhi_ps(r[i ^ 1], r[i]),
        });
        let fours = lanes!(i => {
            let first = i / 4 * 4 + i / 2 % 2;
            match i % 2 {
                0 => _mm256_shuffle_ps::<0x44>(pairs[first], pairs[first + 2]),
                _ => _mm256_shuffle_ps::<0xee>(pairs[first], pairs[first + 2]),
            }
        });
        lanes!(i => Pack(cast(match i / 4 {
            0 => _mm256_permute2f128_ps::<0x20>(fours[i % 4], fours[i % 4 + 4]),
            _ => _mm256_permute2f128_ps::<0x31>(fours[i % 4], fours[i % 4 + 4]),
        })))
    } else {
        let r: [[__m128d; 4]; 8] = lanes!(i => cast(rows[i].0));
        lanes!(i => {
            let half = |from: usize| {
                let even = _mm256_set_m128d(r[from + 2][i / 2], r[from][i / 2]);
                let odd = _mm256_set_m128d(r[from + 3][i / 2], r[from + 1][i / 2]);
                match i % 2 {
                    0 => _mm256_unpacklo_pd(even, odd),
                    _ => _mm256_unpackhi_pd(even, odd),
                }
            };
            Pack(cast([half(0), half(4)]))
        })
    }
}
