//! Hybridisation by columns: only side fluxes are broken, so only side faces have traces.
//!
//! Given those, a column's system can be solved alone. Each cell's side fluxes and Π′ follow from its
//! two upward fluxes w, which leaves a tridiagonal system for w:
//!
//! ```text
//! Π′ = Σ ω λ + e₀ w[k] − e₁ w[k + 1]        F = Δ K⁻¹ (g (Π′ − λ) − t d (τ₀ w[k] + τ₁ w[k + 1]))
//! ```
//!
//! The stiff vertical direction is thus solved exactly, and what is left suits single precision. Over a
//! ground, each cell's shear takes the place of the last term.

use super::cell::over_sides;
use super::sloping::{Drive, Response, SlopeInverse, Tilts, respond};
use crate::geometry::records::{Ends, ShearFactors};
use crate::linear::lines::substitute;
use crate::state::Mixed;
use crate::terms::{CellShear, Shear};
use Bank::{Ahead, Behind};
use pilaster::prelude::*;

/// Every column's system, factorised. Its pressure rows are times the density.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct ColumnSystems<T: Real = f32> {
    /// Each column's t K⁻ᵀ d.
    pub turning: Field<PerColumn, [T; 4]>,
    /// For each edge and bank, the face's row of K⁻¹ and its entry of t K⁻¹ d.
    pub rows: Field<PerEdge, [[T; 5]; 2]>,
    /// Each layer's Δ, and its tilts τ at its bottom and top.
    pub layer: Profile<[T; 3]>,
    /// g = t c_p θ on side faces.
    pub gradient: Field<TraceH, T>,
    /// The factors.
    pub factors: Factors<T>,
    /// The reciprocal of the diagonal that the trace operator would have if Π′ were fixed.
    pub side_inverse: Field<TraceH, T>,
    /// What a face's unbalanced flux adds to the norm of the weighted mixed residual, roughly.
    pub weight: Field<TraceH, T>,
    /// Over a ground, each column's part of the cells' responses.
    pub(super) slopes: Option<Field<PerColumn, SlopeInverse<T>>>,
    /// Likewise, each edge's two entries of K⁻¹ ĝ.
    pub(super) edge_slopes: Option<Field<PerEdge, [T; 2]>>,
    /// Likewise, the factor of each cell's vertical mass matrix.
    pub(super) stiffness: Option<Field<W3, T>>,
    pub(super) shear_factors: Profile<ShearFactors<T>>,
}

bundle! {
    /// The part that needs a solve.
    pub struct Factors<T> {
        /// ω
        pub weights: Field<Multi<W3, 4>, T>,
        /// e
        pub lift: Field<Multi<W3, 2>, T>,
        /// The factor by which the pressure row's right-hand side enters Π′.
        pub source: Field<W3, T>,
        /// t c_p θ on each level.
        pub gradient: Field<Wtheta, T>,
        /// The factors of the system for w. They are zero at the ground and the lid.
        pub line: Field<Multi<W2V, 3>, T>,
        /// t ρ, which turns a flux into a mass.
        pub mass: Field<W3, T>,
    }
}

/// What [`respond`] gives for a cell whose sides are pushed so.
#[helper]
fn response<T: Real>(
    a: Read<ColumnSystems<T>>,
    push: [T; 4],
    w: Packs<Ends<T>>,
    k: Layer,
) -> Packs<Response<T>> {
    let (Some([rise, _, products]), Some(stiffness)) = (a.slopes, a.stiffness) else {
        return Response { lift: T::ZERO, force: T::ZERO, on_bottom: T::ZERO, on_top: T::ZERO };
    };
    let [thickness, bottom, top] = a.layer[k];
    let drive = Drive {
        turning: thickness * over_sides(a.turning, push),
        rise: thickness * over_sides(rise, push),
    };
    respond(products, Tilts { thickness, bottom, top }, a.shear_factors[k], stiffness[k], drive, w)
}

/// The shear of each cell of the columns that have been solved, with any right-hand side of their side faces.
#[kernel]
pub fn solved_shear<T: Real>(
    shear: Write<Multi<W3, 2>, T>,
    vertical: Read<W2V, T>,
    exner: Read<W3, T>,
    traces: Read<TraceH, T>,
    rhs: Option<Read<W2H, T>>,
    a: Read<ColumnSystems<T>>,
) {
    for k in shear.layers() {
        let mut push = Face::SIDES.map(|side| a.gradient[side][k] * (exner[k] - traces[side][k]));
        if let Some(rhs) = rhs {
            push = Face::SIDES.map(|side| 0.5 * rhs[side][k] + push[side]);
        }
        let w = Ends { bottom: vertical[k], top: vertical[k + 1] };
        let Response { lift, force, .. } = response(a, push, w, k);
        shear[k] = CellShear { lift, force }.into();
    }
}

