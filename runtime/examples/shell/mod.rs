//! The problem that both Helmholtz examples solve: c p − ∇²p = f in a spherical shell, with no
//! flux through the ground or the lid, and a known answer.

use pilaster::fe::{Basis, Points, Samples};
use pilaster::prelude::*;
use std::f64::consts::PI;

pub const C: f64 = 10.0;
const DEPTH: f64 = 0.1;

/// `Cn` on the unit sphere, with 3n/4 layers.
pub fn mesh(context: &Context, n: usize) -> pilaster::Result<Mesh> {
    Mesh::new(
        context,
        &Surface::cubed_sphere(n)?.with_radius(1.0)?,
        &Levels::uniform(3 * n / 4, DEPTH)?,
    )
}

/// p and f. p is a spherical harmonic of degree 3 times a cosine in height.
pub fn answer_and_source([x, y, z]: [Pack<f64>; 3]) -> (Pack<f64>, Pack<f64>) {
    let (r, m) = ((x * x + y * y + z * z).sqrt(), PI / DEPTH);
    let (harmonic, phase) = (x * y * z / (r * r * r), m * (r - 1.0));
    let answer = harmonic * phase.cos();
    (answer, (C + m * m + 12.0 / (r * r)) * answer + 2.0 * m * harmonic * phase.sin() / r)
}

#[kernel]
fn squared_error<S: Space>(
    p: Read<S>,
    column: Column,
    basis: &Basis<S, 1>,
    error: Sum,
    whole: Sum,
) {
    let mut samples = Samples::new();
    for k in p.layers() {
        basis.evaluate(&mut samples, p, k);
        for (&[value], point) in samples.iter().zip(basis.points()) {
            let jacobian = column.jacobian(k, point);
            let (exact, volume) =
                (answer_and_source(jacobian.position()).0, point.weight * jacobian.determinant());
            error += volume * (value - exact) * (value - exact);
            whole += volume * exact * exact;
        }
    }
}

/// The relative error in L².
pub fn error<S: Space>(p: &Field<S>) -> f64 {
    let (error, whole) = squared_error(p, &Basis::values(&Points::gauss(5))).run();
    (error / whole).sqrt()
}

/// Prints the iterations and the error of a solve on some meshes, and the order of convergence.
pub fn report(
    context: &Context,
    order: usize,
    sizes: &[usize],
    solve: fn(&Mesh) -> pilaster::Result<(usize, f64)>,
) -> pilaster::Result<()> {
    let mut previous: Option<f64> = None;
    for &n in sizes {
        let (iterations, error) = solve(&mesh(context, n)?)?;
        let rate = previous.replace(error).map_or(String::new(), |previous| {
            format!(", converging at order {:.2}", pilaster::math::log2(previous / error))
        });
        if context.is_root() {
            println!("order {order}, C{n}: {iterations} iterations, error {error:.3e}{rate}");
        }
    }
    Ok(())
}
