//! The solve of one cell's equations.
//!
//! The momentum block has the side fluxes u, the upward fluxes w, and K = m + t c:
//!
//! ```text
//! K u/(Δ ω) + t d W w = f          M w − t Wᵀ dᵀ u = g
//! ```
//!
//! K has one inverse for the whole column. Eliminating u leaves T = M + t² Wᵀ Δ ω (dᵀ K⁻¹ d) W for w. The matrix
//! dᵀ K⁻¹ d would be diagonal if the cell were affine and the Coriolis force the same all over it, and its whole term
//! is about (2Ω/N)² of M, or 10⁻⁴. We keep only its diagonal, so that each line is solved alone, and the solver
//! corrects what that leaves from the true residual. What remains is a dense matrix on the cell's nodes.

use crate::higher_order::Order;
use crate::higher_order::element::Table;
use crate::higher_order::order::{LINES, POINTS, SIDES};
use pilaster::matrices::add_product;
use pilaster::prelude::*;

bundle! {
    /// The numbers of each cell that its fluxes need.
    pub struct FluxFactors<T> {
        /// K⁻¹ with t dᵀ K⁻¹ below it, by columns.
        pub inverse: Field<Many<PerColumn>, T>,
        /// −t K⁻¹ d, by columns.
        pub tilt: Field<Many<PerColumn>, T>,
        /// T⁻¹ for each line, by rows.
        pub lines: Field<Many<W3>, T>,
        /// t c_p θ_f at the side fluxes.
        pub side_gradient: Field<Many<W3>, T>,
        /// The same at the upward fluxes.
        pub level_gradient: Field<Many<W3>, T>,
        /// t ρ_f at the side fluxes.
        pub side_density: Field<Many<W3>, T>,
        /// The same at the upward fluxes.
        pub level_density: Field<Many<W3>, T>,
        /// ρ times the pressure row's coefficient of the upward flux at each node.
        pub buoyancy: Field<Many<W3>, T>,
    }
}

/// Those, and what all columns share.
#[derive(Debug, Fields)]
pub struct Momentum<T: Real> {
    /// The orders.
    pub order: Order,
    /// The numbers of each cell.
    pub own: FluxFactors<T>,
    /// Δ ω for each sub-layer.
    pub thickness: Profile<[T; POINTS]>,
    /// W, as a flat [`Table`].
    pub tilt: Profile<[T; POINTS * (POINTS + 1)]>,
    /// Div along a row of side fluxes.
    pub side_divergence: Table<T>,
    /// Div along a line.
    pub divergence: Table<T>,
    /// φ at the nodes of a line.
    pub to_nodes: Table<T>,
}

/// A value at each of a cell's nodes, by sub-layer and line.
pub type AtNodes<T> = [[Pack<T>; LINES]; POINTS];

/// A cell's fluxes, or the rows of its momentum equations.
pub struct Fluxes<T> {
    /// By sub-layer, and then as [`Order`] numbers them.
    pub side: [[Pack<T>; SIDES]; POINTS],
    /// Upwards, by Lobatto point and line.
    pub vertical: [[Pack<T>; LINES]; POINTS + 1],
}

impl<T: Real> Fluxes<T> {
    /// Zeros.
    pub const ZERO: Self =
        Self { side: [[Pack::ZERO; SIDES]; POINTS], vertical: [[Pack::ZERO; LINES]; POINTS + 1] };
}

/// Solves the momentum equations. Only the first `given` of each sub-layer's side rows may differ from zero.
#[helper]
pub fn solve_momentum<T: Real>(
    x: &mut Fluxes<T>,
    rows: &Fluxes<T>,
    given: usize,
    a: Read<Momentum<T>>,
    k: Layer,
) {
    let (up, sides, lines) = (a.order.up(), a.order.sides(), a.order.lines());
    let (inverse, mut lifted) = (a.own.inverse.as_slice(), [[Pack::ZERO; LINES]; POINTS + 1]);
    for m in 0..up + 1 {
        for line in 0..lines {
            lifted[m][line] = rows.vertical[m][line];
        }
    }
    for c in 0..up {
        let (mut both, thickness) = ([Pack::ZERO; SIDES + LINES], a.thickness.values(c)[k]);
        add_product(
            &mut both[..sides + lines],
            &inverse[..(sides + lines) * given],
            &rows.side[c][..given],
        );
        for i in 0..sides {
            x.side[c][i] = thickness * both[i];
        }
        for m in 0..up + 1 {
            let weight = thickness * a.tilt.values(4 * c + m)[k];
            for line in 0..lines {
                lifted[m][line] = weight.mul_add(both[sides + line], lifted[m][line]);
            }
        }
    }
    for line in 0..lines {
        for m in 0..up + 1 {
            let mut sum = Pack::ZERO;
            for n in 0..up + 1 {
                sum += a.own.lines[(line * (up + 1) + m) * (up + 1) + n][k] * lifted[n][line];
            }
            x.vertical[m][line] = sum;
        }
    }
    for c in 0..up {
        let (mut tilted, thickness) = ([Pack::ZERO; LINES], a.thickness.values(c)[k]);
        for m in 0..up + 1 {
            let weight = thickness * a.tilt.values(4 * c + m)[k];
            for line in 0..lines {
                tilted[line] = weight.mul_add(x.vertical[m][line], tilted[line]);
            }
        }
        add_product(&mut x.side[c][..sides], a.own.tilt.as_slice(), &tilted[..lines]);
    }
}

