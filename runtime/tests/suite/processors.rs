//! Elementary functions, and jobs whose ranks get different bits from the C library's.

use pilaster::{Pack, Real, math};

#[test]
fn our_functions_are_within_rounding_of_the_c_librarys() {
    macro_rules! compare {
        ($($name:ident($($argument:expr),*)),*) => {$(
            let (ours, theirs) = (math::$name($($argument),*), f64::$name($($argument),*));
            assert!((ours / theirs - 1.0).abs() < 1e-15, stringify!($name));
        )*};
    }
    let (x, y) = (0.37, 1.9);
    compare!(exp(x), exp2(x), exp_m1(x), ln(x), ln_1p(x), log2(x), log10(x), powf(x, y), cbrt(x));
    compare!(hypot(x, y), sin(x), cos(x), tan(x), asin(x), acos(x), atan(x), atan2(x, y));
    compare!(sinh(x), cosh(x), tanh(x), asinh(x), acosh(y), atanh(x));
}

#[test]
fn packs_and_reals_have_the_bits_of_our_functions() {
    macro_rules! compare {
        ($x:ident: $($name:ident($($argument:literal)?)),*) => {$(
            let ours = math::$name($x $(, $argument)?);
            assert_eq!(Real::$name($x $(, $argument)?), ours);
            Pack::splat($x).$name($($argument)?).map(|lane| assert_eq!(lane, ours));
            let single = Real::$name($x as f32 $(, $argument)?);
            assert!((f64::from(single) - ours).abs() < 1e-6 * (1.0 + ours.abs()), stringify!($name));
        )*};
    }
    for x in (1..2000).map(|i| f64::from(i) / 512.0) {
        compare!(x: exp(), ln(), sin(), cos(), tanh(), powf(0.3));
    }
}

#[cfg(feature = "mpi")]
mod unlike_ranks {
    use crate::mpirun::mpirun;
    use pilaster::mpi::traits::CommunicatorCollectives;

    const SCENARIO: &str = "PILASTER_TEST_SCENARIO";

    #[test]
    #[ignore = "it is the body of the other tests' ranks"]
    fn one_rank() {
        let Ok(scenario) = std::env::var(SCENARIO) else { return };
        if scenario.contains("portable") {
            pilaster::math::declare_portable();
        }
        if scenario.contains("launch") {
            let status = pilaster::launch(|_| {
                println!("it ran");
                Ok(())
            });
            std::process::exit(if status == 2.into() { 2 } else { 0 });
        }
        let universe = pilaster::mpi::initialize().unwrap();
        match pilaster::Context::with_communicator(&universe.world()) {
            Ok(_) => println!("it ran"),
            Err(error) => println!("{error}"),
        }
        universe.world().barrier();
    }

    /// The status and output of two ranks, of which the second has glibc's code for older processors.
    fn job(first: &str, second: &str) -> (Option<i32>, String) {
        let program = std::env::current_exe().unwrap();
        let test = ["--exact", "processors::unlike_ranks::one_rank", "--ignored", "--nocapture"];
        let mut job = mpirun(1, "env");
        job.arg(format!("{SCENARIO}={first}")).arg(&program).args(test);
        job.args([":", "-n", "1", "env", "GLIBC_TUNABLES=glibc.cpu.hwcaps=-FMA,-AVX2"]);
        job.arg(format!("{SCENARIO}={second}")).arg(&program).args(test);
        let output = job.output().unwrap();
        let printed = [output.stdout, output.stderr].concat();
        (output.status.code(), String::from_utf8_lossy(&printed).into_owned())
    }

    #[test]
    #[cfg_attr(
        not(all(target_arch = "x86_64", target_env = "gnu")),
        ignore = "it needs glibc on x86-64"
    )]
    fn are_refused_unless_all_declare_that_they_are_portable() {
        for (first, second, status, refusals) in [
            ("launch", "launch", 2, 1),
            ("portable launch", "launch", 2, 1),
            ("portable launch", "portable launch", 0, 0),
            ("own", "own", 0, 2),
            ("portable own", "portable own", 0, 0),
        ] {
            let (ours, printed) = job(first, second);
            let count = |text| printed.matches(text).count();
            assert_eq!(
                (ours, count("ranks 0 and 1 get different bits"), count("it ran")),
                (Some(status), refusals, if refusals == 0 { 2 } else { 0 }),
                "{first}, {second}: {printed}"
            );
        }
    }
}
