//! The standard right-hand side, from the same waves as at lowest order.

use super::coefficients::Reference;
use super::element::Element;
use super::order::SIDES;
use super::vectors::{Mixed, join_sides, many};
use crate::linear::forcing::{AXIS, Waves, superpose};
use pilaster::prelude::*;

/// The rows of the 2×2 system, and R_ρ.
pub fn standard(element: &Element, air: &Reference, waves: &Waves) -> (Mixed, Field<Many<W3>>) {
    let (mesh, order, top) = (air.density.mesh(), element.order, element.levels.top());
    let at_nodes = Profile::of_layers(mesh, |_, k| Waves::at_height(element.node_height(k), top));
    let integrals = Profile::of_layers(mesh, |_, k| {
        let (layer, c, up) = (k / order.up(), k % order.up(), &element.up);
        let wave = |n: usize, zeta| Waves::at_height(element.height(layer, zeta), top)[n];
        std::array::from_fn(|n| {
            up.integral(|z| up.sigma(c, z) * element.radius(layer, z) * wave(n, z)) / up.weights[c]
        })
    });
    let mut rows = Mixed::new(mesh, order);
    let (mut density, mut side) = (many(mesh, order.lines()), many(mesh, order.sides()));
    invoke! {
        density_forcing(&mut density, air, element, waves, &at_nodes);
        divide(&mut rows.exner, &density, &air.density);
        side_forcing(&mut side, element, waves, &integrals);
        join_sides(&mut rows.rim, &mut rows.inner, &side, order, 1.0);
    }
    (rows, density)
}

/// R_ρ = 10⁻³ V ρ f
#[kernel]
fn density_forcing(
    forcing: Write<Many<W3>>,
    air: Read<Reference>,
    column: Column,
    element: &Element,
    waves: &Waves,
    vertical: PerLayer<[f64; 5]>,
) {
    for line in 0..forcing.count() {
        let horizontal = waves.horizontal(element.position(&column.chart(), line), 0.0);
        for k in forcing.layers() {
            let mass = air.volume[line][k] * air.density[line][k];
            forcing[line][k] = 1e-3 * mass * superpose(horizontal, vertical[k]);
        }
    }
}

/// ∫ e·wind times each wave, over a column.
fn horizontal_integrals(column: Column, element: &Element, waves: &Waves) -> [[f64; 5]; SIDES] {
    let mut sums = [[0.0; 5]; SIDES];
    for sample in &element.samples {
        let point = column.chart().point(sample.at[0], sample.at[1]);
        let is_sphere = matches!(column.domain(), Domain::Sphere { .. });
        let wind = if is_sphere { AXIS.cross(point.up) } else { AXIS };
        let ([a, b], values) =
            (point.tangents.map(|it| it.dot(wind)), waves.horizontal(point.position, 1.0));
        for (i, sums) in sums.iter_mut().enumerate().take(element.order.sides()) {
            let work = sample.weight * (a * sample.sides[0][i] + b * sample.sides[1][i]);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += work * value);
        }
    }
    sums
}

/// R_u = ∫ v·wind f dV, over each column alone
#[kernel]
fn side_forcing(
    forcing: Write<Many<W3>>,
    column: Column,
    element: &Element,
    waves: &Waves,
    vertical: PerLayer<[f64; 5]>,
) {
    let horizontal = horizontal_integrals(column, element, waves);
    for i in 0..forcing.count() {
        for k in forcing.layers() {
            forcing[i][k] = superpose(horizontal[i], vertical[k]);
        }
    }
}
