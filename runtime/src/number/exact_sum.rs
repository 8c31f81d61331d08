//! A sum of floats with no rounding until the end, so that its order cannot matter.

use crate::Pack;

/// Digits of 32 bits that cover every finite `f64`, with room for carries.
const DIGITS: usize = 68;
const NAN: usize = DIGITS;
const PLUS_INFINITY: usize = DIGITS + 1;
const MINUS_INFINITY: usize = DIGITS + 2;

/// A fixed-point number in units of 2⁻¹⁰⁷⁴, followed by counts of the terms that were not finite.
///
/// A word takes 2³¹ terms between calls of [`carry`](Self::carry).
#[derive(Clone, Debug)]
pub(crate) struct ExactSum(pub [i64; DIGITS + 3]);

impl ExactSum {
    pub const ZERO: Self = Self([0; DIGITS + 3]);

    #[inline]
    pub fn add(&mut self, term: f64) {
        if !term.is_finite() {
            let kind = if term > 0.0 { PLUS_INFINITY } else { MINUS_INFINITY };
            self.0[if term.is_nan() { NAN } else { kind }] += 1;
            return;
        }
        let bits = term.to_bits();
        let exponent = (bits >> 52 & 0x7ff) as usize;
        let mantissa = (bits & ((1 << 52) - 1) | u64::from(exponent > 0) << 52) as i64;
        let sign = bits as i64 >> 63;
        let position = exponent.saturating_sub(1);
        let value = i128::from((mantissa ^ sign) - sign) << (position % 32);
        let digit = position / 32;
        self.0[digit] += i64::from(value as u32);
        self.0[digit + 1] += i64::from((value >> 32) as u32);
        self.0[digit + 2] += (value >> 64) as i64;
    }

    /// Adds many terms at about the cost of three.
    ///
    /// Adding and subtracting a large number rounds each term to a fixed grid, on which their sum
    /// is exact (Rump, Ogita and Oishi, 2008). Three grids take all but far smaller terms whole.
    #[inline(always)]
    pub fn add_many(&mut self, terms: &mut [Pack<f64>; 8]) {
        let exponent = |term: &f64| (term.to_bits() >> 52 & 0x7ff) as i64;
        let top = terms.iter().flat_map(|pack| &pack.0).map(exponent).fold(0, i64::max);
        if (200..2000).contains(&top) {
            for grid in 0..3 {
                let large = 1.5 * f64::from_bits(((top + 9 - 44 * grid) as u64) << 52);
                let mut sums = Pack::ZERO;
                for pack in &mut *terms {
                    let rounded = (*pack + large) - large;
                    sums += rounded;
                    *pack -= rounded;
                }
                self.add(sums.total());
            }
        }
        if terms.iter().flat_map(|pack| pack.0).fold(0, |any, term| any | term.to_bits() << 1) != 0
        {
            terms.iter().flat_map(|pack| pack.0).for_each(|term| self.add(term));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(word, other)| *word += other);
        self.carry();
    }

    /// Brings every digit but the last into 0..2³², the one such form of this value.
    fn carry(&mut self) {
        for digit in 0..DIGITS - 1 {
            self.0[digit + 1] += self.0[digit] >> 32;
            self.0[digit] &= 0xffff_ffff;
        }
    }

    /// The sum, rounded once.
    pub fn value(mut self) -> f64 {
        match [NAN, PLUS_INFINITY, MINUS_INFINITY].map(|count| self.0[count] > 0) {
            [false, false, false] => {}
            [false, true, false] => return f64::INFINITY,
            [false, false, true] => return f64::NEG_INFINITY,
            _ => return f64::NAN,
        }
        self.carry();
        let negative = self.0[DIGITS - 1] < 0;
        if negative {
            self.0.iter_mut().for_each(|word| *word = -*word);
            self.carry();
        }
        let Some(top) = self.0.iter().rposition(|&word| word != 0) else { return 0.0 };
        let low = top.saturating_sub(2);
        let leading = self.0[low..=top].iter().rfold(0, |all, &word| all << 32 | word as u128);
        let sticky = u128::from(self.0[..low].iter().any(|&word| word != 0));
        // In two factors, since the whole power of two can lie outside the range of an f64.
        let half = 2f64.powi(16 * low as i32 - 537);
        let magnitude = (leading | sticky) as f64 * half * half;
        if negative { -magnitude } else { magnitude }
    }
}

#[cfg(test)]
mod tests {
    use super::ExactSum;

    fn sum(terms: &[f64]) -> f64 {
        let mut sum = ExactSum::ZERO;
        terms.iter().for_each(|&term| sum.add(term));
        sum.value()
    }

    #[test]
    fn cancellation_loses_nothing() {
        assert_eq!(sum(&[1e16, 1.0, -1e16]), 1.0);
        assert_eq!(sum(&[f64::MAX, 5e-324, f64::MAX, -f64::MAX, -f64::MAX]), 5e-324);
        assert_eq!(sum(&[]), 0.0);
    }

    #[test]
    fn two_terms_round_as_the_hardware_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let scale = 2f64.powi(random.i32(-1000..950));
            let a = (random.f64() - 0.5) * scale;
            let b = (random.f64() - 0.5) * scale * 2f64.powi(random.i32(-60..60));
            assert_eq!(sum(&[a, b]), a + b, "{a:e} + {b:e}");
        }
    }

    #[test]
    fn many_terms_at_once_give_the_same_sum() {
        let mut random = fastrand::Rng::with_seed(2);
        for round in 0..4000 {
            let (centre, spread) = (random.i32(-1070..1020), 1 << random.u32(0..9));
            let mut term = |_| {
                let sign = if round % 2 == 0 && random.bool() { -1.0 } else { 1.0 };
                sign * (1.0 + random.f64()) * 2f64.powi(centre - random.i32(0..spread))
            };
            let mut terms = [(); 8].map(|()| crate::Pack(std::array::from_fn(&mut term)));
            let mut difference = ExactSum::ZERO;
            terms.iter().flat_map(|pack| pack.0).for_each(|term| difference.add(-term));
            difference.add_many(&mut terms);
            assert_eq!(difference.value(), 0.0, "round {round}");
        }
    }

    #[test]
    fn infinities_and_nans_are_carried() {
        assert_eq!(sum(&[1.0, f64::NEG_INFINITY]), f64::NEG_INFINITY);
        assert_eq!(sum(&[f64::MAX, f64::MAX]), f64::INFINITY);
        assert!(sum(&[f64::INFINITY, f64::NEG_INFINITY]).is_nan());
        assert!(sum(&[f64::NAN, 1.0]).is_nan());
    }
}
