//! Factorising the systems of [`columns`](super::columns).

use super::cell::{over_sides, pressure_row_on_faces, vertical_block};
use super::columns::{ColumnSystems, Factors};
use super::sloping::{SlopeInverse, invert_slopes, respond};
use super::{SideInverse, invert_sides};
use crate::constants::HEAT_CAPACITY;
use crate::linear::LinearSystem;
use crate::linear::lines::factorise;
use crate::linear::mixed::squared_pressure_weight;
use crate::terms::both_cells;
use pilaster::prelude::*;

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
