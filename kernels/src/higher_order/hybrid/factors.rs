//! Factorising each cell's equations, and the smoother's part of the trace matrix.

use super::cell::{Cell, FluxFactors, Momentum};
use super::cell::{add_pushes, solve_cell, solve_momentum, subtract_flux_terms};
use crate::higher_order::Order;
use crate::higher_order::coefficients::Coefficients;
use crate::higher_order::element::{Element, outwards, table};
use crate::higher_order::order::{LINES, POINTS};
use crate::higher_order::vectors::{fold, many};
use pilaster::prelude::*;
use std::ops::{Div, Mul, Sub};

/// All that the solve of each cell needs.
#[derive(Debug, Fields)]
pub struct Cells<T: Real = f64> {
    /// The factors of its momentum equations.
    pub momentum: Momentum<T>,
    /// The inverse of its Schur complement, by rows.
    pub nodes: Field<Many<W3>, T>,
    /// Its share of the levels at its bottom and top, which is nothing at the ground and the lid.
    pub shares: Profile<[T; 2]>,
}

impl<T: Real> Cells<T> {
    fn blank(mesh: &Mesh, element: &Element) -> Self {
        let (order, direction) = (element.order, &element.up);
        let (up, sides, lines) = (order.up(), order.sides(), order.lines());
        let own = FluxFactors {
            inverse: many(mesh, (sides + lines) * sides),
            tilt: many(mesh, sides * lines),
            lines: many(mesh, lines * (up + 1) * (up + 1)),
            side_gradient: many(mesh, sides * up),
            level_gradient: many(mesh, lines * (up + 1)),
            side_density: many(mesh, sides * up),
            level_density: many(mesh, lines * (up + 1)),
            buoyancy: many(mesh, order.nodes()),
        };
        let momentum = Momentum {
            order,
            own,
            thickness: Profile::of_layers(mesh, |_, k| {
                table(up, |c, _| element.thickness(k, c)).map(|row| row[0])
            }),
            tilt: Profile::of_layers(mesh, |_, k| flat(table(up, |c, m| element.tilt(k, c, m)))),
            side_divergence: element.side_divergence(),
            divergence: table(up, |c, m| direction.divergence(c, m)),
            to_nodes: table(up, |c, m| direction.phi(m, direction.nodes[c])),
        };
        let shares = Profile::of_layers(mesh, |levels, k| {
            [k > 0, k + 1 < levels.layers()].map(|is_shared| T::of(0.5 * f64::from(is_shared)))
        });
        Self { momentum, nodes: many(mesh, order.nodes() * order.nodes()), shares }
    }

    /// The mesh of the cells.
    pub fn mesh(&self) -> &Mesh {
        self.nodes.mesh()
    }
}

fn flat<T: Copy>(table: [[T; POINTS + 1]; POINTS]) -> [T; POINTS * (POINTS + 1)] {
    std::array::from_fn(|i| table.as_flattened()[i])
}

impl Cells {
    /// On the mesh of the cells, from the coefficients and the stiffness on the sub-layers. `turning` is 2 t Ω.
    pub fn new(
        mesh: &Mesh,
        element: &Element,
        a: &Coefficients,
        stiffness: &Field<Many<W3>>,
        turning: Vec3,
    ) -> Self {
        let (order, up, mut cells) =
            (element.order, element.order.up(), Self::blank(mesh, element));
        let [mut outflow, mut compression, mut folded] =
            [(); 3].map(|()| many(mesh, order.nodes()));
        let mut drag = many(mesh, order.lines());
        let mass = std::array::from_fn(|c| {
            let entry = |k, m: usize, n| {
                if c < up && m.max(n) <= up { element.mass(k, c, [m, n]) } else { 0.0 }
            };
            Profile::of_layers(mesh, |_, k| std::array::from_fn(|i| entry(k, i / 4, i % 4)))
        });
        let Momentum { own, thickness, tilt, .. } = &mut cells.momentum;
        invoke! {
            fold(&mut own.side_gradient, &a.gradient.side, up);
            fold(&mut own.level_gradient, &a.gradient.vertical, up);
            fold(&mut own.side_density, &a.density.side, up);
            fold(&mut own.level_density, &a.density.vertical, up);
            fold(&mut own.buoyancy, &a.row.buoyancy, up);
            fold(&mut compression, &a.row.compression, up);
            fold(&mut outflow, &a.row.outflow, up);
            fold(&mut folded, stiffness, up);
            divide_by(&mut own.buoyancy, &outflow);
            divide_by(&mut compression, &outflow);
            invert_sides(&mut own.inverse, &mut own.tilt, &mut drag, element, turning);
            invert_lines(&mut own.lines, &folded, &drag, &Layers { mass, thickness: thickness.clone(), tilt: tilt.clone() }, order);
        }
        invoke! { invert_nodes(&mut cells.nodes, &cells.momentum, &compression); }
        cells
    }

