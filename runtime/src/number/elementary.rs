//! The elementary functions of physics, for one number, in a form that vectorises.
//!
//! Each uses only arithmetic that IEEE 754 defines, fused multiply-adds and choices between two
//! values. So eight at once have the bits of each alone, on any processor. Each reduces its argument
//! to a short interval and sums a Taylor series there.
//!
//! Where `FINE` is false the result will be rounded to an `f32`, and the series is shorter. A number
//! that is `ALONE` may branch round the work that only extreme arguments need, which changes no bit.
//! Only such a number may be a subnormal one whose logarithm is needed.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, LOG10_E};
use std::hint::select_unpredictable as choose;

/// A number as the sum of two, which gives it twice the digits.
type Pair = (f64, f64);

/// Its first part has 40 bits, so its product with an exponent is exact.
const LN_TWO: Pair = (0.693_147_180_559_208_2, 7.371_002_565_167_799e-13);
const QUARTER_TURN: Pair = (FRAC_PI_2, 6.123_233_995_736_766e-17);
/// Adding this rounds a small number to a whole one, which is then in the sum's lowest bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// a + b exactly, if |a| ≥ |b| or a is zero.
#[inline(always)]
fn ordered_sum(a: f64, b: f64) -> Pair {
    (a + b, (a - (a + b)) + b)
}

/// a + b exactly.
#[inline(always)]
fn sum(a: f64, b: f64) -> Pair {
    let part = (a + b) - a;
    (a + b, (a - ((a + b) - part)) + (b - part))
}

/// a b exactly.
#[inline(always)]
fn product(a: f64, b: f64) -> Pair {
    (a * b, a.mul_add(b, -(a * b)))
}

#[inline(always)]
fn quotient(a: Pair, b: Pair) -> Pair {
    let inverse = 1.0 / b.0;
    let first = a.0 * inverse;
    (first, ((-first).mul_add(b.0, a.0) + (-first).mul_add(b.1, a.1)) * inverse)
}

/// The coefficients factor × signⁱ / n, or with n! if `factorial`, for n = first + step × i.
const fn series<const N: usize>(
    factor: f64,
    sign: f64,
    (first, step): (u64, usize),
    factorial: bool,
) -> [f64; N] {
    let (mut terms, mut i, mut factor) = ([0.0; N], 0, factor);
    while i < N {
        let mut n = first + (step * i) as u64;
        let mut divisor = if n == 0 { 1 } else { n };
        while factorial && n > 1 {
            n -= 1;
            divisor *= n;
        }
        terms[i] = factor / divisor as f64;
        (i, factor) = (i + 1, factor * sign);
    }
    terms
}

/// Σ cᵢ xⁱ, by Estrin's scheme: neighbouring terms are paired, so that few operations wait for each other.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, terms: [f64; N]) -> f64 {
    const { assert!(N <= 16) };
    macro_rules! paired {
        ($terms:expr, $x:expr, $count:expr; $($i:literal)*) => {{
            let (terms, x) = ($terms, $x);
            [$(match (2 * $i < $count, 2 * $i + 1 < $count) {
                (_, true) => terms[2 * $i + 1].mul_add(x, terms[2 * $i]),
                (true, _) => terms[2 * $i],
                _ => 0.0,
            }),*]
        }};
    }
    let (square, fourth) = (x * x, (x * x) * (x * x));
    let twos = paired!(&terms[..], x, N; 0 1 2 3 4 5 6 7);
    let fours = paired!(twos, square, N.div_ceil(2); 0 1 2 3);
    let eights = paired!(fours, fourth, N.div_ceil(4); 0 1);
    paired!(eights, fourth * fourth, N.div_ceil(8); 0)[0]
}

/// eˣ = 2ᵏ eʳ, where |r| ≤ ½ ln 2. Gives eʳ, and 2ᵏ as two factors, so that neither overflows.
#[inline(always)]
fn exp_parts<const FINE: bool>((x, rest): Pair, is_usual: bool) -> (Pair, [f64; 2]) {
    let vanishes = !is_usual & (x < -746.0);
    let x = choose(vanishes, 0.0, choose(!is_usual & (x > 710.0), 710.0, x));
    let biased = x.mul_add(LOG2_E, ROUNDER + 2046.0);
    let (k, both) = (biased - (ROUNDER + 2046.0), biased.to_bits());
    let exponents = if is_usual { [both - 1023, 1023] } else { [both / 2, both - both / 2] };
    let (first, second) = (f64::from_bits(exponents[0] << 52), f64::from_bits(exponents[1] << 52));
    let factors = [first, choose(vanishes, 0.0, second)];
    if !FINE {
        let terms = const { series::<8>(1.0, 1.0, (0, 1), true) };
        return ((polynomial(k.mul_add(-LN_2, x), terms), -0.0), factors);
    }
    let (high, low) = (k.mul_add(-LN_TWO.0, x), k.mul_add(-LN_TWO.1, rest));
    let (r, (head, error)) = (high + low, ordered_sum(1.0, high));
    let terms = polynomial(r, const { series::<12>(1.0, 1.0, (2, 1), true) });
    ((head, (r * r).mul_add(terms, error + low)), factors)
}