/// rows −= ρ E x, for the pressure rows times ρ
#[helper]
pub fn subtract_flux_terms<T: Real>(
    rows: &mut AtNodes<T>,
    x: &Fluxes<T>,
    a: Read<Momentum<T>>,
    k: Layer,
) {
    let (up, sides, lines, n) = (a.order.up(), a.order.sides(), a.order.lines(), a.order.across());
    for c in 0..up {
        for j in 0..n {
            for axis in 0..2 {
                let mut sums = [Pack::ZERO; POINTS];
                for m in 0..4 {
                    if m < n + 1 {
                        let i = a.order.flux(axis, j, m);
                        let mass = a.own.side_density[c * sides + i][k] * x.side[c][i];
                        for node in 0..3 {
                            sums[node] += mass * a.side_divergence[node][m];
                        }
                    }
                }
                for node in 0..3 {
                    if node < n {
                        rows[c][a.order.line(axis, j, node)] -= sums[node];
                    }
                }
            }
        }
        for line in 0..lines {
            let (mut sum, buoyancy) = (Pack::ZERO, a.own.buoyancy[c * lines + line][k]);
            for m in 0..up + 1 {
                let density = a.own.level_density[m * lines + line][k];
                sum += (density * a.divergence[c][m] + buoyancy * a.to_nodes[c][m])
                    * x.vertical[m][line];
            }
            rows[c][line] -= sum;
        }
    }
}

/// rows −= G Π′
#[helper]
pub fn add_pushes<T: Real>(
    rows: &mut Fluxes<T>,
    exner: &AtNodes<T>,
    a: Read<Momentum<T>>,
    k: Layer,
) {
    let (up, sides, lines, n) = (a.order.up(), a.order.sides(), a.order.lines(), a.order.across());
    for c in 0..up {
        for j in 0..n {
            for axis in 0..2 {
                let mut sums = [Pack::ZERO; POINTS + 1];
                for node in 0..3 {
                    if node < n {
                        for m in 0..4 {
                            sums[m] +=
                                exner[c][a.order.line(axis, j, node)] * a.side_divergence[node][m];
                        }
                    }
                }
                for m in 0..4 {
                    if m < n + 1 {
                        let i = a.order.flux(axis, j, m);
                        rows.side[c][i] =
                            sums[m].mul_add(a.own.side_gradient[c * sides + i][k], rows.side[c][i]);
                    }
                }
            }
        }
    }
    for m in 0..up + 1 {
        for line in 0..lines {
            let mut push = Pack::ZERO;
            for c in 0..up {
                push += exner[c][line] * a.divergence[c][m];
            }
            rows.vertical[m][line] =
                rows.vertical[m][line] + a.own.level_gradient[m * lines + line][k] * push;
        }
    }
}

/// A cell's equations: their rows at first, and the answer after [`solve_cell`].
pub struct Cell<T> {
    /// The momentum rows, which the solve changes.
    pub momentum: Fluxes<T>,
    /// The pressure rows times ρ, and then Π′.
    pub exner: AtNodes<T>,
    /// The fluxes.
    pub fluxes: Fluxes<T>,
}

impl<T: Real> Cell<T> {
    /// Zeros.
    pub const ZERO: Self =
        Self { momentum: Fluxes::ZERO, exner: [[Pack::ZERO; LINES]; POINTS], fluxes: Fluxes::ZERO };
}

/// Finds the fluxes without pressure, the pressure that corrects their mass, and the fluxes with it.
/// `nodes` is the inverse of the cell's Schur complement, by rows.
#[helper]
pub fn solve_cell<T: Real>(
    cell: &mut Cell<T>,
    given: usize,
    a: Read<Momentum<T>>,
    nodes: Read<Many<W3>, T>,
    k: Layer,
) {
    let (up, lines) = (a.order.up(), a.order.lines());
    for stage in 0..2usize {
        solve_momentum(
            &mut cell.fluxes,
            &cell.momentum,
            if stage == 0 { given } else { a.order.sides() },
            a,
            k,
        );
        if stage == 1 {
            break;
        }
        let mut misfit = [[Pack::ZERO; LINES]; POINTS];
        for c in 0..up {
            for line in 0..lines {
                misfit[c][line] = cell.exner[c][line];
            }
        }
        subtract_flux_terms(&mut misfit, &cell.fluxes, a, k);
        let mut entry = 0;
        for c in 0..up {
            for line in 0..lines {
                let mut sum = Pack::ZERO;
                for from in &misfit[..up] {
                    for value in &from[..lines] {
                        sum += nodes[entry][k] * *value;
                        entry += 1;
                    }
                }
                cell.exner[c][line] = sum;
            }
        }
        add_pushes(&mut cell.momentum, &cell.exner, a, k);
    }
}
