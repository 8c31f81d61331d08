//! Factorising the systems of [`columns`](super::columns): from each cell go its side fluxes, and then its Π′.
//!
//! A cell has outward side fluxes F, and upward fluxes w₀ and w₁ through its bottom and top. With g = t c_p θ on
//! its sides and G the same on its levels, its equations are
//!
//! ```text
//! sides      F = Δ K⁻¹ (g (Π′ − λ) − t d X − ĝ Q)
//! pressure   r·F − r₀ w₀ + r₁ w₁ + c Π′ = R
//! levels     P₀ + G₀ Π′ in the row of its bottom, and P₁ − G₁ Π′ in that of its top
//! ```
//!
//! [`sloping`](super::sloping) defines the lift X, the force Q and the forces P. Over flat ground ĝ = 0 and X = τ·w.
//!
//! 1. All three are linear in w and in the push g (Π′ − λ), so F can go. That leaves a [`Condensed`] cell:
//!
//!    ```text
//!    r·F = Δ r̃·g (Π′ − λ) − a₀ w₀ − a₁ w₁        P = B w + f Π′ + terms in λ
//!    ```
//!
//! 2. The pressure row now gives Π′. With p = Δ r̃ g on each side, and D = c + Σ p,
//!
//!    ```text
//!    Π′ = R/D + Σ ω λ + e₀ w₀ − e₁ w₁        ω = p/D    e₀ = (r₀ + a₀)/D    e₁ = (r₁ − a₁)/D
//!    ```
//!
//! 3. So the cell adds a 2×2 block to the rows of its two levels, and a column's blocks make a tridiagonal matrix:
//!
//!    ```text
//!    bottom   (B₀₀ + (G₀ + f₀) e₀) w₀ − ((G₀ + f₀) e₁ − B₀₁) w₁
//!    top      (B₁₁ + (G₁ − f₁) e₁) w₁ − ((G₁ − f₁) e₀ − B₁₀) w₀
//!    ```

use super::cell::{over_sides, pressure_row_on_faces, vertical_block};
use super::columns::{ColumnSystems, Factors};
use super::sloping::{Drive, Response, SlopeInverse, Tilts, invert_slopes, respond};
use super::{SideInverse, invert_sides};
use crate::constants::HEAT_CAPACITY;
use crate::geometry::records::{Ends, ShearFactors};
use crate::linear::LinearSystem;
use crate::linear::lines::factorise;
use crate::linear::mixed::squared_pressure_weight;
use crate::terms::both_cells;
use pilaster::prelude::*;

/// What each column needs of K⁻¹, in double precision.
#[derive(Fields)]
struct Inverses {
    sides: Field<PerColumn, SideInverse<f64>>,
    slopes: Option<Field<PerColumn, SlopeInverse<f64>>>,
}

