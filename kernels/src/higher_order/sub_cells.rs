//! The pressure operator H on sub-cells, its line smoother, and the step down to whole columns.
//!
//! Each node is taken as a cell between the fluxes that flank it, with plain differences in place of Div. H then has
//! seven points, as at lowest order. Below it stands the lowest order's own system, on the mesh of sub-layers.

use super::Order;
use super::coefficients::{Coefficients, Reference};
use super::element::Element;
use super::vectors::many;
use crate::geometry::Geometry;
use crate::linear::red_black::Lumping;
use crate::linear::{Implicit, LinearSystem};
use crate::state::Thermal;
use pilaster::prelude::*;
use pilaster::solver::tridiagonal::factorise;
use std::rc::Rc;

/// Factors of 1/M̊.
#[derive(Debug, Fields)]
pub struct Gains {
    /// For each side flux of a column.
    pub side: Field<Many<PerColumn>>,
    /// For upward fluxes.
    pub vertical: f64,
}

impl Gains {
    /// Those of a lumping, on the mesh of some coefficients.
    pub fn new(a: &Coefficients, lumping: Lumping) -> Self {
        let (mut cosines, mut side) = (Field::unset(a.mesh()), many(a.mesh(), a.order.sides()));
        invoke! {
            skewness(&mut cosines);
            side_gains(&mut side, &cosines, a.order, lumping);
        }
        Self { side, vertical: lumping.vertical_gain }
    }
}

/// The size of the cosine between a column's axes, which is that of its cross terms beside its lumped mass.
#[kernel]
fn skewness(cosine: Write<PerColumn>, column: Column) {
    let [a, b] = column.chart().point(0.5, 0.5).tangents;
    *cosine = a.dot(b).abs() / (a.norm() * b.norm());
}

#[kernel]
fn side_gains(
    gains: Write<Many<PerColumn>>,
    cosine: Cross<PerColumn>,
    order: Order,
    lumping: Lumping,
) {
    for i in 0..order.sides() {
        let other =
            if i < order.rim() { cosine[Face::SIDES[i / order.across()]] } else { cosine.centre() };
        gains[i] = lumping.side_gain / (1.0 + 0.5 * lumping.skew * (cosine.centre() + other));
    }
}

/// H, and the factors of its tridiagonal part L.
#[derive(Debug, Fields)]
pub struct SubCells<T: Real = f64> {
    /// The orders.
    pub order: Order,
    /// Each line's couplings across its four sides.
    side: Field<Many<W3>, T>,
    /// Its row sum, and its couplings below and above.
    column: Field<Many<W3>, T>,
    /// Its three factors.
    line: Field<Many<W3>, T>,
}

impl<T: Real> SubCells<T> {
    /// With 1/M̊ times these gains. It also gives the least share of the row sum in any diagonal, leaving out
    /// the vertical couplings.
    pub fn new(a: &Coefficients, gains: &Gains) -> (Self, f64) {
        let [side, column, line] = [4, 3, 3].map(|count| many(a.mesh(), count * a.order.lines()));
        let mut h = Self { order: a.order, side, column, line };
        let local = couplings(&mut h, a, gains).run();
        (h, local)
    }

    /// The mesh of sub-layers.
    pub fn mesh(&self) -> &Mesh {
        self.line.mesh()
    }
}

/// The row that a line lies in along a side's axis, and its place in that row.
#[inline(always)]
fn place(order: Order, [a, b]: [usize; 2], side: Face) -> (usize, usize, bool) {
    let (row, at) = if side.axis() == 0 { (b, a) } else { (a, b) };
    (row, at, at == side as usize % 2 * (order.across() - 1))
}

