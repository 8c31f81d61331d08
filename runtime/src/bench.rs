//! Measuring kernels against the machine's memory bandwidth.
//!
//! Times differ from machine to machine and from minute to minute. A time multiplied by the STREAM
//! triad bandwidth of the same run is a number of bytes, which differs much less.
//!
//! ```no_run
//! use pilaster::bench::Triad;
//! use pilaster::prelude::*;
//!
//! let context = Context::serial();
//! let mesh = Mesh::new(&context, &Surface::cubed_sphere(96)?, &Levels::uniform(30, 1e4)?)?;
//! let (mut y, x) = (Field::<W3>::zeros(&mesh), Field::<W3>::zeros(&mesh));
//! let cost = Triad::new(&context).measure(10, || axpy(&mut y, 2.0, &x).run());
//! println!("{:.0} bytes a cell, {:.0}% of triad", cost.bytes() / mesh.cells() as f64, 100.0 * cost.share());
//! # Ok::<(), pilaster::Error>(())
//! ```

use crate::Context;
use crate::field::buffer::{Buffer, Pool};
pub use crate::mesh::traffic::{Exchange, Partition};
use std::sync::Mutex;
use std::time::Instant;

/// STREAM triad, a = b + 3 c, counted as 24 bytes an element. It runs on all the context's ranks
/// and threads, on memory like that of fields, with the same vector instructions.
#[derive(Debug)]
pub struct Triad {
    context: Context,
    arrays: [Buffer; 3],
    length: usize,
}

/// The best time of some work, beside the best bandwidth of the same seconds.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cost {
    /// Seconds for one call.
    pub seconds: f64,
    /// Triad's bytes a second, over all ranks.
    pub bandwidth: f64,
    /// The least traffic of one call, over all ranks: see [`Counters::bytes_moved`](crate::Counters::bytes_moved).
    pub bytes_moved: f64,
}

impl Cost {
    /// What triad moves in the same time.
    pub fn bytes(&self) -> f64 {
        self.seconds * self.bandwidth
    }

    /// The work's bandwidth as a share of triad's. Data that stays in cache can pass 1.
    pub fn share(&self) -> f64 {
        self.bytes_moved / self.bytes()
    }
}

impl Triad {
    /// With 768 MiB of arrays, shared among up to eight ranks.
    pub fn new(context: &Context) -> Self {
        Self::with_length(context, (1 << 25) / context.ranks().min(8))
    }

    /// With this many elements in each array of each rank. They should be far beyond the cache.
    pub fn with_length(context: &Context, length: usize) -> Self {
        let length = length.max(1);
        Self {
            context: context.clone(),
            arrays: [(); 3].map(|()| Pool::of(context).take(8 * length, None, true)),
            length,
        }
    }

    /// One pass. Gives its bytes a second.
    pub fn pass(&mut self) -> f64 {
        let (context, length) = (&self.context, self.length);
        let [a, b, c] = self
            .arrays
            .each_mut()
            .map(|buffer| bytemuck::cast_slice_mut::<u8, f64>(buffer.bytes()));
        let share = length.div_ceil(context.threads());
        let shares = Mutex::new(a.chunks_mut(share).zip(b.chunks(share)).zip(c.chunks(share)));
        let seconds = timed(context, || {
            context.on_threads(context.threads(), &|| {
                while let Some(((a, b), c)) =
                    shares.lock().ok().and_then(|mut shares| shares.next())
                {
                    crate::number::machine::vectorised(
                        #[inline(always)]
                        || {
                            for ((a, b), c) in a.iter_mut().zip(b).zip(c) {
                                *a = b + 3.0 * c;
                            }
                        },
                    );
                }
            });
        });
        (24 * length * context.ranks()) as f64 / seconds
    }

    /// Alternates passes of triad with calls of the work, and keeps the best of each. The passes
    /// also empty the cache, so every call starts cold.
    pub fn measure(&mut self, repeats: usize, mut work: impl FnMut()) -> Cost {
        let mut cost = Cost { seconds: f64::INFINITY, bandwidth: self.pass(), bytes_moved: 0.0 };
        for _ in 0..repeats.max(1) {
            self.context.take_counters();
            cost.seconds = cost.seconds.min(timed(&self.context, &mut work));
            cost.bytes_moved =
                self.context.sum_over_ranks(self.context.take_counters().bytes_moved) as f64;
            cost.bandwidth = cost.bandwidth.max(self.pass());
        }
        cost
    }
}

/// The slowest rank's seconds.
fn timed(context: &Context, work: impl FnOnce()) -> f64 {
    context.max_over_ranks(0.0);
    let start = Instant::now();
    work();
    context.max_over_ranks(start.elapsed().as_secs_f64())
}

/// Benchmarks some invokes with criterion, then prints the bytes that they move and their share
/// of triad's bandwidth. Needs the feature `criterion`.
///
/// ```no_run
/// # use pilaster::prelude::*;
/// # let mesh = Mesh::new(&Context::serial(), &Surface::cubed_sphere(96)?, &Levels::uniform(30, 1e4)?)?;
/// # let (mut y, x) = (Field::<W3>::zeros(&mesh), Field::<W3>::zeros(&mesh));
/// # let criterion = &mut criterion::Criterion::default();
/// pilaster::bench::criterion(criterion, "axpy", &mesh, || axpy(&mut y, 2.0, &x).run());
/// # Ok::<(), pilaster::Error>(())
/// ```
#[cfg(feature = "criterion")]
pub fn criterion(
    criterion: &mut criterion::Criterion,
    name: &str,
    mesh: &crate::Mesh,
    mut work: impl FnMut(),
) {
    let mut selected = false;
    criterion.bench_function(name, |bencher| {
        selected = true;
        bencher.iter(&mut work);
    });
    if selected {
        let (cost, cells) = (Triad::new(mesh.context()).measure(5, work), mesh.cells() as f64);
        println!(
            "{name}: moves {:.0} bytes a cell and costs {:.0}, at {:.0}% of triad's {:.1} GB/s\n",
            cost.bytes_moved / cells,
            cost.bytes() / cells,
            100.0 * cost.share(),
            1e-9 * cost.bandwidth
        );
    }
}
