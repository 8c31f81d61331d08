//! Predicting and projecting, as [at lowest order](crate::linear::projection), in single precision.
//!
//! With M̃⁻¹ = gain/M̊ standing in for the inverse of the momentum block B, an iteration is
//!
//! ```text
//! F ← F + M̃⁻¹ (b_u − B F − G Π′)         predict
//! H q = b_Π − E F − (1−κ)/κ · V Π′/Π      solve for the pressure
//! F ← F − M̃⁻¹ G q,   Π′ ← Π′ + share · q   project
//! ```
//!
//! The kernels of those three steps are compiled for each horizontal order `P`. They add to the fluxes on the rim.

use super::coefficients::{Coefficients, times_mass};
use super::mixed::{add_side_outflows, flux_terms};
use super::order::{LINES, SIDES};
use super::sub_cells::Gains;
use super::terms::{around_level, around_node, band, row_fluxes, row_pushes};
use super::vectors::{AtFluxes, Mixed, many};
use pilaster::matrices::add_product;
use pilaster::prelude::*;

/// The iteration's coefficients.
#[derive(Debug, Fields)]
pub struct Projector {
    /// The operator's.
    pub a: Coefficients<f32>,
    /// M̃⁻¹ over the row's weight, which turns a weighted residual into the predictor's first step.
    pub entry: AtFluxes<f32>,
    /// The factor of the next step on side fluxes.
    pub swing: f32,
    /// M̃⁻¹ t c_p θ_f
    push: AtFluxes<f32>,
    /// M̃⁻¹ of upward fluxes.
    mobility: Field<Many<W2V>, f32>,
    /// From a sub-layer's side fluxes and its Δ ω W w, to the column's share of −M̃⁻¹ B F and to t dᵀ F.
    matrix: Field<Many<PerColumn>, f32>,
    /// Δ ω
    thickness: Profile<f32>,
}

impl Projector {
    /// From the operator's coefficients in both precisions.
    pub fn new(exact: &Coefficients, a: Coefficients<f32>, gains: &Gains) -> Self {
        let (mesh, order) = (exact.mesh(), exact.order);
        let (mut entry, mut push) = (AtFluxes::new(mesh, order), AtFluxes::new(mesh, order));
        let (mut mobility, mut matrix) =
            (many(mesh, order.lines()), many(mesh, (order.sides() + order.lines()).pow(2)));
        invoke! {
            mobilities(&mut entry, &mut push, &mut mobility, exact, gains);
            predictor(&mut matrix, exact, gains);
        }
        let thickness = Profile::of_layers(mesh, |levels, k| levels.thickness(k) as f32);
        Self { a, entry, swing: 1.0, push, mobility, matrix, thickness }
    }
}

#[kernel]
fn mobilities(
    entry: Write<AtFluxes<f32>>,
    push: Write<AtFluxes<f32>>,
    mobility: Write<Many<W2V>, f32>,
    a: Read<Coefficients>,
    gains: Read<Gains>,
) {
    for i in 0..a.order.sides() {
        let gain = gains.side[i] * a.step;
        for k in mobility.layers() {
            let factor = gain * a.weight.side[i][k] / a.density.side[i][k];
            entry.side[i][k] = factor.cast::<f32>();
            push.side[i][k] = (factor * a.weight.side[i][k] * a.gradient.side[i][k]).cast::<f32>();
        }
    }
    for line in 0..a.order.lines() {
        for k in mobility.levels() {
            let weight = a.weight.vertical[line][k];
            let factor = gains.vertical * a.step * weight / a.density.vertical[line][k];
            entry.vertical[line][k] = factor.cast::<f32>();
            mobility[line][k] = (factor * weight).cast::<f32>();
            push.vertical[line][k] = (factor * weight * a.gradient.vertical[line][k]).cast::<f32>();
        }
    }
}

#[kernel]
fn predictor(matrix: Write<Many<PerColumn>, f32>, a: Read<Coefficients>, gains: Read<Gains>) {
    let (sides, lines) = (a.order.sides(), a.order.lines());
    let size = sides + lines;
    for i in 0..size {
        // M̃⁻¹/(Δ ω) is the same in every sub-layer.
        let mobility = match i < sides {
            true => {
                gains.side[i] * a.step * a.weight.side[i][0].powi(2) * a.per_thickness[0]
                    / a.density.side[i][0]
            }
            false => 0.0,
        };
        for j in 0..size {
            let entry = match (i < sides, j < sides) {
                (true, true) => -mobility * a.matrices.block[j * sides + i],
                (true, false) => -mobility * a.matrices.tilt[(j - sides) * sides + i],
                (false, true) => a.matrices.lift[j * lines + i - sides],
                (false, false) => 0.0,
            };
            matrix[j * size + i] = entry as f32;
        }
    }
}