/// A cell's Π′ if w were zero, and what then pushes its bottom and its top upwards.
#[derive(Clone, Copy, Record)]
struct Closed<V> {
    exner: V,
    bottom: V,
    top: V,
}

#[helper]
fn closed<T: Real>(
    a: Read<ColumnSystems<T>>,
    traces: [T; 4],
    source: T,
    k: Layer,
) -> Packs<Closed<T>> {
    let ([thickness, bottom, top], [w, e, s, n]) = (a.layer[k], a.factors.weights[k]);
    let exner = source + w * traces[0] + e * traces[1] + s * traces[2] + n * traces[3];
    let push = Face::SIDES.map(|side| a.gradient[side][k] * (exner - traces[side]));
    if a.slopes.is_some() {
        let Response { on_bottom, on_top, .. } =
            response(a, push, Ends { bottom: 0.0, top: 0.0 }, k);
        return Closed {
            exner,
            bottom: -on_bottom - a.factors.gradient[k] * exner,
            top: a.factors.gradient[k + 1] * exner - on_top,
        };
    }
    let turning = thickness * over_sides(a.turning, push);
    Closed {
        exner,
        bottom: (bottom * turning) - a.factors.gradient[k] * exner,
        top: top * turning + a.factors.gradient[k + 1] * exner,
    }
}

/// Stores w, and adds its part to Π′.
#[helper]
fn open<T: Real>(
    vertical: Write<W2V, T>,
    exner: Write<W3, T>,
    at_rest: Scratch<W3, T>,
    w: Scratch<W2V, T>,
    a: Read<ColumnSystems<T>>,
) {
    for k in w.levels() {
        let [bottom, top] = a.factors.lift[k];
        exner[k] = at_rest[k] + bottom * w[k] - top * w[k + 1];
        vertical[k] = w[k];
    }
}

/// Each column's w and Π′, for these traces.
#[kernel(specialise)]
pub fn solve_columns<T: Real>(
    vertical: Write<W2V, T>,
    exner: Write<W3, T>,
    traces: Read<TraceH, T>,
    a: Read<ColumnSystems<T>>,
    at_rest: Scratch<W3, T>,
    w: Scratch<W2V, T>,
    tops: Scratch<W3, T>,
) {
    for k in exner.layers() {
        let cell = closed(a, Face::SIDES.map(|side| traces[side][k]), 0.0, k);
        at_rest[k] = cell.exner;
        w[k] = cell.bottom;
        tops[k] = cell.top;
    }
    for k in w.levels() {
        w[k] = a.factors.line[0][k] * (w[k] + tops[k - 1]);
    }
    substitute(w, a.factors.line[1], a.factors.line[2]);
    open(vertical, exner, at_rest, w, a);
}

/// The same with a right-hand side. Each column takes half of a side face's.
#[kernel(specialise)]
pub fn solve_driven_columns<T: Real>(
    vertical: Write<W2V, T>,
    exner: Write<W3, T>,
    traces: Read<TraceH, T>,
    rhs: Read<Mixed<T>>,
    a: Read<ColumnSystems<T>>,
    at_rest: Scratch<W3, T>,
    w: Scratch<W2V, T>,
    tops: Scratch<W3, T>,
) {
    for k in exner.layers() {
        let pushed = Face::SIDES
            .map(|side| traces[side][k] - 0.5 * rhs.flux.side[side][k] / a.gradient[side][k]);
        let cell = closed(a, pushed, a.factors.source[k] * rhs.exner[k], k);
        at_rest[k] = cell.exner;
        w[k] = cell.bottom + rhs.flux.vertical[k];
        tops[k] = cell.top;
    }
    for k in w.levels() {
        w[k] = a.factors.line[0][k] * (w[k] + tops[k - 1]);
    }
    substitute(w, a.factors.line[1], a.factors.line[2]);
    open(vertical, exner, at_rest, w, a);
}

/// What the columns' solves give.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Solved<T: Real = f32> {
    /// w
    pub vertical: Field<W2V, T>,
    /// Π′
    pub exner: Field<W3, T>,
    /// Over a ground, the cells' shear.
    pub shear: Option<Field<Multi<W3, 2>, T>>,
}

