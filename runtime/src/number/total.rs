//! One thread's part of a reduction.

use super::exact_sum::ExactSum;
use crate::number::pack::LANES;
use crate::{Number, Pack};
use smallvec::SmallVec;

/// A partial sum or maximum.
#[derive(Clone, Debug)]
pub(crate) struct Total {
    pub sum: ExactSum,
    /// A float as an integer of the same order, with NaN on top.
    pub peak: i64,
    /// Terms that wait to go into the sum together, and their number.
    waiting: ([Pack<f64>; LANES], usize),
}

pub(crate) type Totals = SmallVec<[Total; 4]>;

#[inline(always)]
fn ordered(bits: i64) -> i64 {
    bits ^ (bits >> 63 & i64::MAX)
}

impl Total {
    pub fn new() -> Self {
        Self {
            sum: ExactSum::ZERO,
            peak: ordered(f64::NEG_INFINITY.to_bits() as i64),
            waiting: ([Pack::ZERO; LANES], 0),
        }
    }

    /// Adds each pack's total.
    #[inline(always)]
    pub fn add_each<T: Number>(&mut self, packs: &[Pack<T>]) {
        let (terms, mut count) = (&mut self.waiting.0, self.waiting.1);
        for pack in packs {
            terms[count / LANES % LANES].0[count % LANES] = pack.cast::<f64>().total();
            count += 1;
            if count == LANES * LANES {
                self.sum.add_many(terms);
                count = 0;
            }
        }
        self.waiting.1 = count;
    }

    /// Raises the peak to that of the values times `sign`.
    #[inline(always)]
    pub fn raise_each<T: Number>(&mut self, packs: &[Pack<T>], sign: f64) {
        let mut peaks = [self.peak; LANES];
        for pack in packs {
            for (peak, value) in peaks.iter_mut().zip((sign * pack.cast::<f64>()).0) {
                let rank = if value.is_nan() { i64::MAX } else { ordered(value.to_bits() as i64) };
                *peak = rank.max(*peak);
            }
        }
        self.peak = peaks.into_iter().fold(i64::MIN, i64::max);
    }

    /// Takes in all that another has, waiting terms included.
    pub fn merge(&mut self, other: &Self) {
        let (terms, count) = &other.waiting;
        terms.iter().flat_map(|pack| pack.0).take(*count).for_each(|term| self.sum.add(term));
        self.sum.merge(&other.sum);
        self.peak = self.peak.max(other.peak);
    }

    /// The result, of a total that has only been merged into.
    pub fn value(&self, is_sum: bool) -> f64 {
        if is_sum { self.sum.clone().value() } else { f64::from_bits(ordered(self.peak) as u64) }
    }
}
