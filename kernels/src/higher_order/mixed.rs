//! The weighted operator on fluxes and pressure, and the substitution of its approximate Schur complement.
//!
//! The kernels add to the fluxes on the rim, which the caller sets to zero first. A residual r arrives times its
//! weight s, and s² = ρ_f/M̊, so s r is the mass flux of M̊⁻¹ r.

use super::Order;
use super::coefficients::{Coefficients, Reference, times_mass};
use super::element::Table;
use super::order::{LINES, SIDES};
use super::terms::{around_level, around_node, band, row_fluxes, row_outflows, row_pushes};
use super::vectors::Mixed;
use pilaster::matrices::add_product;
use pilaster::prelude::*;

/// D F at a node, from the outflow of t ρ_f F along the layer and the upward fluxes around it.
#[helper]
fn mass_outflow<T: Real>(
    a: Read<Coefficients<T>>,
    line: usize,
    sides: T,
    w: [T; 6],
    k: Layer,
) -> T {
    let mut mass = around_node(a.density.vertical[line], k);
    for i in 0..6 {
        mass[i] *= w[i];
    }
    sides + band(a.divergence[k], mass, a.order)
}

/// E F = (D F)/ρ + Q₃₂ F, times the row's weight.
#[helper]
pub(super) fn flux_terms<T: Real>(
    a: Read<Coefficients<T>>,
    line: usize,
    sides: T,
    w: [T; 6],
    k: Layer,
) -> T {
    a.row.outflow[line][k] * mass_outflow(a, line, sides, w, k)
        + a.row.buoyancy[line][k] * band(a.to_nodes[k], w, a.order)
}

/// Adds the outflow of a factor times the side fluxes to each line.
#[helper]
pub(super) fn add_side_outflows<T: Real>(
    outflow: &mut [Pack<T>; LINES],
    x: Read<Mixed<T>>,
    factor: Read<Many<W3>, T>,
    table: &Table<T>,
    column: Column,
    order: Order,
    k: Layer,
) {
    for j in 0..order.across() {
        for axis in 0..2 {
            let u = row_fluxes(x, column, order, [axis, j], k);
            let sums = row_outflows(u, factor, table, order, [axis, j], k);
            for node in 0..3 {
                if node < order.across() {
                    outflow[order.line(axis, j, node)] += sums[node];
                }
            }
        }
    }
}

/// −G Π′ on a level.
#[helper]
fn level_push<T: Real>(a: Read<Coefficients<T>>, exner: Read<W3, T>, line: usize, k: Layer) -> T {
    a.gradient.vertical[line][k] * band(a.push[k], around_level(exner, k), a.order)
}