#[inline(always)]
fn exp_of<const FINE: bool>(x: Pair, is_usual: bool) -> f64 {
    let ((head, tail), [first, second]) = exp_parts::<FINE>(x, is_usual);
    (head + tail) * first * second
}

#[inline(always)]
pub(super) fn exp<const FINE: bool, const ALONE: bool>(x: f64) -> f64 {
    if ALONE && x.abs() < 700.0 {
        exp_of::<FINE>((x, -0.0), true)
    } else {
        exp_of::<FINE>((x, -0.0), false)
    }
}

/// eˣ − 1, for x up to 709.
#[inline(always)]
fn exp_m1_parts(x: f64) -> Pair {
    let ((head, tail), [first, second]) = exp_parts::<true>((x, -0.0), false);
    let (high, low) = sum(head * (first * second), -1.0);
    sum(high, tail.mul_add(first * second, low))
}

#[inline(always)]
pub(super) fn exp_m1<const FINE: bool, const ALONE: bool>(x: f64) -> f64 {
    choose(x > 700.0, exp::<true, ALONE>(x), exp_m1_parts(x).0.copysign(x))
}

/// tanh x = t / (t + 2), where t = e²ˣ − 1.
#[inline(always)]
pub(super) fn tanh<const FINE: bool, const ALONE: bool>(x: f64) -> f64 {
    let t = exp_m1_parts(choose(x.abs() > 20.0, 40.0, 2.0 * x.abs()));
    let (below, error) = sum(t.0, 2.0);
    let (high, low) = quotient(t, (below, error + t.1));
    choose(x.abs() < 1e-9, x, (high + low).copysign(x))
}

/// The middle of the first of 128 intervals, which cover one octave from about √½. One is centred on 1.
const FIRST_CENTRE: u64 = (181.0_f64 / 256.0).to_bits();
/// Where that one starts.
const LEAST: u64 = FIRST_CENTRE - (1 << 44);
const WHOLE: f64 = (1_u64 << 52) as f64;

/// For each interval, a number c near the reciprocal of its centre, and −ln c in two parts. The first
/// part has 40 bits, and c so few that m c − 1 is exact for any m in the interval.
static LOGARITHMS: [Row; 128] = {
    let (mut table, mut i) = ([[0.0; 4]; 128], 0);
    while i < 128 {
        let centre = f64::from_bits(FIRST_CENTRE + ((i as u64) << 45));
        let step = if centre < 1.0 { 2 } else { 1 };
        let c = (256.0 / step as f64 / centre + 0.5) as i128 * step;
        // −ln(c / 256) = 2 artanh(p / q), in units of 2⁻¹⁰⁰.
        let (p, q) = (256 - c, 256 + c);
        let (mut power, mut total, mut n) = ((p << 101) / q, 0, 1);
        while power != 0 {
            (power, total, n) = (power * p * p / (q * q), total + power / n, n + 2);
        }
        let (high, unit) = (total >> 60 << 60, (1_i128 << 100) as f64);
        table[i] = [c as f64 / 256.0, high as f64 / unit, (total - high) as f64 / unit, 0.0];
        i += 1;
    }
    table
};

/// Whether it is positive, finite and not subnormal.
#[inline(always)]
pub(super) fn is_usual(x: f64) -> bool {
    (x.to_bits() >> 52).wrapping_sub(1) < 2046
}

/// A row of that table.
pub(super) type Row = [f64; 4];

/// The bits of x, made normal and moved so that an octave starts with the first interval. Then the bias of their exponent.
#[inline(always)]
fn moved(x: f64, is_usual: bool) -> (u64, f64) {
    let is_subnormal = !is_usual & (x < f64::MIN_POSITIVE);
    let bits = (x * choose(is_subnormal, WHOLE, 1.0)).to_bits();
    (
        bits.wrapping_add(1_f64.to_bits() - LEAST),
        choose(is_subnormal, WHOLE + 1023.0 + 52.0, WHOLE + 1023.0),
    )
}