    /// The same in single precision.
    pub fn rounded(&self, element: &Element) -> Cells<f32> {
        let mut cells = Cells::blank(self.mesh(), element);
        invoke! {
            convert(&mut cells.momentum.own, &self.momentum.own);
            convert(&mut cells.nodes, &self.nodes);
        }
        cells
    }
}

/// Inverts a matrix of so many rows in place, by Gauss–Jordan elimination. It needs no pivoting, since the
/// symmetric part of each of our matrices is positive definite, or nearly so.
#[inline(always)]
fn invert<V>(matrix: &mut [V], size: usize, [zero, one]: [V; 2])
where
    V: Copy + Mul<Output = V> + Sub<Output = V> + Div<Output = V>,
{
    for pivot in 0..size {
        let (before, rest) = matrix[..size * size].split_at_mut(pivot * size);
        let (own, after) = rest.split_at_mut(size);
        let scale = one / std::mem::replace(&mut own[pivot], one);
        for entry in own.iter_mut() {
            *entry = *entry * scale;
        }
        for rows in [before, after] {
            for row in rows.chunks_exact_mut(size) {
                let factor = std::mem::replace(&mut row[pivot], zero);
                for (entry, &term) in row.iter_mut().zip(&*own) {
                    *entry = *entry - factor * term;
                }
            }
        }
    }
}

/// Gives the two matrices of [`FluxFactors`], and the diagonal of t² dᵀ K⁻¹ d.
#[kernel]
fn invert_sides(
    inverse: Write<Many<PerColumn>>,
    tilt: Write<Many<PerColumn>>,
    drag: Write<Many<PerColumn>>,
    column: Column,
    element: &Element,
    turning: Vec3,
) {
    let (sides, lines) = (element.order.sides(), element.order.lines());
    let mut found = element.matrices(&column.chart(), turning);
    invert(&mut found.block, sides, [0.0, 1.0]);
    for j in 0..sides {
        for i in 0..sides {
            inverse[j * (sides + lines) + i] = found.block[j * sides + i];
        }
    }
    for line in 0..lines {
        let (d, mut own) = (&found.tilt[line * sides..][..sides], 0.0);
        for j in 0..sides {
            let left: f64 = (0..sides).map(|i| d[i] * found.block[j * sides + i]).sum();
            let right: f64 = (0..sides).map(|i| found.block[i * sides + j] * d[i]).sum();
            inverse[j * (sides + lines) + sides + line] = left;
            tilt[line * sides + j] = -right;
            own += left * d[j];
        }
        drag[line] = own;
    }
}

/// What T needs of each layer.
#[derive(Fields)]
struct Layers {
    /// v for each Gauss point, as a 4×4 matrix.
    mass: [Profile<[f64; 16]>; POINTS],
    thickness: Profile<[f64; POINTS]>,
    tilt: Profile<[f64; POINTS * (POINTS + 1)]>,
}

#[kernel]
fn invert_lines(
    inverse: Write<Many<W3>>,
    stiffness: Read<Many<W3>>,
    drag: Read<Many<PerColumn>>,
    layers: Read<Layers>,
    order: Order,
) {
    let (size, lines) = (order.up() + 1, order.lines());
    for line in 0..lines {
        let own_drag = drag[line];
        for k in inverse.layers() {
            let mut matrix = [Pack::ZERO; 16];
            for c in 0..order.up() {
                let (own, tilted) =
                    (stiffness[c * lines + line][k], own_drag * layers.thickness.values(c)[k]);
                for m in 0..size {
                    for n in 0..size {
                        let tilts =
                            layers.tilt.values(4 * c + m)[k] * layers.tilt.values(4 * c + n)[k];
                        matrix[m * size + n] +=
                            own * layers.mass[c].values(4 * m + n)[k] + tilted * tilts;
                    }
                }
            }
            invert(&mut matrix, size, [Pack::ZERO, Pack::splat(1.0)]);
            for i in 0..size * size {
                inverse[line * size * size + i][k] = matrix[i];
            }
        }
    }
}