/// y = A x
#[kernel]
pub fn mixed_rows(
    rim: Inc<Many<W2H>>,
    inner: Write<Many<W3>>,
    vertical: Write<Many<W2V>>,
    exner: Write<Many<W3>>,
    x: Read<Mixed>,
    a: Read<Coefficients>,
    column: Column,
    lifts: [Scratch<W3>; LINES],
) {
    let order = a.order;
    let (n, sides, lines) = (order.across(), order.sides(), order.lines());
    for k in column.layers() {
        let (mut u, mut rows) = ([Pack::ZERO; SIDES], [Pack::ZERO; SIDES]);
        let (mut outflow, mut lift, mut tilt) =
            ([Pack::ZERO; LINES], [Pack::ZERO; LINES], [Pack::ZERO; LINES]);
        for j in 0..n {
            for axis in 0..2 {
                let row = row_fluxes(x, column, order, [axis, j], k);
                let sums =
                    row_outflows(row, a.density.side, &a.side_divergence, order, [axis, j], k);
                for m in 0..n + 1 {
                    u[order.flux(axis, j, m)] = a.per_thickness[k] * row[m];
                }
                for node in 0..n {
                    outflow[order.line(axis, j, node)] += sums[node];
                }
            }
        }
        add_product(&mut lift[..lines], a.matrices.lift.as_slice(), &u[..sides]);
        for line in 0..lines {
            let w = around_node(x.vertical[line], k);
            tilt[line] = band(a.tilt[k], w, order);
            lifts[line][k] = lift[line];
            exner[line][k] = flux_terms(a, line, outflow[line], w, k)
                + a.row.compression[line][k] * x.exner[line][k];
        }

        add_product(&mut rows[..sides], a.matrices.block.as_slice(), &u[..sides]);
        add_product(&mut rows[..sides], a.matrices.tilt.as_slice(), &tilt[..lines]);
        for j in 0..n {
            for axis in 0..2 {
                let push = row_pushes(x.exner, &a.side_divergence, order, [axis, j], k);
                for m in 0..4 {
                    if m < n + 1 {
                        let i = order.flux(axis, j, m);
                        let row = a.weight.side[i][k] * (rows[i] - a.gradient.side[i][k] * push[m]);
                        match order.side(axis, m) {
                            Some(side) => rim[order.datum(column, side, j)][side][k] += row,
                            None => inner[i - order.rim()][k] = row,
                        }
                    }
                }
            }
        }
    }
    for line in 0..lines {
        let (w, lift) = (x.vertical[line], lifts[line]);
        for k in column.levels() {
            let near = [w[k - 3], w[k - 2], w[k - 1], w[k], w[k + 1], w[k + 2], w[k + 3]];
            let lifted =
                [lift[k - 3], lift[k - 2], lift[k - 1], lift[k + 0], lift[k + 1], lift[k + 2]];
            let inertia = times_mass(a.mass, near, line, order, k) - band(a.lift[k], lifted, order);
            vertical[line][k] =
                a.weight.vertical[line][k] * (inertia - level_push(a, x.exner[line], line, k));
        }
    }
}

/// b = r_Π − E M̊⁻¹ r_u. On side fluxes 1/M̊ is times a gain.
#[kernel]
pub fn to_pressure<T: Real>(
    b: Write<Many<W3>, T>,
    r: Read<Mixed<T>>,
    a: Read<Coefficients<T>>,
    column: Column,
    gain: T,
    outflow: [Scratch<W3, T>; LINES],
    upward: [Scratch<W2V, T>; LINES],
) {
    let (order, n) = (a.order, a.order.across());
    for line in 0..order.lines() {
        let (weight, density) = (a.weight.vertical[line], a.density.vertical[line]);
        for k in column.levels() {
            upward[line][k] = a.step * weight[k] * r.vertical[line][k] / density[k];
        }
    }
    for axis in 0..2 {
        let [behind, ahead] = [Face::SIDES[2 * axis], Face::SIDES[2 * axis + 1]];
        for j in 0..n {
            let first = r.rim[order.datum(column, behind, j)][behind];
            let last = r.rim[order.datum(column, ahead, j)][ahead];
            for k in column.layers() {
                let first = a.weight.side[order.flux(axis, j, 0)][k] * first[k];
                let last = a.weight.side[order.flux(axis, j, n)][k] * last[k];
                let mut inner = [Pack::ZERO; 2];
                for m in 0..2 {
                    if m + 1 < n {
                        let i = order.flux(axis, j, m + 1);
                        inner[m] = a.weight.side[i][k] * r.inner[i - order.rim()][k];
                    }
                }
                for node in 0..3 {
                    if node < n {
                        let row = a.side_divergence[node];
                        outflow[order.line(axis, j, node)][k] +=
                            first * row[0] + last * row[n] + inner[0] * row[1] + inner[1] * row[2];
                    }
                }
            }
        }
    }
    for line in 0..order.lines() {
        let (w, outflow) = (upward[line], outflow[line]);
        for k in column.layers() {
            let near = [w[k - 2], w[k - 1], w[k], w[k + 1], w[k + 2], w[k + 3]];
            let terms = flux_terms(a, line, gain * a.step * outflow[k], near, k);
            b[line][k] = (r.exner[line][k] - terms) / a.row.weight[line][k];
        }
    }
}

