//! Explicit diffusion with a cross stencil, on a periodic plane, against the exact decay of a wave.
//!
//!     cargo run --release -p pilaster --example diffusion

use pilaster::math;
use pilaster::prelude::*;
use std::f64::consts::TAU;

/// q = sin 2πx cos 2πy
#[kernel]
fn wave(q: Write<W3>, column: Column) {
    let centre = column.chart().centre();
    for k in q.layers() {
        q[k] = math::sin(TAU * centre[0]) * math::cos(TAU * centre[1]);
    }
}

/// One forward step. `rate` is ν Δt / Δx².
#[kernel]
fn diffuse<T: Real>(next: Write<W3, T>, q: Cross<W3, T>, rate: T) {
    for k in next.layers() {
        let [w, e, s, n] = Face::SIDES.map(|side| q[side][k]);
        next[k] = q[k] + rate * (w + e + s + n - 4.0 * q[k]);
    }
}

/// The largest error at ν t = 0.01, on n × n columns.
fn error(context: &Context, n: usize) -> pilaster::Result<f64> {
    let mesh = Mesh::new(
        context,
        &Surface::plane([n, n], [1.0, 1.0], [true, true])?,
        &Levels::uniform(4, 1.0)?,
    )?;
    let [mut q, mut next] = <[Field<W3>; 2]>::zeros(&mesh);
    invoke! { wave(&mut q); }
    for _ in 0..n * n / 10 {
        invoke! { diffuse(&mut next, &q, 0.1); }
        std::mem::swap(&mut q, &mut next);
    }
    invoke! {
        wave(&mut next);
        axpy(&mut q, -math::exp(-2.0 * TAU * TAU * 0.01), &next);
        let error = max_abs(&q);
    }
    Ok(error)
}

fn main() -> std::process::ExitCode {
    pilaster::launch(|context| {
        for n in [20, 40, 80] {
            let error = error(context, n)?;
            if context.is_root() {
                println!("{n} × {n}: error {error:.3e}");
            }
        }
        Ok(())
    })
}

#[test]
fn the_error_falls_at_second_order() {
    let [coarse, fine] = [20, 40].map(|n| error(&Context::serial(), n).unwrap());
    assert!((3.8..4.2).contains(&(coarse / fine)), "{coarse:e}, {fine:e}");
}