impl<T: Real> ColumnSystems<T> {
    /// Factorises them. On several ranks the mesh needs a halo two columns deep.
    pub fn new(system: &LinearSystem) -> Self {
        let (mesh, geometry) = (system.mesh(), &system.geometry);
        let (mut sides, shear_factors) = (Field::unset(mesh), geometry.shear_factors());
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
            shear_factors: Profile::of_layers(mesh, |_, k| shear_factors.row(k).into()),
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
        let inverses = Inverses { sides, slopes };
        invoke! {
            turnings(&mut a.turning, &inverses.sides);
            factorise_columns(&mut a.factors, &inverses, system);
            edge_coefficients(&mut a.rows, &mut a.gradient, &inverses.sides, system);
            add_side_scales(&mut a.side_inverse, &mut a.weight, &inverses.sides, &a.gradient, system);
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
    let [.., exact] = sides;
    *turning = exact.map(T::of);
}

/// The coefficients of step 1, but for r̃.
#[derive(Clone, Copy, Record)]
struct Condensed<V> {
    /// a₀
    taken_by_bottom: V,
    /// a₁
    taken_by_top: V,
    /// B₀₀
    bottom_by_bottom: V,
    /// B₀₁
    bottom_by_top: V,
    /// B₁₀
    top_by_bottom: V,
    /// B₁₁
    top_by_top: V,
    /// f₀
    bottom_by_exner: V,
    /// f₁
    top_by_exner: V,
}

/// K⁻ᵀ r
#[helper]
fn per_push(sides: SideInverse<f64>, r: [f64; 4]) -> [f64; 4] {
    let [west, east, south, north, ..] = sides;
    Face::SIDES.map(|side| over_sides([west[side], east[side], south[side], north[side]], r))
}

/// Step 1 over flat ground, where r̃ = K⁻ᵀ r and B is symmetric.
#[helper]
fn condense_flat(
    system: Cross<LinearSystem>,
    sides: SideInverse<f64>,
    r: [f64; 4],
    g: [f64; 4],
    k: Layer,
) -> ([f64; 4], Packs<Condensed<f64>>) {
    let [.., per_lift, turning] = sides;
    let (thickness, [_, bottom_tilt, top_tilt]) =
        (system.geometry.thickness[k], system.geometry.side_factors[k]);
    let taken_by_lift = thickness * over_sides(per_lift, r);
    let turning_by_exner = thickness * over_sides(turning, g);
    let [lower, cross, upper] =
        vertical_block(system, sides, [thickness, bottom_tilt, top_tilt], k);
    let cell = Condensed {
        taken_by_bottom: taken_by_lift * bottom_tilt,
        taken_by_top: taken_by_lift * top_tilt,
        bottom_by_bottom: lower,
        bottom_by_top: cross,
        top_by_bottom: cross,
        top_by_top: upper,
        bottom_by_exner: -bottom_tilt * turning_by_exner,
        top_by_exner: -top_tilt * turning_by_exner,
    };
    (per_push(sides, r), cell)
}

/// What a response's X and Q take from r·F, given what a unit of each does.
#[helper]
fn taken(response: Packs<Response<f64>>, by_lift: f64, by_force: f64) -> f64 {
    by_lift * response.lift + by_force * response.force
}

/// Step 1 over a ground, from the cell's responses to a unit of the push's turning, of its rise, of w₀ and of w₁.
#[helper]
fn condense_sloping(
    system: Cross<LinearSystem>,
    sides: SideInverse<f64>,
    slopes: SlopeInverse<f64>,
    r: [f64; 4],
    g: [f64; 4],
    k: Layer,
) -> ([f64; 4], Packs<Condensed<f64>>) {
    let ([.., per_lift, turning], [rise, per_force, products]) = (sides, slopes);
    let (thickness, [_, bottom, top]) =
        (system.geometry.thickness[k], system.geometry.side_factors[k]);
    let ([_, bottom_share, top_share], [lower, cross, upper]) =
        (system.geometry.lifts[k], system.geometry.mass[k]);
    let (tilts, stiffness) = (Tilts { thickness, bottom, top }, system.stiffness[k]);
    let factors = ShearFactors { bottom_share, top_share, lower, cross, upper };

    let (unpushed, closed) = (Drive { turning: 0.0, rise: 0.0 }, Ends { bottom: 0.0, top: 0.0 });
    let to_turning =
        respond(products, tilts, factors, stiffness, Drive { turning: 1.0, ..unpushed }, closed);
    let to_rise =
        respond(products, tilts, factors, stiffness, Drive { rise: 1.0, ..unpushed }, closed);
    let to_bottom =
        respond(products, tilts, factors, stiffness, unpushed, Ends { bottom: 1.0, ..closed });
    let to_top =
        respond(products, tilts, factors, stiffness, unpushed, Ends { top: 1.0, ..closed });

    let (by_lift, by_force) =
        (thickness * over_sides(per_lift, r), thickness * over_sides(per_force, r));
    let by_exner = Drive {
        turning: thickness * over_sides(turning, g),
        rise: thickness * over_sides(rise, g),
    };
    let cell = Condensed {
        taken_by_bottom: taken(to_bottom, by_lift, by_force),
        taken_by_top: taken(to_top, by_lift, by_force),
        bottom_by_bottom: to_bottom.on_bottom,
        bottom_by_top: to_top.on_bottom,
        top_by_bottom: to_bottom.on_top,
        top_by_top: to_top.on_top,
        bottom_by_exner: by_exner.turning * to_turning.on_bottom
            + by_exner.rise * to_rise.on_bottom,
        top_by_exner: by_exner.turning * to_turning.on_top + by_exner.rise * to_rise.on_top,
    };
    let (by_turning, by_rise) =
        (taken(to_turning, by_lift, by_force), taken(to_rise, by_lift, by_force));
    let flat = per_push(sides, r);
    (Face::SIDES.map(|side| flat[side] - turning[side] * by_turning - rise[side] * by_rise), cell)
}

/// `top_diagonal` and `top_below` hold each cell's part of the row above it.
#[kernel(specialise)]
fn factorise_columns<T: Number>(
    a: Write<Factors<T>>,
    inverses: Read<Inverses>,
    system: Cross<LinearSystem>,
    diagonal: Scratch<W2V>,
    below: Scratch<W2V>,
    above: Scratch<W2V>,
    top_diagonal: Scratch<W3>,
    top_below: Scratch<W3>,
) {
    let (scale, theta) = (system.implicit.momentum * HEAT_CAPACITY, system.mean_theta);
    for k in top_diagonal.layers() {
        let g = Face::SIDES.map(|side| 0.5 * scale * (theta[k] + theta[side][k]));
        let ([w, e, s, n, r_bottom, r_top], compression) = pressure_row_on_faces(system, k);
        let (r, cell) = match inverses.slopes {
            Some(slopes) => condense_sloping(system, inverses.sides, slopes, [w, e, s, n], g, k),
            None => condense_flat(system, inverses.sides, [w, e, s, n], g, k),
        };

        // Step 2.
        let pull = Face::SIDES.map(|side| system.geometry.thickness[k] * g[side] * r[side]);
        let reciprocal = 1.0 / (compression + pull[0] + pull[1] + pull[2] + pull[3]);
        let exner_by = Ends {
            bottom: reciprocal * (r_bottom + cell.taken_by_bottom),
            top: reciprocal * (r_top - cell.taken_by_top),
        };
        a.weights[k] = Face::SIDES.map(|side| (reciprocal * pull[side]).cast::<T>());
        a.lift[k] = [exner_by.bottom.cast::<T>(), exner_by.top.cast::<T>()];
        a.source[k] = (reciprocal / system.air.density[k]).cast::<T>();
        a.mass[k] = (system.implicit.density * system.air.density[k]).cast::<T>();

        // Step 3. Π′ pushes the cell's bottom down, and its top up.
        let push_down = scale * system.air.theta[k] + cell.bottom_by_exner;
        let push_up = scale * system.air.theta[k + 1] - cell.top_by_exner;
        diagonal[k] = cell.bottom_by_bottom + push_down * exner_by.bottom;
        above[k] = push_down * exner_by.top - cell.bottom_by_top;
        top_diagonal[k] = cell.top_by_top + push_up * exner_by.top;
        top_below[k] = push_up * exner_by.bottom - cell.top_by_bottom;
    }
    // The ground and the lid have no flux.
    for k in diagonal.levels() {
        diagonal[k] = select(k.is_interior(), diagonal[k] + top_diagonal[k - 1], 1.0);
        below[k] = select(k.is_interior(), top_below[k - 1], 0.0);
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