/// Finds each column of the Schur complement from the fluxes that one node's pressure drives, and inverts it.
#[kernel]
fn invert_nodes(inverse: Write<Many<W3>>, a: Read<Momentum<f64>>, compression: Read<Many<W3>>) {
    let (size, lines) = (a.order.nodes(), a.order.lines());
    for k in inverse.layers() {
        let mut matrix = [Pack::ZERO; (LINES * POINTS).pow(2)];
        for from in 0..size {
            let (mut cell, mut rows) = (Cell::ZERO, [[Pack::ZERO; LINES]; POINTS]);
            cell.exner[from / lines][from % lines] = Pack::splat(-1.0);
            add_pushes(&mut cell.momentum, &cell.exner, a, k);
            solve_momentum(&mut cell.fluxes, &cell.momentum, a.order.sides(), a, k);
            subtract_flux_terms(&mut rows, &cell.fluxes, a, k);
            for c in 0..a.order.up() {
                for line in 0..lines {
                    matrix[(c * lines + line) * size + from] = rows[c][line];
                }
            }
            matrix[from * size + from] += compression[from][k];
        }
        invert(&mut matrix, size, [Pack::ZERO, Pack::splat(1.0)]);
        for i in 0..size * size {
            inverse[i][k] = matrix[i];
        }
    }
}

bundle! {
    /// D⁻¹, where D is the diagonal of S on side traces, and its tridiagonal block on each line's level traces.
    pub struct Smoother<T> {
        /// The reciprocal of that diagonal.
        pub side: Field<Many<TraceH>, T>,
        /// The three factors of each line.
        pub lines: Field<Many<TraceV>, T>,
    }
}

impl<T: Real> Smoother<T> {
    /// Works it out in double precision.
    pub fn new(cells: &Cells) -> Self {
        let (mesh, order) = (cells.mesh(), cells.momentum.order);
        let (traces, lines) = (order.across() * order.up(), order.lines());
        let mut exact = Smoother { side: many(mesh, traces), lines: many(mesh, 3 * lines) };
        let mut smoother = Self { side: many(mesh, traces), lines: many(mesh, 3 * lines) };
        let (mut sides, mut ends) = (many(mesh, order.rim() * order.up()), many(mesh, 4 * lines));
        invoke! {
            own_responses(&mut sides, &mut ends, cells);
            add_diagonals(&mut exact.side, &sides, order);
            reciprocal(&mut exact.side, 1.0);
            factorise_levels(&mut exact.lines, &ends);
            convert(&mut smoother, &exact);
        }
        smoother
    }
}

/// A cell's part of S: each side trace with itself, and each line's bottom and top with both.
#[kernel]
fn own_responses(sides: Write<Many<W3>>, ends: Write<Many<W3>>, cells: Read<Cells>) {
    let (order, a) = (cells.momentum.order, cells.momentum);
    let (up, rim, lines) = (order.up(), order.rim(), order.lines());
    for k in sides.layers() {
        for trace in 0..rim * up + 2 * lines {
            let (mut cell, is_side) = (Cell::ZERO, trace < rim * up);
            let (c, i) = (trace / rim, trace % rim);
            let end = trace.saturating_sub(rim * up);
            let (line, m) = (end / 2, end % 2 * up);
            if is_side {
                cell.momentum.side[c][i] = a.own.side_gradient[c * order.sides() + i][k];
            } else {
                cell.momentum.vertical[m][line] =
                    outwards(m) * a.own.level_gradient[m * lines + line][k];
            }
            solve_cell(&mut cell, if is_side { rim } else { 0 }, a, cells.nodes, k);
            if is_side {
                sides[trace][k] = cell.fluxes.side[c][i];
            } else {
                ends[2 * end][k] = -cell.fluxes.vertical[0][line];
                ends[2 * end + 1][k] = cell.fluxes.vertical[up][line];
            }
        }
    }
}

#[kernel]
fn add_diagonals(diagonal: Inc<Many<TraceH>>, own: Read<Many<W3>>, column: Column, order: Order) {
    let n = order.across();
    for trace in 0..own.count() {
        let (c, side) = (trace / order.rim(), Face::SIDES[trace / n % 4]);
        let datum = c * n + order.datum(column, side, trace % n);
        for k in own.layers() {
            diagonal[datum][side][k] += own[trace][k];
        }
    }
}

/// Thomas's algorithm on the levels. `ends` has, for each line, the responses of its bottom and its top to its
/// bottom trace, and then to its top trace.
#[kernel]
fn factorise_levels(factors: Write<Many<TraceV>>, ends: Read<Many<W3>>) {
    let layers = ends.layer_count();
    for line in 0..ends.count() / 4 {
        let entry =
            |which: usize, k: usize| if k < layers { ends[4 * line + which][k] } else { 0.0 };
        let mut carried = 0.0;
        for k in 0..layers + 1 {
            let (below, above) = (-entry(1, k.wrapping_sub(1)), -entry(2, k));
            let pivot = 1.0 / (entry(0, k) + entry(3, k.wrapping_sub(1)) - below * carried);
            carried = pivot * above;
            factors[3 * line][k] = pivot;
            factors[3 * line + 1][k] = pivot * below;
            factors[3 * line + 2][k] = carried;
        }
    }
}