/// The row for a number's size. The caller looks it up, since for eight numbers that is done apart.
#[inline(always)]
pub(super) fn row_for(x: f64, is_usual: bool) -> &'static Row {
    &LOGARITHMS[(moved(x.abs(), is_usual).0 >> 45) as usize % 128]
}

/// ln x = w + ln(1 + r), where |r| < 0.006, for a positive and finite x. Gives w and r.
#[inline(always)]
fn ln_reduced(x: f64, [c, high, low, _]: Row, is_usual: bool) -> (Pair, f64) {
    // x = 2ᵉ m
    let (bits, bias) = moved(x, is_usual);
    let e = f64::from_bits(bits >> 52 | WHOLE.to_bits()) - bias;
    let m = f64::from_bits(bits % (1 << 52) + LEAST);
    ((e.mul_add(LN_TWO.0, high), e.mul_add(LN_TWO.1, low)), m.mul_add(c, -1.0))
}

/// A logarithm of x, mended where x is not positive and finite.
#[inline(always)]
fn or_limit(x: f64, logarithm: f64) -> f64 {
    // A comparison with infinity here would not be vectorised.
    let limit = choose(x == 0.0, f64::NEG_INFINITY, choose(x < 0.0, f64::NAN, x));
    choose((x > 0.0) & (x <= f64::MAX), logarithm, limit)
}

#[inline(always)]
fn ln_of<const FINE: bool>(x: f64, row: Row, is_usual: bool) -> f64 {
    let ((high, low), r) = ln_reduced(x, row, is_usual);
    if !FINE {
        return r
            .mul_add(polynomial(r, const { series::<5>(1.0, -1.0, (1, 1), false) }), high + low);
    }
    let terms = polynomial(r, const { series::<7>(-1.0, -1.0, (2, 1), false) });
    let (head, error) = ordered_sum(high, r);
    head + (r * r).mul_add(terms, error + low)
}

#[inline(always)]
pub(super) fn ln<const FINE: bool, const ALONE: bool>(x: f64, row: Row) -> f64 {
    if ALONE && is_usual(x) {
        ln_of::<FINE>(x, row, true)
    } else {
        or_limit(x, ln_of::<FINE>(x, row, !ALONE))
    }
}

/// The same to 63 bits if `FINE`, since a power multiplies its error by up to 700.
#[inline(always)]
fn ln_parts<const FINE: bool>(x: f64, row: Row, is_usual: bool) -> Pair {
    if !FINE {
        return (ln_of::<false>(x, row, is_usual), 0.0);
    }
    let ((high, low), r) = ln_reduced(x, row, is_usual);
    let (quadratic, quadratic_error) = product(-0.5 * r, r);
    let (linear, linear_error) = ordered_sum(high, r);
    let (head, error) = ordered_sum(linear, quadratic);
    let terms = polynomial(r, const { series::<7>(-2.0, -1.0, (3, 1), false) });
    (head, (r * quadratic).mul_add(terms, (low + quadratic_error + linear_error) + error))
}

/// factor × ln x
#[inline(always)]
fn logarithm<const ALONE: bool>(x: f64, row: Row, factor: Pair) -> f64 {
    let scaled = |(high, low): Pair| high.mul_add(factor.0, high.mul_add(factor.1, low * factor.0));
    match ALONE && is_usual(x) {
        true => scaled(ln_parts::<true>(x, row, true)),
        false => or_limit(x, scaled(ln_parts::<true>(x, row, !ALONE))),
    }
}

#[inline(always)]
pub(super) fn log2<const FINE: bool, const ALONE: bool>(x: f64, row: Row) -> f64 {
    logarithm::<ALONE>(x, row, (LOG2_E, 2.035_527_374_093_103_3e-17))
}

#[inline(always)]
pub(super) fn log10<const FINE: bool, const ALONE: bool>(x: f64, row: Row) -> f64 {
    logarithm::<ALONE>(x, row, (LOG10_E, 1.098_319_650_216_765e-17))
}

#[inline(always)]
pub(super) fn ln_1p<const FINE: bool, const ALONE: bool>(x: f64, row: Row) -> f64 {
    let (rounded, error) = sum(1.0, x);
    let (high, low) = ln_parts::<true>(rounded, row, !ALONE);
    let is_small = x.abs() < 1e-9;
    choose(is_small, (-0.5 * x).mul_add(x, x), or_limit(rounded, high + (low + error / rounded)))
}