/// F = M̊⁻¹ (r_u − G Π′). Each column brings half of r on its rim.
#[kernel]
pub fn to_fluxes<T: Real>(
    rim: Inc<Many<W2H>, T>,
    inner: Write<Many<W3>, T>,
    vertical: Write<Many<W2V>, T>,
    r: Read<Mixed<T>>,
    exner: Read<Many<W3>, T>,
    a: Read<Coefficients<T>>,
    column: Column,
    gain: T,
) {
    let (order, n) = (a.order, a.order.across());
    for side in Face::SIDES {
        for j in 0..n {
            let (datum, place) =
                (order.datum(column, side, j), [side.axis(), j, side as usize % 2 * n]);
            for k in column.layers() {
                rim[datum][side][k] +=
                    gain * side_flux(a, exner, place, 0.5 * r.rim[datum][side][k], k);
            }
        }
    }
    for (axis, j) in order.rows() {
        for m in 1..n {
            let datum = order.flux(axis, j, m) - order.rim();
            for k in column.layers() {
                inner[datum][k] = gain * side_flux(a, exner, [axis, j, m], r.inner[datum][k], k);
            }
        }
    }
    for line in 0..order.lines() {
        for k in column.levels() {
            let weight = a.weight.vertical[line][k];
            let force = r.vertical[line][k] + weight * level_push(a, exner[line], line, k);
            vertical[line][k] = a.step * weight * force / a.density.vertical[line][k];
        }
    }
}

/// The same for the flux at Lobatto point `m` of row `j` along an axis.
#[helper]
fn side_flux<T: Real>(
    a: Read<Coefficients<T>>,
    exner: Read<Many<W3>, T>,
    [axis, j, m]: [usize; 3],
    r: T,
    k: Layer,
) -> T {
    let (order, mut push) = (a.order, Pack::ZERO);
    // Beyond the row's last node the table has zeros.
    for node in 0..3 {
        push += exner[order.line(axis, j, usize::min(node, order.across() - 1))][k]
            * a.side_divergence[node][m];
    }
    let i = order.flux(axis, j, m);
    let weight = a.weight.side[i][k];
    a.step * weight * (r + weight * a.gradient.side[i][k] * push) / a.density.side[i][k]
}

/// ρ′ = (R_ρ − D F)/V, where the field holds R_ρ at first.
#[kernel]
pub fn density_increment(
    density: ReadWrite<Many<W3>>,
    x: Read<Mixed>,
    a: Read<Coefficients>,
    air: Read<Reference>,
    column: Column,
) {
    let order = a.order;
    for k in column.layers() {
        let mut outflow = [Pack::ZERO; LINES];
        add_side_outflows(&mut outflow, x, a.density.side, &a.side_divergence, column, order, k);
        for line in 0..order.lines() {
            let lost = mass_outflow(a, line, outflow[line], around_node(x.vertical[line], k), k);
            density[line][k] = (density[line][k] - lost) / air.volume[line][k];
        }
    }
}

/// y = x times a scale and a factor, on side fluxes
#[kernel]
pub fn weigh_sides<T: Real>(
    rim: Inc<Many<W2H>, T>,
    inner: Write<Many<W3>, T>,
    x: Read<Mixed>,
    factor: Read<Many<W3>, T>,
    column: Column,
    order: Order,
    scale: f64,
) {
    for i in 0..order.rim() {
        let side = Face::SIDES[i / order.across()];
        let datum = order.datum(column, side, i % order.across());
        for k in column.layers() {
            rim[datum][side][k] += 0.5 * factor[i][k] * (scale * x.rim[datum][side][k]).cast::<T>();
        }
    }
    for i in 0..order.inner() {
        for k in column.layers() {
            inner[i][k] = factor[order.rim() + i][k] * (scale * x.inner[i][k]).cast::<T>();
        }
    }
}
