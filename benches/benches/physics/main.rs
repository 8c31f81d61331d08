//! Column physics in its natural spelling, beside a plain Rust loop and beside Fortran. It needs gfortran,
//! or the compiler that `FC` names.
//!
//! It checks that all give the same answers, and prints a table of ratios from runs in turn. Then
//! criterion times each: `-- --quick` shortens that, and `-- limiter` chooses some.

mod fortran;
mod kernels;
mod plain;

use criterion::Criterion;
use fortran::Fortran;
use pilaster::math::{exp, sin};
use pilaster::prelude::*;
use std::time::{Duration, Instant};

const SIDE: usize = 64;
const LAYERS: usize = 70;
/// The extent of the horizontal stencil.
const REACH: usize = 4;
const ROUNDS: usize = 9;
const RIVALS: [&str; 4] = ["Pilaster", "plain Rust", "gfortran -O3", "gfortran -Ofast"];

/// Temperature, pressure, water and a Courant number.
type Inputs<V> = [V; 4];
type Kernel = fn(&mut Field<W3>, &Inputs<Field<W3>>);

const SCHEMES: [(&str, Kernel, plain::Scheme); 9] = [
    ("power", |y, [.., q, _]| kernels::power(y, q).run(), plain::power),
    ("capped", |y, [.., q, _]| kernels::capped(y, q).run(), plain::capped),
    ("saturation", |y, [t, p, ..]| kernels::saturation(y, t, p).run(), plain::saturation),
    ("wet_bulb", |y, [t, p, q, _]| kernels::wet_bulb(y, t, p, q).run(), plain::wet_bulb),
    ("limiter", |y, [.., q, _]| kernels::limiter(y, q).run(), plain::limiter),
    ("warm_rain", |y, [_, p, q, _]| kernels::warm_rain(y, q, p).run(), plain::warm_rain),
    ("vertical_flux", |y, [.., q, c]| kernels::vertical_flux(y, q, c).run(), plain::vertical_flux),
    (
        "horizontal_flux",
        |y, [.., q, c]| kernels::horizontal_flux(y, (q, REACH), c).run(),
        plain::horizontal_flux,
    ),
    ("diffusion", |y, [t, .., c]| kernels::diffusion(y, t, c).run(), plain::diffusion),
];

/// An atmosphere that is smooth, with some noise: fronts and cloud edges fall within a block of layers.
fn inputs() -> Inputs<Vec<f64>> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut inputs = Inputs::<Vec<f64>>::default();
    for (column, k) in (0..SIDE * SIDE).flat_map(|column| (0..LAYERS).map(move |k| (column, k))) {
        let (x, y, z) =
            ((column % SIDE) as f64, (column / SIDE) as f64, k as f64 * kernels::THICKNESS);
        let (wave, mut noise) = (sin(0.2 * x + 0.3 * y + z / 1500.0), || random.f64() - 0.5);
        let t = 288.0 + 12.0 * sin(0.1 * y) - 6.5e-3 * z + wave + noise();
        let q = 8e-3 * exp(-z / 3500.0) * (1.0 + 0.8 * wave + 0.05 * noise());
        let values = [t, 1e5 * exp(-z / 8000.0), q, 2.6 * wave + 0.2 * noise()];
        inputs.iter_mut().zip(values).for_each(|(list, value)| list.push(value));
    }
    inputs
}

/// The column so many steps to the west (arm 0) or the east, on the periodic plane.
fn along(column: usize, arm: usize, steps: usize) -> usize {
    column / SIDE * SIDE + (column + [SIDE - steps, steps][arm]) % SIDE
}

fn columns(inputs: &Inputs<Vec<f64>>) -> Vec<plain::Air<'_>> {
    let of = |input: usize, column: usize| &inputs[input][column * LAYERS..][..LAYERS];
    let air = |column| {
        let arms = [0, 1].map(|arm| std::array::from_fn(|steps| of(2, along(column, arm, steps))));
        let [t, p, q, courant] = [0, 1, 2, 3].map(|input| of(input, column));
        plain::Air { t, p, q, courant, arms }
    };
    (0..SIDE * SIDE).map(air).collect()
}

fn plain_pass(scheme: plain::Scheme, result: &mut [f64], columns: &[plain::Air]) {
    let mut work = [0.0; LAYERS + 1];
    result.chunks_mut(LAYERS).zip(columns).for_each(|(y, air)| scheme(y, air, &mut work));
}

fn timed(passes: u64, mut pass: impl FnMut()) -> Duration {
    pass();
    let start = Instant::now();
    (0..passes).for_each(|_| pass());
    start.elapsed()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (surface, levels) =
        (Surface::plane([SIDE; 2], [1e5; 2], [true; 2])?, Levels::uniform(LAYERS, 14e3)?);
    let mesh = Mesh::builder().halo_depth(REACH).build(&Context::serial(), &surface, &levels)?;
    let (lists, mut y, mut fields) =
        (inputs(), Field::zeros(&mesh), Inputs::<Field<W3>>::zeros(&mesh));
    for (field, list) in fields.iter_mut().zip(&lists) {
        field.scatter(list)?;
    }
    let arms = |column| {
        (0..2 * (REACH + 1)).map(move |i| 1 + along(column, i / (REACH + 1), i % (REACH + 1)))
    };
    let whole = [LAYERS, SIDE * SIDE, REACH].into_iter().chain((0..SIDE * SIDE).flat_map(arms));
    let whole = Vec::from_iter(whole.map(|it| it as i32));
    let programs = [Fortran::new("-O3", &whole, &lists)?, Fortran::new("-Ofast", &whole, &lists)?];
    let (mut expected, columns) = (vec![0.0; mesh.cells()], columns(&lists));

    println!("With {}: ns a cell, then our time over each rival's.", pilaster::instruction_set());
    println!("{:16}{}", "", RIVALS.map(|name| format!("{name:>17}")).concat());
    let mut criterion = Criterion::default().configure_from_args();
    for is_table in [true, false] {
        for (name, kernel, scheme) in SCHEMES {
            let mut time = |rival: usize, passes| match rival {
                0 => timed(passes, || kernel(&mut y, &fields)),
                1 => timed(passes, || plain_pass(scheme, &mut expected, &columns)),
                _ => programs[rival - 2].time(name, passes),
            };
            if !is_table {
                for (rival, title) in RIVALS.iter().enumerate() {
                    criterion.bench_function(&format!("{name}/{title}"), |it| {
                        it.iter_custom(|passes| time(rival, passes))
                    });
                }
                continue;
            }
            let rounds =
                [(); ROUNDS].map(|()| [0, 1, 2, 3].map(|rival| time(rival, 3).as_secs_f64() / 3.0));
            let medians = [0, 1, 2, 3].map(|rival| {
                let mut figures = rounds.map(|it| {
                    if rival == 0 { 1e9 * it[0] / mesh.cells() as f64 } else { it[0] / it[rival] }
                });
                format!("{:17.2}", figures.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1)
            });
            let scale = expected.iter().fold(0.0, |most: f64, it| most.max(it.abs()));
            for (rival, result) in [
                (0, y.gather().unwrap_or_default()),
                (2, programs[0].result()),
                (3, programs[1].result()),
            ] {
                let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-10 * scale;
                if scale == 0.0
                    || result.len() != expected.len()
                    || !result.iter().zip(&expected).all(agree)
                {
                    return Err(
                        format!("{name}: {} differs from the plain loop", RIVALS[rival]).into()
                    );
                }
            }
            println!("{name:16}{}", medians.concat());
        }
    }
    criterion.final_summary();
    Ok(())
}