#[kernel]
fn couplings<T: Real>(
    h: Write<SubCells<T>>,
    a: Read<Coefficients>,
    gains: Read<Gains>,
    diagonal: Scratch<W3>,
    below: Scratch<W3>,
    above: Scratch<W3>,
    local: Min,
) {
    let order = a.order;
    for line in 0..order.lines() {
        let fluxes = Face::SIDES.map(|side| {
            let (row, at, _) = place(order, [line % order.across(), line / order.across()], side);
            order.flux(side.axis(), row, at + side as usize % 2)
        });
        let (weight, gradient, density) =
            (a.weight.vertical[line], a.gradient.vertical[line], a.density.vertical[line]);
        for k in diagonal.layers() {
            let scale = a.step / a.row.weight[line][k];
            let (outflow, buoyancy) =
                (scale * a.row.outflow[line][k], 0.5f64 * scale * a.row.buoyancy[line][k]);
            let compression = a.row.compression[line][k] / a.row.weight[line][k];
            let mut level = compression;
            for side in 0..4 {
                let i = fluxes[side];
                let coupling =
                    gains.side[i] * outflow * a.weight.side[i][k].powi(2) * a.gradient.side[i][k];
                h.side[4 * line + side][k] = coupling.cast::<T>();
                level += coupling;
            }
            let down = gains.vertical
                * (outflow - buoyancy / density[k])
                * weight[k].powi(2)
                * gradient[k];
            let up = gains.vertical
                * (outflow + buoyancy / density[k + 1])
                * weight[k + 1].powi(2)
                * gradient[k + 1];
            h.column[3 * line][k] = compression.cast::<T>();
            h.column[3 * line + 1][k] = down.cast::<T>();
            h.column[3 * line + 2][k] = up.cast::<T>();
            below[k] = down;
            above[k] = up;
            diagonal[k] = level + down + up;
            local.include(compression / level);
        }
        factorise(diagonal, below, above);
        for k in diagonal.layers() {
            h.line[3 * line][k] = diagonal[k].cast::<T>();
            h.line[3 * line + 1][k] = (diagonal[k] * below[k]).cast::<T>();
            h.line[3 * line + 2][k] = (diagonal[k] * above[k]).cast::<T>();
        }
    }
}

/// The line beyond one side of the line at (a, b), and whether it is in the next column, whose own name for that side is `back`.
#[inline(always)]
fn beyond(order: Order, at: [usize; 2], side: Face, back: Face) -> (usize, bool) {
    let (row, at, is_last) = place(order, at, side);
    match is_last {
        false => (order.line(side.axis(), row, at + 2 * (side as usize % 2) - 1), false),
        true => {
            let theirs = order.facing(side, row, back);
            (order.line(back.axis(), theirs, back as usize % 2 * (order.across() - 1)), true)
        }
    }
}

/// That line's values.
#[inline(always)]
fn beside<'a, T: Real>(
    x: pilaster::dsl::CrossView<'a, Many<W3>, T, 1>,
    order: Order,
    at: [usize; 2],
    side: Face,
) -> pilaster::dsl::View<'a, W3, T> {
    let (line, is_outside) = beyond(order, at, side, x.adjacent_face(side));
    if is_outside { x.at(side).at(line) } else { x.centre().at(line) }
}

/// One colour of a sweep of Gauss–Seidel. Within a column the lines go as the squares of a chessboard.
#[kernel(colour)]
pub fn sweep_lines<T: Real>(
    x: InPlace<Many<W3>, T>,
    b: Read<Many<W3>, T>,
    h: Read<SubCells<T>>,
    work: Scratch<W3, T>,
    colour: Colour,
) {
    let (order, backs) = (h.order, Face::SIDES.map(|side| x.adjacent_face(side)));
    for &at in chessboard(order) {
        let line = order.line(0, at[1], at[0]);
        let near = Face::SIDES.map(|side| beyond(order, at, side, backs[side]));
        for k in b.layers() {
            let mut sum = b[line][k];
            for side in 0..4 {
                let (other, is_outside) = near[side];
                let value = if is_outside { x[Face::SIDES[side]][other][k] } else { x[other][k] };
                sum += h.side[4 * line + side][k] * value;
            }
            work[k] = h.line[3 * line][k] * sum;
        }
        work.substitute(h.line[3 * line + 1].values(), h.line[3 * line + 2].values());
        for k in b.layers() {
            x[line][k] = work[k];
        }
    }
}

#[inline(always)]
fn chessboard(order: Order) -> &'static [[usize; 2]] {
    match order.across() {
        1 => &[[0, 0]],
        2 => &[[0, 0], [1, 1], [1, 0], [0, 1]],
        _ => &[[0, 0], [2, 0], [0, 2], [2, 2], [1, 1], [1, 0], [0, 1], [2, 1], [1, 2]],
    }
}

/// x = ω L⁻¹ b
#[kernel]
pub fn solve_lines<T: Real>(
    x: Write<Many<W3>, T>,
    b: Read<Many<W3>, T>,
    h: Read<SubCells<T>>,
    weight: T,
    work: Scratch<W3, T>,
) {
    for line in 0..x.count() {
        for k in x.layers() {
            work[k] = h.line[3 * line][k] * b[line][k];
        }
        work.substitute(h.line[3 * line + 1].values(), h.line[3 * line + 2].values());
        for k in x.layers() {
            x[line][k] = weight * work[k];
        }
    }
}

