//! A smooth solution of the continuous equations on a whole sphere, its right-hand side, and an answer's errors.

use super::coefficients::Reference;
use super::element::{Element, Sample};
use super::order::{LINES, POINTS, SIDES, walls};
use super::vectors::{Mixed, join_sides, many, split_sides};
use crate::atmospheres::{Air, baroclinic};
use crate::constants::{EXNER_POWER, GRAVITY, HEAT_CAPACITY};
use crate::linear::Implicit;
use pilaster::prelude::*;
use pilaster::{Error, Result, math, require};
use std::f64::consts::PI;

/// The solution, about the baroclinic state. Its functions take a point in metres from the centre.
#[derive(Clone, Copy, Debug)]
pub struct Manufactured {
    radius: f64,
    top: f64,
    rotation: Vec3,
    t: Implicit,
}

/// A derivative, by a central difference over a metre.
fn slope(f: impl Fn(Vec3) -> f64, x: Vec3, direction: Vec3) -> f64 {
    f(x + 0.5 * direction) - f(x - 0.5 * direction)
}

const AXES: [Vec3; 3] = [Vec3([1.0, 0.0, 0.0]), Vec3([0.0, 1.0, 0.0]), Vec3([0.0, 0.0, 1.0])];

impl Manufactured {
    /// For a mesh, which must cover a sphere.
    pub fn new(mesh: &Mesh, rotation: Vec3, t: Implicit) -> Result<Self> {
        let need = "the manufactured solution needs a mesh of a whole sphere";
        let Domain::Sphere { radius } = mesh.domain() else { return Err(Error::input(need)) };
        require!(walls(mesh) == 0, "{need}, and this one has walls");
        Ok(Self { radius, top: mesh.levels().top(), rotation, t })
    }

    fn air(&self, x: Vec3) -> Air {
        baroclinic(x.unit(), x.norm() - self.radius).0
    }

    fn exner(&self, x: Vec3) -> f64 {
        let (s, z) = (x.unit(), (x.norm() - self.radius) / self.top);
        1e-3 * (s[0] * s[1] + s[2]) * (1.0 + 0.5 * math::cos(PI * z))
    }

    fn wind(&self, x: Vec3) -> Vec3 {
        let (s, z) = (x.unit(), (x.norm() - self.radius) / self.top);
        let along = Vec3([s[1], 1.0, s[0] * s[2]]);
        (1.0 + z) * (along - along.dot(s) * s) + 1e-2 * s[0] * math::sin(PI * z) * s
    }

    /// (∂θ/∂z)/θ
    fn stability(&self, x: Vec3) -> f64 {
        slope(|x| self.air(x).theta, x, x.unit()) / self.air(x).theta
    }

    /// u + 2 t Ω × u + t² N² w + t c_p θ ∇Π′
    fn momentum(&self, x: Vec3) -> Vec3 {
        let (u, up, t) = (self.wind(x), x.unit(), self.t);
        let squared = GRAVITY * (self.radius / x.norm()).powi(2) * self.stability(x);
        let gradient = Vec3(AXES.map(|axis| slope(|x| self.exner(x), x, axis)));
        let forces = 2.0 * self.rotation.cross(u)
            + t.theta * squared * u.dot(up) * up
            + HEAT_CAPACITY * self.air(x).theta * gradient;
        u + t.momentum * forces
    }

    /// t ∇·(ρ u)/ρ + t w (∂θ/∂z)/θ + (1−κ)/κ · Π′/Π
    fn pressure(&self, x: Vec3) -> f64 {
        let along = |axis: Vec3| slope(|x| self.air(x).density() * self.wind(x).dot(axis), x, axis);
        self.t.density * AXES.map(along).iter().sum::<f64>() / self.air(x).density()
            + self.t.theta * self.wind(x).dot(x.unit()) * self.stability(x)
            + EXNER_POWER * self.exner(x) / self.air(x).exner
    }

    /// The rows of the 2×2 system.
    pub fn rows(&self, element: &Element, air: &Reference) -> Mixed {
        let (mesh, order) = (air.density.mesh(), element.order);
        let (mut rows, mut side) = (Mixed::new(mesh, order), many(mesh, order.sides()));
        invoke! {
            momentum_rows(&mut side, &mut rows.vertical, element, self);
            join_sides(&mut rows.rim, &mut rows.inner, &side, order, 1.0);
            pressure_rows(&mut rows.exner, &air.volume, element, self);
        }
        rows
    }

    /// The relative errors of an answer's Π′ and of its horizontal wind, in L₂.
    pub fn errors(&self, element: &Element, x: &Mixed) -> [f64; 2] {
        let mut side = many(x.mesh(), element.order.sides());
        invoke! {
            split_sides(&mut side, x, element.order, 1.0);
            let sums = squares(&side, &x.exner, element, self);
        }
        [(sums.0 / sums.1).sqrt(), (sums.2 / sums.3).sqrt()]
    }