/// The predictor, whose step on side fluxes is times its swing. `first` is its step from zero, and the rim holds that already.
#[kernel]
pub fn predict<const P: usize>(
    rim: Inc<Many<W2H>, f32>,
    inner: Write<Many<W3>, f32>,
    vertical: Write<Many<W2V>, f32>,
    x: Read<Mixed<f32>>,
    first: Read<Mixed<f32>>,
    p: Read<Projector>,
    column: Column,
    lifts: [Scratch<W3, f32>; LINES],
) {
    let (order, gain) = (p.a.order.with_horizontal::<P>(), p.swing);
    let (n, sides, lines) = (order.across(), order.sides(), order.lines());
    for k in column.layers() {
        let (mut from, mut to) = ([Pack::ZERO; SIDES + LINES], [Pack::ZERO; SIDES + LINES]);
        for j in 0..n {
            for axis in 0..2 {
                let u = row_fluxes(x, column, order, [axis, j], k);
                let push = row_pushes(x.exner, &p.a.side_divergence, order, [axis, j], k);
                for m in 0..4 {
                    if m < n + 1 {
                        let i = order.flux(axis, j, m);
                        from[i] = u[m];
                        to[i] = p.push.side[i][k] * push[m];
                    }
                }
            }
        }
        for line in 0..lines {
            from[sides + line] =
                p.thickness[k] * band(p.a.tilt[k], around_node(x.vertical[line], k), order);
        }
        add_product(&mut to[..sides + lines], p.matrix.as_slice(), &from[..sides + lines]);
        for j in 0..n {
            for side in 0..4 {
                let face = Face::SIDES[side];
                rim[order.datum(column, face, j)][face][k] +=
                    gain * to[side * n + j] + 0.5 * from[side * n + j];
            }
        }
        for i in 0..order.inner() {
            inner[i][k] = from[order.rim() + i] + gain * (first.inner[i][k] + to[order.rim() + i]);
        }
        for line in 0..lines {
            lifts[line][k] = p.a.per_thickness[k] * to[sides + line];
        }
    }
    for line in 0..lines {
        let (w, lift) = (x.vertical[line], lifts[line]);
        for k in column.levels() {
            let near = [w[k - 3], w[k - 2], w[k - 1], w[k], w[k + 1], w[k + 2], w[k + 3]];
            let lifted =
                [lift[k - 3], lift[k - 2], lift[k - 1], lift[k + 0], lift[k + 1], lift[k + 2]];
            let inertia =
                times_mass(p.a.mass, near, line, order, k) - band(p.a.lift[k], lifted, order);
            vertical[line][k] = w[k] + first.vertical[line][k] - p.mobility[line][k] * inertia
                + level_push(p, x.exner[line], line, k);
        }
    }
}

/// −M̃⁻¹ G q on a level.
#[helper]
fn level_push(p: Read<Projector>, q: Read<W3, f32>, line: usize, k: Layer) -> f32 {
    p.push.vertical[line][k] * band(p.a.push[k], around_level(q, k), p.a.order)
}

/// What x leaves of the weighted pressure rows b, without their weights.
#[kernel]
pub fn mass_misfit<const P: usize>(
    misfit: Write<Many<W3>, f32>,
    b: Read<Many<W3>, f32>,
    x: Read<Mixed<f32>>,
    a: Read<Coefficients<f32>>,
    column: Column,
) {
    let order = a.order.with_horizontal::<P>();
    for k in column.layers() {
        let mut outflow = [Pack::ZERO; LINES];
        add_side_outflows(&mut outflow, x, a.density.side, &a.side_divergence, column, order, k);
        for line in 0..order.lines() {
            let terms = flux_terms(a, line, outflow[line], around_node(x.vertical[line], k), k);
            let left = b[line][k] - a.row.compression[line][k] * x.exner[line][k] - terms;
            misfit[line][k] = left / a.row.weight[line][k];
        }
    }
}

/// The projection of the fluxes.
#[kernel]
pub fn project<const P: usize>(
    rim: Inc<Many<W2H>, f32>,
    inner: Inc<Many<W3>, f32>,
    vertical: Inc<Many<W2V>, f32>,
    q: Read<Many<W3>, f32>,
    p: Read<Projector>,
    column: Column,
) {
    let order = p.a.order.with_horizontal::<P>();
    for j in 0..order.across() {
        for k in column.layers() {
            for axis in 0..2 {
                let push = row_pushes(q, &p.a.side_divergence, order, [axis, j], k);
                for m in 0..4 {
                    if m < order.across() + 1 {
                        let i = order.flux(axis, j, m);
                        match order.side(axis, m) {
                            Some(side) => {
                                rim[order.datum(column, side, j)][side][k] +=
                                    p.push.side[i][k] * push[m]
                            }
                            None => inner[i - order.rim()][k] += p.push.side[i][k] * push[m],
                        }
                    }
                }
            }
        }
    }
    for line in 0..order.lines() {
        for k in column.levels() {
            vertical[line][k] += level_push(p, q[line], line, k);
        }
    }
}
