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

use super::cell::{over_sides, pressure_row_on_faces, vertical_block};
use super::sloping::{SlopeInverse, invert_slopes, respond};
use super::{SideInverse, invert_sides};
use crate::constants::HEAT_CAPACITY;
use crate::linear::LinearSystem;
use crate::linear::lines::{factorise, substitute};
use crate::linear::mixed::squared_pressure_weight;
use crate::state::Mixed;
use crate::terms::{Shear, both_cells};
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
    slopes: Option<Field<PerColumn, SlopeInverse<T>>>,
    /// Likewise, each edge's two entries of K⁻¹ ĝ.
    edge_slopes: Option<Field<PerEdge, [T; 2]>>,
    /// Likewise, the factor of each cell's vertical mass matrix.
    stiffness: Option<Field<W3, T>>,
    shear_factors: Profile<[T; 5]>,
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

impl<T: Real> ColumnSystems<T> {
    /// Factorises them. On several ranks the mesh needs a halo two columns deep.
    pub fn new(system: &LinearSystem) -> Self {
        let (mesh, geometry) = (system.mesh(), &system.geometry);
        let mut sides = Field::unset(mesh);
        let mut a = Self {
            turning: Field::unset(mesh),
            rows: Field::unset(mesh),
            layer: geometry
                .profile(|layer| [layer.thickness, layer.tilt[0], layer.tilt[1]].map(T::of)),
            gradient: Field::unset(mesh),
            factors: Factors::unset(mesh),
            side_inverse: Field::zeros(mesh),
            weight: Field::zeros(mesh),
            slopes: None,
            edge_slopes: None,
            stiffness: None,
            shear_factors: geometry.shear_factors(),
        };
        invoke! { invert_sides(&mut sides, &geometry.columns, system.implicit.momentum); }
        let slopes = geometry.relief.as_deref().map(|relief| {
            let (mut exact, rounded) = (Field::unset(mesh), a.slopes.insert(Field::unset(mesh)));
            let (edges, stiffness) = (a.edge_slopes.insert(Field::unset(mesh)), a.stiffness.insert(Field::unset(mesh)));
            invoke! {
                invert_slopes(rounded, &mut exact, &sides, &geometry.columns, relief, system.implicit.momentum);
                edge_slopes(edges, &exact);
                convert(stiffness, &system.stiffness);
            }
            exact
        });
        invoke! {
            turnings(&mut a.turning, &sides);
            factorise_columns(&mut a.factors, &sides, slopes.as_ref(), system);
            edge_coefficients(&mut a.rows, &mut a.gradient, &sides, system);
            add_side_scales(&mut a.side_inverse, &mut a.weight, &sides, &a.gradient, system);
            finish_side_scales(&mut a.side_inverse, &mut a.weight);
        }
        a
    }
}

#[kernel(edges)]
fn edge_coefficients<T: Number>(
    rows: Write<PerEdge, [[T; 5]; 2]>,
    gradient: Write<TraceH, T>,
    sides: Both<PerColumn, SideInverse<f64>>,
    system: Both<LinearSystem>,
    edge: Edge,
) {
    let [behind, ahead] = Bank::BOTH.map(|bank| {
        let (inverse, own) = (sides[bank], edge.face(bank) as usize % 4);
        let [w, e, s, n] = inverse[own];
        [w, e, s, n, inverse[4][own]].map(T::of)
    });
    *rows = [behind, if edge.is_wall() { [T::ZERO; 5] } else { ahead }];
    for k in gradient.layers() {
        let theta = both_cells(system.mean_theta, k);
        gradient[k] = (0.5 * system.implicit.momentum * HEAT_CAPACITY * theta).cast::<T>();
    }
}

#[kernel(edges)]
fn edge_slopes<T: Number>(
    entries: Write<PerEdge, [T; 2]>,
    slopes: Both<PerColumn, SlopeInverse<f64>>,
    edge: Edge,
) {
    let [behind, ahead] = Bank::BOTH.map(|bank| T::of(slopes[bank][1][edge.face(bank)]));
    *entries = [behind, if edge.is_wall() { T::ZERO } else { ahead }];
}