/// xʸ = ± exp(y ln |x|), with the limits that C gives it.
#[inline(always)]
pub(super) fn powf<const FINE: bool, const ALONE: bool>(x: f64, y: f64, row: Row) -> f64 {
    if ALONE && is_usual(x) {
        let (high, low) = ln_parts::<FINE>(x, row, true);
        let (power, error) = product(y, high);
        if power.abs() < 700.0 {
            return exp_of::<FINE>((power, y.mul_add(low, error)), true);
        }
    }
    let size = x.abs();
    let (high, low) = ln_parts::<FINE>(size, row, !ALONE);
    let (power, error) = product(y, or_limit(size, high));
    let rest = choose(power.abs() < 1e3, y.mul_add(low, error), 0.0);
    let value = choose((y == 0.0) | (size == 1.0), 1.0, exp_of::<FINE>((power, rest), false));
    let (is_whole, is_even) = (y.floor() == y, (0.5 * y).floor() == 0.5 * y);
    #[allow(clippy::manual_range_contains, reason = "that would branch")]
    let is_complex = (x < 0.0) & (x >= f64::MIN) & !is_whole;
    choose(is_complex, f64::NAN, choose(is_whole & !is_even, value.copysign(x), value))
}

#[inline(always)]
pub(super) fn cbrt<const FINE: bool, const ALONE: bool>(x: f64, row: Row) -> f64 {
    let root = exp_of::<true>(quotient(ln_parts::<true>(x.abs(), row, !ALONE), (3.0, 0.0)), true);
    choose((x.abs() > 0.0) & (x.abs() <= f64::MAX), root.copysign(x), x)
}

/// The largest angle that `sin` and `cos` take.
pub(super) const WIDEST_ANGLE: f64 = 1e7;

/// sin(x + quarters × π/2), for x ≥ 0.
#[inline(always)]
fn sine(x: f64, quarters: u64) -> f64 {
    const BEYOND_PAIR: f64 = -1.497_384_904_859_169_8e-33;
    let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
    let (k, quarters) = (rounded - ROUNDER, rounded.to_bits().wrapping_add(quarters));
    let (second, second_error) = product(k, QUARTER_TURN.1);
    let (r, error) = sum(k.mul_add(-QUARTER_TURN.0, x), -second);
    let (rest, (z, z_error)) = (k.mul_add(-BEYOND_PAIR, error - second_error), product(r, r));
    let (head, head_error) = ordered_sum(1.0, -0.5 * z);
    let odd = polynomial(z, const { series::<8>(-1.0, -1.0, (3, 2), true) });
    let even = polynomial(z, const { series::<7>(1.0, -1.0, (4, 2), true) });
    let sine = r + (r * z).mul_add(odd, rest * head);
    let cosine =
        head + (z * z).mul_add(even, (-r).mul_add(rest, z_error.mul_add(-0.5, head_error)));
    f64::from_bits(choose(quarters & 1 == 0, sine, cosine).to_bits() ^ (quarters / 2) << 63)
}

#[inline(always)]
pub(super) fn sin<const FINE: bool, const ALONE: bool>(x: f64) -> f64 {
    sine(x.abs(), 0) * 1_f64.copysign(x)
}

#[inline(always)]
pub(super) fn cos<const FINE: bool, const ALONE: bool>(x: f64) -> f64 {
    sine(x.abs(), 1)
}

/// atan x = atan c + atan t, where t = (x − c) / (1 + c x). With c one of 0, ½, 1, 2 and ∞, |t| ≤ ¼.
#[inline(always)]
pub(super) fn atan<const FINE: bool, const ALONE: bool>(x: f64) -> f64 {
    let size = choose(x.abs() > 1e20, 1e20, x.abs());
    let by_interval = |[a, b, c, d, e]: [f64; 5]| {
        choose(
            size < 0.72,
            choose(size < 0.25, a, b),
            choose(size < 1.39, c, choose(size < 4.0, d, e)),
        )
    };
    // c = q / p
    let (p, q) = (choose(size < 4.0, 1.0, 0.0), by_interval([0.0, 0.5, 1.0, 2.0, 1.0]));
    let angle =
        by_interval([0.0, 0.463_647_609_000_806_1, FRAC_PI_4, 1.107_148_717_794_090_4, FRAC_PI_2]);
    let angle_rest = by_interval([
        0.0,
        2.269_877_745_296_168_7e-17,
        QUARTER_TURN.1 / 2.0,
        9.404_471_373_566_38e-17,
        QUARTER_TURN.1,
    ]);
    let (t, rest) = quotient((size.mul_add(p, -q), 0.0), sum(p, q * size));
    let terms = polynomial(t * t, const { series::<13>(-1.0, -1.0, (3, 2), false) });
    let (head, error) = ordered_sum(angle, t);
    (head + (t * t * t).mul_add(terms, error + (rest + angle_rest))).copysign(x)
}
