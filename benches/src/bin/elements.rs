//! The mass and Laplace operators of continuous elements of degrees 1 to 3, on one thread, in millions of
//! unknowns a second. `scripts/libceed` runs it in turn with libCEED.
//!
//! Each has two more Gauss points each way than its degree, and 0.5 to 0.75 million unknowns. The *plain* kernels are
//! the two terms of `examples/helmholtz.rs`. The *split* ones work out a column's part of the geometry once.

use pilaster::fe::{Basis, Points, Samples};
use pilaster::prelude::*;
use pilaster::{Result, require};
use std::time::Instant;

/// y += ∫ φ p
#[kernel]
fn plain_mass<S: Space>(y: Inc<S>, p: Read<S>, column: Column, values: &Basis<S, 1>) {
    let mut value = Samples::new();
    for k in p.layers() {
        values.evaluate(&mut value, p, k);
        for (q, point) in values.points().iter().enumerate() {
            let jacobian = column.jacobian(k, point);
            value[q][0] *= point.weight * jacobian.determinant();
        }
        values.integrate(y, k, &value);
    }
}

/// y += ∫ ∇φ·∇p
#[kernel]
fn plain_laplacian<S: Space>(y: Inc<S>, p: Read<S>, column: Column, gradients: &Basis<S, 3>) {
    let mut gradient = Samples::new();
    for k in p.layers() {
        gradients.evaluate(&mut gradient, p, k);
        for (q, point) in gradients.points().iter().enumerate() {
            let jacobian = column.jacobian(k, point);
            gradient[q] = jacobian.against_covariant(jacobian.covariant(gradient[q]), point.weight);
        }
        gradients.integrate(y, k, &gradient);
    }
}

#[kernel]
fn split_mass<S: Space>(y: Inc<S>, p: Read<S>, column: Column, values: &Basis<S, 1>) {
    let (mut value, metric) = (Samples::new(), column.metric(values.points()));
    for k in p.layers() {
        values.evaluate(&mut value, p, k);
        metric.weigh_values(&mut value, k);
        values.integrate(y, k, &value);
    }
}

#[kernel]
fn split_laplacian<S: Space>(y: Inc<S>, p: Read<S>, column: Column, gradients: &Basis<S, 3>) {
    let (mut gradient, metric) = (Samples::new(), column.metric(gradients.points()));
    for k in p.layers() {
        gradients.evaluate(&mut gradient, p, k);
        metric.weigh_gradients(&mut gradient, k);
        gradients.integrate(y, k, &gradient);
    }
}

/// Times the four kernels at order `P`, on a shell of `Cn` with so many layers.
fn degree<const P: usize>(n: usize, layers: usize) -> Result<()> {
    let surface = Surface::cubed_sphere(n)?.with_radius(1.0)?;
    let mesh = Mesh::new(&Context::serial(), &surface, &Levels::uniform(layers, 0.1)?)?;
    let points = Points::gauss(P + 3);
    let (values, gradients) = (Basis::values(&points), Basis::gradients(&points));
    let [mut y, mut p] = <[Field<W0<P>>; 2]>::zeros(&mesh);
    // The radius, for which ∫ p² and ∫ |∇p|² are known.
    p.fill(|place| 1.0 + place.height);
    let exact =
        |power: i32| 4.0 * std::f64::consts::PI * (1.1f64.powi(power) - 1.0) / f64::from(power);
    let unknowns = (6 * (n * (P + 1)).pow(2) + 2) * (layers * (P + 1) + 1);
    type Apply<'a, S> = &'a dyn Fn(&mut Field<S>, &Field<S>);
    let kernels: [(_, Apply<W0<P>>, _); 4] = [
        ("mass plain", &|y, p| plain_mass(y, p, &values).run(), exact(5)),
        ("mass split", &|y, p| split_mass(y, p, &values).run(), exact(5)),
        ("laplacian plain", &|y, p| plain_laplacian(y, p, &gradients).run(), exact(3)),
        ("laplacian split", &|y, p| split_laplacian(y, p, &gradients).run(), exact(3)),
    ];
    for (name, apply, expected) in kernels {
        let mut best = f64::INFINITY;
        for _ in 0..9 {
            let start = Instant::now();
            set(&mut y, 0.0).run();
            apply(&mut y, &p);
            best = best.min(start.elapsed().as_secs_f64());
        }
        let found = dot(&y, &p).run();
        require!((found / expected - 1.0).abs() < 1e-6, "{name} gives {found}, not {expected}");
        println!("{} {name} {:.1}", P + 1, 1e-6 * unknowns as f64 / best);
    }
    Ok(())
}

fn main() -> Result<()> {
    degree::<0>(56, 30)?;
    degree::<1>(20, 22)?;
    degree::<2>(16, 14)
}