#[kernel]
fn turnings<T: Number>(
    turning: Write<PerColumn, [T; 4]>,
    sides: Read<PerColumn, SideInverse<f64>>,
) {
    *turning = sides[5].map(T::of);
}

#[kernel(specialise)]
fn factorise_columns<T: Number>(
    a: Write<Factors<T>>,
    sides: Read<PerColumn, SideInverse<f64>>,
    slopes: Option<Read<PerColumn, SlopeInverse<f64>>>,
    system: Cross<LinearSystem>,
    diagonal: Scratch<W2V>,
    below: Scratch<W2V>,
    above: Scratch<W2V>,
    from_top: Scratch<W3>,
    to_top: Scratch<W3>,
) {
    let (scale, theta) = (system.implicit.momentum * HEAT_CAPACITY, system.mean_theta);
    for k in from_top.layers() {
        let (thickness, [_, bottom, top]) =
            (system.geometry.thickness[k], system.geometry.side_factors[k]);
        let g = Face::SIDES.map(|side| 0.5 * scale * (theta[k] + theta[side][k]));
        let ([w, e, s, n, down, up], compression) = pressure_row_on_faces(system, k);
        let mut row = Face::SIDES.map(|side| {
            over_sides(
                [sides[0][side], sides[1][side], sides[2][side], sides[3][side]],
                [w, e, s, n],
            )
        });
        let (tilted, turned) =
            (thickness * over_sides(sides[4], [w, e, s, n]), thickness * over_sides(sides[5], g));
        // For a unit of each w: what the sides take from the pressure row, and the forces on the bottom and the top.
        let mut taken = [tilted * bottom, tilted * top];
        let [lower, cross, upper] = vertical_block(system, sides, [thickness, bottom, top], k);
        let mut block = [lower, cross, cross, upper];
        // Those forces for a unit of Π′.
        let mut forces = [-bottom * turned, -top * turned];
        if let Some([left, right, products]) = slopes {
            let ([_, below, above], [lower, cross, upper]) =
                (system.geometry.lifts[k], system.geometry.mass[k]);
            let (layer, factors, own) = (
                [thickness, bottom, top],
                [below, above, lower, cross, upper],
                system.stiffness[k],
            );
            let turn = respond(products, layer, factors, own, [1.0, 0.0], [0.0, 0.0]);
            let rise = respond(products, layer, factors, own, [0.0, 1.0], [0.0, 0.0]);
            let inflow = respond(products, layer, factors, own, [0.0, 0.0], [1.0, 0.0]);
            let outflow = respond(products, layer, factors, own, [0.0, 0.0], [0.0, 1.0]);
            let (sheared, risen) =
                (thickness * over_sides(right, [w, e, s, n]), thickness * over_sides(left, g));
            let (by_turn, by_rise) =
                (tilted * turn[0] + sheared * turn[1], tilted * rise[0] + sheared * rise[1]);
            row =
                Face::SIDES.map(|side| row[side] - sides[5][side] * by_turn - left[side] * by_rise);
            taken = [
                tilted * inflow[0] + sheared * inflow[1],
                tilted * outflow[0] + sheared * outflow[1],
            ];
            block = [inflow[2], outflow[2], inflow[3], outflow[3]];
            forces = [turned * turn[2] + risen * rise[2], turned * turn[3] + risen * rise[3]];
        }
        let pull = Face::SIDES.map(|side| thickness * g[side] * row[side]);
        let reciprocal = 1.0 / (compression + pull[0] + pull[1] + pull[2] + pull[3]);
        let lift = [reciprocal * (down + taken[0]), reciprocal * (up - taken[1])];
        // How hard Π′ pushes the cell's bottom down, and its top up.
        let push_down = scale * system.air.theta[k] + forces[0];
        let push_up = scale * system.air.theta[k + 1] - forces[1];
        diagonal[k] = block[0] + push_down * lift[0];
        above[k] = push_down * lift[1] - block[1];
        from_top[k] = block[3] + push_up * lift[1];
        to_top[k] = push_up * lift[0] - block[2];
        a.weights[k] = Face::SIDES.map(|side| (reciprocal * pull[side]).cast::<T>());
        a.lift[k] = [lift[0].cast::<T>(), lift[1].cast::<T>()];
        a.source[k] = (reciprocal / system.air.density[k]).cast::<T>();
        a.mass[k] = (system.implicit.density * system.air.density[k]).cast::<T>();
    }
    for k in diagonal.levels() {
        diagonal[k] = select(k.is_interior(), diagonal[k] + from_top[k - 1], 1.0);
        below[k] = select(k.is_interior(), to_top[k - 1], 0.0);
        above[k] = select(k.is_interior(), above[k], 0.0);
    }
    factorise(diagonal, below, above);
    for k in diagonal.levels() {
        let pivot = select(k.is_interior(), diagonal[k], 0.0);
        a.line[k] = [pivot.cast(), (pivot * below[k]).cast(), (pivot * above[k]).cast()];
        a.gradient[k] = (scale * system.air.theta[k]).cast::<T>();
    }
}