impl<T: Real> Solved<T> {
    /// With no values yet.
    pub fn unset(mesh: &Mesh) -> Self {
        Self {
            vertical: Field::unset(mesh),
            exner: Field::unset(mesh),
            shear: mesh.has_ground().then(|| Shear::unset(mesh)),
        }
    }
}

/// The flux out of one bank's cell through the edge, over Δ.
#[helper]
fn outflow<T: Real>(
    a: Both<ColumnSystems<T>>,
    traces: Both<TraceH, T>,
    x: Both<Solved<T>>,
    bank: Bank,
    k: Layer,
) -> T {
    let ([w, e, s, n, turning], [_, bottom, top]) = (a.rows[bank], a.layer[k]);
    let push = Face::SIDES
        .map(|side| a.gradient[bank][side][k] * (x.exner[bank][k] - traces[bank][side][k]));
    if let (Some(shear), Some(slopes)) = (x.shear, a.edge_slopes) {
        let CellShear { lift, force } = CellShear::from(shear[bank][k]);
        return over_sides([w, e, s, n], push) - turning * lift - slopes[bank] * force;
    }
    let lift = bottom * x.vertical[bank][k] + top * x.vertical[bank][k + 1];
    over_sides([w, e, s, n], push) - turning * lift
}

/// What a right-hand side adds to that.
#[helper]
fn driven_outflow<T: Real>(
    a: Both<ColumnSystems<T>>,
    rhs: Both<W2H, T>,
    bank: Bank,
    k: Layer,
) -> T {
    let [w, e, s, n, _] = a.rows[bank];
    0.5 * over_sides([w, e, s, n], Face::SIDES.map(|side| rhs[bank][side][k]))
}

/// y = S λ: minus the sum of each face's outward fluxes
#[kernel(edges, specialise)]
pub fn side_trace_rows<T: Real>(
    y: Write<TraceH, T>,
    traces: Both<TraceH, T>,
    x: Both<Solved<T>>,
    a: Both<ColumnSystems<T>>,
) {
    for k in y.layers() {
        y[k] =
            -a.layer[k][0] * (outflow(a, traces, x, Behind, k) + outflow(a, traces, x, Ahead, k));
    }
}

/// b = the sum of each face's outward fluxes, and `flux` their mean, with a right-hand side. It gives
/// the weighted sum of b².
#[kernel(edges, specialise)]
pub fn driven_sides<T: Real>(
    b: Write<TraceH, T>,
    flux: Write<W2H, T>,
    traces: Both<TraceH, T>,
    x: Both<Solved<T>>,
    rhs: Both<W2H, T>,
    a: Both<ColumnSystems<T>>,
    edge: Edge,
    squared: Sum<T>,
) {
    let share = if edge.is_wall() { T::ZERO } else { T::of(0.5) };
    for k in b.layers() {
        let behind = outflow(a, traces, x, Behind, k) + driven_outflow(a, rhs, Behind, k);
        let ahead = outflow(a, traces, x, Ahead, k) + driven_outflow(a, rhs, Ahead, k);
        let unbalanced = a.layer[k][0] * (behind + ahead);
        b[k] = unbalanced;
        flux[k] = share * a.layer[k][0] * (behind - ahead);
        squared += (a.weight[k] * unbalanced) * (a.weight[k] * unbalanced);
    }
}

/// The mass that the unbalanced fluxes r bring to each cell.
#[kernel]
pub fn restrict_sides<T: Real>(
    mass: Write<W3, T>,
    r: Read<TraceH, T>,
    a: Read<ColumnSystems<T>>,
    column: Column,
) {
    let share = Face::SIDES.map(|side| T::of(if column.is_wall(side) { 1.0 } else { 0.5 }));
    for k in mass.layers() {
        mass[k] = a.factors.mass[k] * over_sides(share, Face::SIDES.map(|side| r[side][k]));
    }
}

/// y = λ + ω D⁻¹ (b − y), where y holds S λ
#[kernel(edges)]
pub fn relax_sides<T: Real>(
    y: ReadWrite<TraceH, T>,
    traces: Read<TraceH, T>,
    b: Read<TraceH, T>,
    inverse: Read<TraceH, T>,
    weight: T,
) {
    for k in y.layers() {
        y[k] = traces[k] + weight * inverse[k] * (b[k] - y[k]);
    }
}