/// y = x + ω L⁻¹ (b − H x), as (1 − ω) x + ω L⁻¹ (b + the neighbours' pull)
#[kernel]
pub fn relax_lines<T: Real>(
    y: Write<Many<W3>, T>,
    x: Cross<Many<W3>, T>,
    b: Read<Many<W3>, T>,
    h: Read<SubCells<T>>,
    weight: T,
    work: Scratch<W3, T>,
) {
    let order = h.order;
    for row in 0..order.across() {
        for a in 0..order.across() {
            let line = order.line(0, row, a);
            let near = Face::SIDES.map(|side| beside(x, order, [a, row], side));
            for k in y.layers() {
                let mut sum = b[line][k];
                for side in 0..4 {
                    sum += h.side[4 * line + side][k] * near[side][k];
                }
                work[k] = h.line[3 * line][k] * sum;
            }
            work.substitute(h.line[3 * line + 1].values(), h.line[3 * line + 2].values());
            for k in y.layers() {
                y[line][k] = (1.0 - weight) * x.centre()[line][k] + weight * work[k];
            }
        }
    }
}

/// Gives H x, or else adds up b − H x over each column's lines. It works on differences, since near the ground
/// single precision could not carry a row's sum beside its diagonal.
#[kernel]
pub fn pressure_rows<T: Real>(
    y: Option<Write<Many<W3>, T>>,
    coarse: Option<Write<W3, T>>,
    x: Cross<Many<W3>, T>,
    b: Read<Many<W3>, T>,
    h: Read<SubCells<T>>,
    work: Scratch<W3, T>,
    total: Scratch<W3, T>,
) {
    let order = h.order;
    for row in 0..order.across() {
        for a in 0..order.across() {
            let line = order.line(0, row, a);
            let (own, near) =
                (x.centre()[line], Face::SIDES.map(|side| beside(x, order, [a, row], side)));
            for k in b.layers() {
                let mut sum = h.column[3 * line][k] * own[k]
                    + h.column[3 * line + 1][k] * (own[k] - own[k - 1])
                    + h.column[3 * line + 2][k] * (own[k] - own[k + 1]);
                for side in 0..4 {
                    sum += h.side[4 * line + side][k] * (own[k] - near[side][k]);
                }
                work[k] = sum;
                total[k] += b[line][k] - sum;
            }
            if let Some(y) = y {
                for k in b.layers() {
                    y[line][k] = work[k];
                }
            }
        }
    }
    if let Some(coarse) = coarse {
        for k in b.layers() {
            coarse[k] = total[k];
        }
    }
}

/// Adds a column's value to each of its lines.
#[kernel]
pub fn add_to_lines<T: Real>(x: Inc<Many<W3>, T>, coarse: Read<W3, T>) {
    for line in 0..x.count() {
        for k in x.layers() {
            x[line][k] += coarse[k];
        }
    }
}

#[kernel]
fn mean_of_lines<S: Columnar>(mean: Inc<S>, x: Read<Many<S>>, weights: &[f64]) {
    for line in 0..x.count() {
        for k in mean.extent() {
            mean[k] += weights[line] * x[line][k];
        }
    }
}

/// The lowest-order system whose cells each join the sub-cells of one sub-layer of a column.
pub fn joined(element: &Element, air: &Reference, t: Implicit) -> Rc<LinearSystem> {
    let (mesh, up) = (air.density.mesh(), &element.up);
    let (mut geometry, mut mean) = (Geometry::new(mesh, Vec3::default()), Thermal::zeros(mesh));
    // A level's lumped mass is its Lobatto weight, and not half of each sub-layer beside it. This is the
    // share of each sub-layer that goes to the level below it.
    let lower = |c: usize| {
        let lobatto: f64 = (0..=c).map(|m| up.integral(|zeta| up.phi(m, zeta))).sum();
        (lobatto - up.weights[..c].iter().sum::<f64>()) / up.weights[c]
    };
    let mut next = Some(&mut geometry);
    while let Some(level) = next.map(|it| Rc::get_mut(it).expect("it is new")) {
        level.mass = Profile::of_layers(&level.mesh, |_, k| {
            let ([bottom, cross, top], share) =
                (level.layers[k].mass, lower(k % element.order.up()));
            [share, 0.0, 1.0 - share].map(|it| it * (bottom + 2.0 * cross + top))
        });
        next = level.coarser.as_mut();
    }
    let weights = &element.line_weights[..];
    invoke! {
        mean_of_lines(&mut mean.density, &air.density, weights);
        mean_of_lines(&mut mean.theta, &air.theta, weights);
        mean_of_lines(&mut mean.exner, &air.exner, weights);
    }
    LinearSystem::new(&geometry, mean, t)
}
