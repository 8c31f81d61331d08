//! What the benchmarks share.

#![forbid(unsafe_code)]

use pilaster::bench::Triad;
use pilaster::prelude::*;
use pilaster_apps::linear::{Implicit, Problem};

/// The standard problem on the cubed sphere `Cn` with 30 layers, at the paper's Courant number.
pub fn problem(context: &Context, n: usize) -> pilaster::Result<Problem> {
    let surface = Surface::cubed_sphere(n)?;
    let mesh = Mesh::new(context, &surface, &Levels::quadratic(30, 30e3)?)?;
    Problem::standard(&surface, &mesh, Implicit::centred(3600.0 * 96.0 / n as f64))
}

/// Times the variants in turn, each from a cold cache, and gives each one's median over the first's.
pub fn ratios(triad: &mut Triad, variants: usize, mut run: impl FnMut(usize)) -> Vec<f64> {
    const ROUNDS: usize = 25;
    let mut ratios = vec![Vec::new(); variants];
    for _ in 0..ROUNDS {
        let mut time = |variant| {
            triad.pass();
            let start = std::time::Instant::now();
            run(variant);
            start.elapsed().as_secs_f64()
        };
        let seconds: Vec<f64> = (0..variants).map(&mut time).collect();
        ratios.iter_mut().zip(&seconds).for_each(|(ratios, own)| ratios.push(own / seconds[0]));
    }
    ratios
        .iter_mut()
        .map(|ratios| *ratios.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1)
        .collect()
}

/// The manual's code is compiled and run with this crate's tests, as it would be in a user's crate.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    struct Readme;
    #[doc = include_str!("../../docs/tutorial.md")]
    struct Tutorial;
    #[doc = include_str!("../../docs/layers.md")]
    struct Layers;
    #[doc = include_str!("../../docs/stencils.md")]
    struct Stencils;
    #[doc = include_str!("../../docs/groups.md")]
    struct Groups;
    #[doc = include_str!("../../docs/invokes.md")]
    struct Invokes;
    #[doc = include_str!("../../docs/psyclone.md")]
    struct Psyclone;
    #[doc = include_str!("../../docs/data.md")]
    struct Data;
    #[doc = include_str!("../../docs/physics.md")]
    struct Physics;
    #[doc = include_str!("../../docs/tracers.md")]
    struct Tracers;
    #[doc = include_str!("../../docs/orography.md")]
    struct Orography;
}
