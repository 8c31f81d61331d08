//! Gauss–Seidel by lines for the pressure operator H, one colour of columns after another.
//!
//! Each row is multiplied by its cell's density, so that the coupling across a side face is the
//! face's conductance alone, and a right-hand side is a mass.

use super::LinearSystem;
use super::lines::{factorise, substitute, substitute_in_place};
use super::pressure::{conductance, couplings_in_line};
use crate::geometry::Geometry;
use pilaster::prelude::*;

/// What stands in for the inverse of the velocity's mass matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lumping {
    /// The factor of the reciprocal of the lumped mass of side faces.
    pub side_gain: f64,
    /// The same for bottom and top faces.
    pub vertical_gain: f64,
    /// The share of a side face's entries for the sides at right angles that joins its lumped mass.
    /// Those are zero but in skewed cells.
    pub skew: f64,
}

/// The stand-in on an edge's faces, over their thickness. It is zero at a wall.
#[helper]
pub fn side_mobility(geometry: Both<Geometry>, edge: Edge, lumping: Lumping) -> f64 {
    let mut mass = geometry.lumped_sides;
    for bank in Bank::BOTH {
        let own = edge.face(bank);
        let [w, e, s, n] = geometry.columns[bank].row(own).mass.map(f64::abs);
        mass += lumping.skew * if matches!(own, Face::West | Face::East) { s + n } else { w + e };
    }
    if edge.is_wall() { 0.0 } else { lumping.side_gain / mass }
}

bundle! {
    /// ρ H, as the sweeps need it.
    pub struct Sweeps<T> {
        /// The coupling across each side face.
        pub conductance: Field<TraceH, T>,
        /// The factors of each column's tridiagonal part.
        pub line: Field<Multi<W3, 3>, T>,
    }
}

/// The couplings across side faces.
#[kernel(edges)]
pub fn side_couplings<T: Number>(
    coupling: Write<TraceH, T>,
    system: Both<LinearSystem>,
    edge: Edge,
    lumping: Lumping,
) {
    let mobility =
        if edge.has_one_column() { 0.0 } else { side_mobility(system.geometry, edge, lumping) };
    for k in coupling.layers() {
        coupling[k] = conductance(system, mobility, k).cast::<T>();
    }
}

/// Factorises each column, with its vertical couplings times the first factor. It gives the least
/// share of any diagonal, less its vertical part, that is the row's sum, or the couplings of the two
/// weaker opposite sides times the second factor.
#[kernel(specialise)]
pub fn line_factors<T: Number>(
    line: Write<Multi<W3, 3>, T>,
    coupling: Read<TraceH, T>,
    system: Read<LinearSystem>,
    factors: [f64; 2],
    diagonal: Scratch<W3>,
    below: Scratch<W3>,
    above: Scratch<W3>,
    held: Min,
) {
    let [vertical_gain, weak_share] = factors;
    for k in diagonal.layers() {
        let ([own, down, up], density) = (couplings_in_line(system, k), system.air.density[k]);
        let [w, e, s, n] = Face::SIDES.map(|side| coupling[side][k].cast::<f64>());
        let level = density * own + ((w + e) + (s + n));
        below[k] = vertical_gain * density * down;
        above[k] = vertical_gain * density * up;
        diagonal[k] = level + below[k] + above[k];
        held.include((density * own + weak_share * (w + e).min(s + n)) / level);
    }
    factorise(diagonal, below, above);
    for k in diagonal.layers() {
        line[k] =
            [diagonal[k].cast(), (diagonal[k] * below[k]).cast(), (diagonal[k] * above[k]).cast()];
    }
}

/// The pull of the four neighbours, whose values these are.
#[helper]
fn pull<T: Real>(h: Read<Sweeps<T>>, [w, e, s, n]: [T; 4], start: T, k: Layer) -> T {
    let [west, east, south, north] = Face::SIDES.map(|side| h.conductance[side][k]);
    start + west * w + east * e + south * s + north * n
}

/// The first colour of a sweep from x = 0.
#[kernel(colour)]
pub fn solve_alone<T: Real>(
    x: ReadWrite<W3, T>,
    b: Read<W3, T>,
    line: Read<Multi<W3, 3>, T>,
    colour: Colour,
) {
    for k in x.layers() {
        x[k] = line[0][k] * b[k];
    }
    substitute_in_place(x, line);
}

/// Any other colour of that sweep.
#[kernel(colour)]
pub fn solve_after<T: Real>(x: InPlace<W3, T>, b: Read<W3, T>, h: Read<Sweeps<T>>, colour: Colour) {
    for k in x.layers() {
        x[k] = h.line[0][k] * pull(h, Face::SIDES.map(|side| x.earlier(side)[k]), b[k], k);
    }
    substitute_in_place(x.centre(), h.line);
}

/// The residual that such a sweep leaves: the pull of the later colours. Black columns have none.
#[kernel(colour)]
pub fn residual_of_sweep<T: Real>(
    r: Write<W3, T>,
    x: Cross<W3, T>,
    h: Read<Sweeps<T>>,
    colour: Colour,
) {
    for k in r.layers() {
        r[k] = pull(h, Face::SIDES.map(|side| x.later(side)[k]), 0.0, k);
    }
}

/// x += the parent's value
#[kernel(colour)]
pub fn add_parent<T: Real>(x: Inc<W3, T>, coarse: Parent<W3, T>, colour: Colour) {
    for k in x.layers() {
        x[k] += coarse[k];
    }
}

/// One colour of a further sweep.
#[kernel(colour)]
pub fn solve_again<T: Real>(x: InPlace<W3, T>, b: Read<W3, T>, h: Read<Sweeps<T>>, colour: Colour) {
    for k in x.layers() {
        x[k] = h.line[0][k] * pull(h, Face::SIDES.map(|side| x[side][k]), b[k], k);
    }
    substitute_in_place(x.centre(), h.line);
}

/// The same with its change multiplied by a weight.
#[kernel(colour)]
pub fn over_relax<T: Real>(
    x: InPlace<W3, T>,
    b: Read<W3, T>,
    h: Read<Sweeps<T>>,
    weight: T,
    work: Scratch<W3, T>,
    colour: Colour,
) {
    for k in x.layers() {
        work[k] = h.line[0][k] * pull(h, Face::SIDES.map(|side| x[side][k]), b[k], k);
    }
    substitute(work, h.line[1], h.line[2]);
    for k in x.layers() {
        x[k] += weight * (work[k] - x[k]);
    }
}
