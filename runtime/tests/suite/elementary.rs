//! Our elementary functions, against the correctly rounded ones of the crate `pxfm`.

use pilaster::prelude::*;
use std::f64::consts::FRAC_PI_2;

/// `PILASTER_TEST_SAMPLES` draws more.
fn samples() -> usize {
    std::env::var("PILASTER_TEST_SAMPLES").map_or(20_000, |text| text.parse().unwrap())
}

/// Numbers at which some function has a limit, or changes its method.
fn edges() -> Vec<f64> {
    let sizes =
        [0.0, 5e-324, 1e-310, f64::MIN_POSITIVE, 1e-45, 1e-39, 1e-17, 1e-9, 0.25, 0.5, 0.72, 1.0]
            .into_iter()
            .chain([1.39, 2.0, 3.0, 4.0, 20.0, 88.7, 103.5, 700.0, 709.7, 709.8, 745.1, 745.2, 1e7])
            .chain([9007199254740991.0, 1e20, 1e300, f64::MAX, f64::INFINITY, f64::NAN]);
    sizes.flat_map(|x| [x, x.next_up(), x.next_down()]).flat_map(|x| [x, -x]).collect()
}

fn draw(random: &mut fastrand::Rng) -> f64 {
    let sign = if random.bool() { 1.0 } else { -1.0 };
    let small = sign * random.f64() * 0.5_f64.powi(random.i32(0..60));
    match random.u8(..8) {
        0 => sign * f64::from_bits(random.u64(..f64::INFINITY.to_bits())),
        1 => f32::from_bits(random.u32(..)).into(),
        2 => small,
        3 => 1.0 + small,
        4 => f64::from(random.u32(..1 << 22)) * FRAC_PI_2 + small,
        5 => sign * 760.0 * random.f64(),
        _ => sign * 4.0 * random.f64(),
    }
}

/// Pairs of arguments. Many of their powers are finite and large, where a logarithm's error counts most.
fn arguments() -> Vec<[f64; 2]> {
    let (mut random, edges) = (fastrand::Rng::with_seed(1), edges());
    let drawn = (0..samples()).map(|_| match (draw(&mut random), random.u8(..3)) {
        (x, 0) => [x, draw(&mut random)],
        (x, 1) => [x, f64::from(random.i32(-40..40))],
        (x, _) => [x, (1450.0 * random.f64() - 745.0) / pxfm::f_log(x.abs())],
    });
    edges.iter().flat_map(|&x| edges.iter().map(move |&y| [x, y])).chain(drawn).collect()
}

/// Compares a function with its reference, and its packs with it.
fn check<T: Real>(
    name: &str,
    ours: fn(T, T) -> T,
    in_packs: fn(&mut Field<W3, T>, &Field<W3, T>),
    reference: fn(T, T) -> T,
) {
    let bits = |x: T| match size_of::<T>() {
        _ if x.to_f64().is_nan() => i128::MAX / 2,
        8 => x.to_f64().to_bits().into(),
        _ => (x.to_f64() as f32).to_bits().into(),
    };
    let arguments = Vec::from_iter(arguments().iter().map(|pair| pair.map(T::of)));
    let surface = Surface::cubed_sphere((arguments.len() / 384).isqrt() + 1).unwrap();
    let mesh = Mesh::new(&Context::serial(), &surface, &Levels::uniform(64, 1.0).unwrap()).unwrap();
    let [mut x, mut y] = <[Field<W3, T>; 2]>::zeros(&mesh);
    for (field, i) in [(&mut x, 0), (&mut y, 1)] {
        let values = arguments.iter().cycle().map(|pair| pair[i]).take(mesh.cells());
        field.scatter(&Vec::from_iter(values)).unwrap();
    }
    in_packs(&mut x, &y);
    let mut inexact = 0;
    for (&[x, y], lane) in arguments.iter().zip(x.gather().unwrap()) {
        let (value, truth) = (ours(x, y), reference(x, y));
        let is_limit = !truth.to_f64().is_finite() || x == T::ZERO;
        let steps = (bits(value) - bits(truth)).abs();
        assert!(steps <= i128::from(!is_limit), "{name}({x:?}, {y:?}) is {value:?}, not {truth:?}");
        assert_eq!(bits(lane), bits(value), "{name}({x:?}, {y:?}) in a pack");
        inexact += steps;
    }
    // An error that was often near a whole unit would round many more the wrong way.
    assert!(20 * inexact < arguments.len() as i128, "{name}: {inexact} are not the nearest");
}

/// The references, under one name.
mod truth {
    pub use pxfm::*;

    /// That crate's powers are wrong at some limits, such as (−0)⁻¹. The C library's are nearly always the nearest.
    pub fn f_pow(x: f64, y: f64) -> f64 {
        x.powf(y)
    }

    pub fn f_powf(x: f32, y: f32) -> f32 {
        f_pow(x.into(), y.into()) as f32
    }
}

macro_rules! functions {
    ($($name:ident($($y:ident)?) $single:ident $double:ident;)*) => {$(
        #[test]
        #[allow(unused_variables)]
        fn $name() {
            #[kernel(unknowns)]
            fn apply<S, T: Real>(x: ReadWrite<S, T>, other: Read<S, T>) {
                $(let $y = other;)?
                x = x.$name($($y)?);
            }
            macro_rules! in_precision {
                ($real:ty, $reference:ident) => {
                    check::<$real>(
                        stringify!($name),
                        |x, other| Real::$name(x $(, { let $y = other; $y })?),
                        |x, other| apply(x, other).run(),
                        |x, other| truth::$reference(x $(, { let $y = other; $y })?),
                    )
                };
            }
            in_precision!(f32, $single);
            in_precision!(f64, $double);
        }
    )*};
}
functions! {
    exp() f_expf f_exp;
    exp_m1() f_expm1f f_expm1;
    ln() f_logf f_log;
    ln_1p() f_log1pf f_log1p;
    log2() f_log2f f_log2;
    log10() f_log10f f_log10;
    powf(y) f_powf f_pow;
    cbrt() f_cbrtf f_cbrt;
    sin() f_sinf f_sin;
    cos() f_cosf f_cos;
    atan() f_atanf f_atan;
    tanh() f_tanhf f_tanh;
}

#[test]
fn results_that_can_be_exact_are() {
    for n in 0..=22 {
        let (power, n) = (10_f64.powi(n), f64::from(n));
        assert_eq!((Real::powf(10.0, n), Real::log10(power)), (power, n));
    }
    for n in -1074..=1023 {
        let power = 2_f64.powi(n / 2) * 2_f64.powi(n - n / 2);
        assert_eq!((Real::powf(2.0, f64::from(n)), Real::log2(power)), (power, f64::from(n)));
    }
    for x in (1..5000).map(f64::from) {
        assert_eq!([Real::cbrt(-x * x * x), Real::powf(x * x, 0.5)], [-x, x]);
        assert_eq!([Real::powf(-x, 3.0), Real::powf(x / 7.0, 1.0)], [-x * x * x, x / 7.0]);
    }
}