    /// One layer's integrals against the functions of the side fluxes and of the upward ones.
    fn integrals(&self, column: Column, element: &Element, layer: usize) -> Integrals {
        let (mut side, mut vertical) = ([[0.0; SIDES]; POINTS], [[0.0; LINES]; POINTS + 1]);
        let (order, up) = (element.order, &element.up);
        for (sample, &(zeta, weight)) in points(element) {
            let (point, r) =
                (column.chart().point(sample.at[0], sample.at[1]), element.radius(layer, zeta));
            let force = weight * sample.weight * self.momentum(r * point.position);
            let [a, b] = point.tangents.map(|tangent| r * tangent.dot(force));
            for c in 0..order.up() {
                let share = up.sigma(c, zeta) / up.weights[c];
                for i in 0..order.sides() {
                    side[c][i] += share * (a * sample.sides[0][i] + b * sample.sides[1][i]);
                }
            }
            for m in 0..=order.up() {
                let lift = element.levels.thickness(layer) * up.phi(m, zeta) * point.up.dot(force);
                for (line, weight) in element.line_weights.iter().enumerate() {
                    vertical[m][line] += lift * sample.lines[line] / weight;
                }
            }
        }
        (side, vertical)
    }
}

type Integrals = ([[f64; SIDES]; POINTS], [[f64; LINES]; POINTS + 1]);

/// The rule for integrals over a cell.
fn points(element: &Element) -> impl Iterator<Item = (&Sample, &(f64, f64))> {
    element.samples.iter().flat_map(|sample| element.up.rule.iter().map(move |up| (sample, up)))
}

#[kernel]
fn momentum_rows(
    side: Write<Many<W3>>,
    vertical: Inc<Many<W2V>>,
    column: Column,
    element: &Element,
    exact: &Manufactured,
) {
    let up = element.order.up();
    for layer in 0..element.levels.layers() {
        let (on_sides, on_levels) = exact.integrals(column, element, layer);
        for i in 0..side.count() * up {
            side[i / up][up * layer + i % up] = on_sides[i % up][i / up];
        }
        for k in (up * layer).max(1)..(up * layer + up + 1).min(column.layer_count()) {
            for line in 0..vertical.count() {
                vertical[line][k] += on_levels[k - up * layer][line];
            }
        }
    }
}

#[kernel]
fn pressure_rows(
    rows: Write<Many<W3>>,
    volume: Read<Many<W3>>,
    column: Column,
    element: &Element,
    exact: &Manufactured,
) {
    for line in 0..rows.count() {
        let position = element.position(&column.chart(), line);
        for k in 0..column.layer_count() {
            let point = (exact.radius + element.node_height(k)) * position;
            rows[line][k] = volume[line][k] * exact.pressure(point);
        }
    }
}

/// The integrals of the squares of each error, and of the solution.
fn column_squares(
    [side, exner]: [&dyn Fn(usize, usize) -> f64; 2],
    column: Column,
    element: &Element,
    exact: &Manufactured,
) -> [f64; 4] {
    let (order, mut sums) = (element.order, [0.0; 4]);
    for (sample, &(zeta, weight)) in points(element) {
        let point = column.chart().point(sample.at[0], sample.at[1]);
        for layer in 0..element.levels.layers() {
            let (r, mut found, mut along) = (element.radius(layer, zeta), 0.0, [0.0; 2]);
            for c in 0..order.up() {
                let (k, sigma) = (order.up() * layer + c, element.up.sigma(c, zeta));
                found +=
                    sigma * (0..order.lines()).map(|i| sample.lines[i] * exner(i, k)).sum::<f64>();
                for (sum, e) in along.iter_mut().zip(&sample.sides) {
                    let flux: f64 = (0..order.sides()).map(|i| e[i] * side(i, k)).sum();
                    *sum += sigma * flux / (r * point.area * element.thickness(layer, c));
                }
            }
            let (pressure, wind) =
                (exact.exner(r * point.position), exact.wind(r * point.position));
            let wind = wind - wind.dot(point.up) * point.up;
            let miss = along[0] * point.tangents[0] + along[1] * point.tangents[1] - wind;
            let volume =
                weight * sample.weight * r * r * point.area * element.levels.thickness(layer);
            let squares =
                [(found - pressure).powi(2), pressure.powi(2), miss.dot(miss), wind.dot(wind)];
            sums.iter_mut().zip(squares).for_each(|(sum, square)| *sum += volume * square);
        }
    }
    sums
}

#[kernel]
#[allow(clippy::too_many_arguments)]
fn squares(
    side: Read<Many<W3>>,
    exner: Read<Many<W3>>,
    column: Column,
    element: &Element,
    exact: &Manufactured,
    exner_error: Sum,
    exner_size: Sum,
    wind_error: Sum,
    wind_size: Sum,
) {
    let values: [&dyn Fn(usize, usize) -> f64; 2] =
        [&|i: usize, k: usize| side[i][k], &|i: usize, k: usize| exner[i][k]];
    let [a, b, c, d] = column_squares(values, column, element, exact);
    exner_error += a;
    exner_size += b;
    wind_error += c;
    wind_size += d;
}