/// Half of an unbalanced flux upsets each cell's pressure row, and its momentum row.
#[kernel(specialise)]
fn add_side_scales<T: Number>(
    diagonal: Inc<TraceH, T>,
    squared_weight: Inc<TraceH, T>,
    sides: Read<PerColumn, SideInverse<f64>>,
    gradient: Read<TraceH, T>,
    system: Cross<LinearSystem>,
) {
    let t = system.implicit.density;
    for k in diagonal.layers() {
        let of_pressure = 0.25 * t * t * squared_pressure_weight(system, k);
        let inertia = 0.5 * system.air.density[k] / system.geometry.thickness[k];
        for side in Face::SIDES {
            let own = sides[side as usize][side];
            diagonal[side][k] +=
                (own * system.geometry.thickness[k]).cast::<T>() * gradient[side][k];
            squared_weight[side][k] += (of_pressure + inertia * (1.0 / own)).cast::<T>();
        }
    }
}

#[kernel(edges)]
fn finish_side_scales<T: Real>(diagonal: ReadWrite<TraceH, T>, weight: ReadWrite<TraceH, T>) {
    for k in diagonal.layers() {
        diagonal[k] = 1.0 / diagonal[k];
        weight[k] = weight[k].sqrt();
    }
}

/// What [`respond`] gives for a cell whose sides are pushed so.
#[helper]
fn response<T: Real>(a: Read<ColumnSystems<T>>, push: [T; 4], w: [T; 2], k: Layer) -> [T; 4] {
    let (Some([left, _, products]), Some(stiffness)) = (a.slopes, a.stiffness) else {
        return [Pack::ZERO; 4];
    };
    let drive =
        [a.layer[k][0] * over_sides(a.turning, push), a.layer[k][0] * over_sides(left, push)];
    respond(products, a.layer[k], a.shear_factors[k], stiffness[k], drive, w)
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
        let [x, q, _, _] = response(a, push, [vertical[k], vertical[k + 1]], k);
        shear[k] = [x, q];
    }
}

/// A cell's Π′ if w were zero, and what then pushes its bottom and its top upwards.
#[helper]
fn closed<T: Real>(a: Read<ColumnSystems<T>>, traces: [T; 4], source: T, k: Layer) -> [T; 3] {
    let ([thickness, bottom, top], [w, e, s, n]) = (a.layer[k], a.factors.weights[k]);
    let exner = source + w * traces[0] + e * traces[1] + s * traces[2] + n * traces[3];
    let push = Face::SIDES.map(|side| a.gradient[side][k] * (exner - traces[side]));
    if a.slopes.is_some() {
        let [_, _, on_bottom, on_top] = response(a, push, [0.0, 0.0], k);
        return [
            exner,
            -on_bottom - a.factors.gradient[k] * exner,
            a.factors.gradient[k + 1] * exner - on_top,
        ];
    }
    let turned = thickness * over_sides(a.turning, push);
    [
        exner,
        (bottom * turned) - a.factors.gradient[k] * exner,
        top * turned + a.factors.gradient[k + 1] * exner,
    ]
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
        at_rest[k] = cell[0];
        w[k] = cell[1];
        tops[k] = cell[2];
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
        at_rest[k] = cell[0];
        w[k] = cell[1] + rhs.flux.vertical[k];
        tops[k] = cell[2];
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
        let [lift, force] = shear[bank][k];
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
