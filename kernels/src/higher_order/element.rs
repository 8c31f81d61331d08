//! The bases, and their integrals over a column and over a layer.
//!
//! Along one direction of order p, σ are the Lagrange polynomials of the p + 1 Gauss points, whose weights
//! are ω, and φ are those of the p + 2 Lobatto points. A flux along ξ has the function φ(ξ) σ(η) σ(ζ)/(ω ω).

use super::Order;
use super::order::{LINES, POINTS, SIDES};
use crate::geometry::radius;
use pilaster::fe::Points;
use pilaster::prelude::*;
use pilaster::{Chart, MAX_LAYERS, Result, require};

/// The bases along one direction, on [0, 1].
#[derive(Clone, Debug)]
pub struct Direction {
    /// The Gauss points.
    pub nodes: Vec<f64>,
    /// Their weights, ω.
    pub weights: Vec<f64>,
    /// The Lobatto points.
    pub ends: Vec<f64>,
    /// The points and weights of the rule for integrals.
    pub rule: Vec<(f64, f64)>,
}

fn gauss(count: usize) -> Vec<(f64, f64)> {
    Points::gauss_by_axis([count, 1, 1]).iter().map(|point| (point.at[0], point.weight)).collect()
}

/// The Lagrange polynomial of point `i`, without the factor of point `skipped`.
fn lagrange(points: &[f64], i: usize, skipped: usize, x: f64) -> f64 {
    let others = (0..points.len()).filter(|&j| j != i && j != skipped);
    others.map(|j| (x - points[j]) / (points[i] - points[j])).product()
}

impl Direction {
    fn new(order: usize) -> Self {
        let ends = match order {
            0 => Points::nodes_of::<Wtheta<0, 0>>(0),
            1 => Points::nodes_of::<Wtheta<0, 1>>(0),
            _ => Points::nodes_of::<Wtheta<0, 2>>(0),
        };
        let (nodes, weights) = gauss(order + 1).into_iter().unzip();
        Self {
            nodes,
            weights,
            ends: ends.iter().map(|it| it.at[2]).collect(),
            rule: gauss(order + 3),
        }
    }

    /// σ_a(x)
    pub fn sigma(&self, a: usize, x: f64) -> f64 {
        lagrange(&self.nodes, a, a, x)
    }

    /// φ_m(x)
    pub fn phi(&self, m: usize, x: f64) -> f64 {
        lagrange(&self.ends, m, m, x)
    }

    /// ω_a φ′_m at Gauss point a: the divergence along this direction.
    pub fn divergence(&self, a: usize, m: usize) -> f64 {
        let (ends, x) = (&self.ends, self.nodes[a]);
        let others = (0..ends.len()).filter(|&j| j != m);
        self.weights[a] * others.map(|j| lagrange(ends, m, j, x) / (ends[m] - ends[j])).sum::<f64>()
    }

    /// ∫ f
    pub fn integral(&self, f: impl Fn(f64) -> f64) -> f64 {
        self.rule.iter().map(|&(x, weight)| weight * f(x)).sum()
    }
}

/// The horizontal bases at one point of the rule for integrals.
#[derive(Clone, Debug)]
pub struct Sample {
    /// ξ and η
    pub at: [f64; 2],
    /// Its weight.
    pub weight: f64,
    /// The components of each side flux's function e, along the two tangents.
    pub sides: [[f64; SIDES]; 2],
    /// σ_a σ_b for each line.
    pub lines: [f64; LINES],
}

/// A column's matrices, each listed by its columns.
pub struct ColumnMatrices {
    /// m + t c, from side fluxes to side fluxes.
    pub block: [f64; SIDES * SIDES],
    /// t d, from lines to side fluxes.
    pub tilt: [f64; SIDES * LINES],
}

/// The elements of some order on a vertical grid.
#[derive(Clone, Debug)]
pub struct Element {
    /// The orders.
    pub order: Order,
    /// The bases along ξ or η.
    pub across: Direction,
    /// Those along the vertical.
    pub up: Direction,
    /// The rule for integrals over a column.
    pub samples: Vec<Sample>,
    /// ω_a ω_b for each line.
    pub line_weights: Vec<f64>,
    /// The levels of the cells.
    pub levels: Levels,
    domain: Domain,
}

impl Element {
    /// For a mesh of cells.
    pub fn new(mesh: &Mesh, order: Order) -> Self {
        let ([across, up], n) = (order.both().map(Direction::new), order.across());
        let sample = |(xi, a): (f64, f64), (eta, b): (f64, f64)| {
            let (at, mut sides, mut lines) = ([xi, eta], [[0.0; SIDES]; 2], [0.0; LINES]);
            for (axis, j) in order.rows() {
                let row = across.sigma(j, at[1 - axis]);
                for m in 0..=n {
                    sides[axis][order.flux(axis, j, m)] =
                        outwards(m) * across.phi(m, at[axis]) * row / across.weights[j];
                }
            }
            for line in 0..order.lines() {
                lines[line] = across.sigma(line % n, xi) * across.sigma(line / n, eta);
            }
            Sample { at, weight: a * b, sides, lines }
        };
        let rule = &across.rule;
        let samples = rule.iter().flat_map(|&x| rule.iter().map(move |&y| (x, y)));
        let samples = samples.map(|(x, y)| sample(x, y)).collect();
        let line_weights = (0..order.lines())
            .map(|line| across.weights[line % n] * across.weights[line / n])
            .collect();
        let (levels, domain) = (mesh.levels().clone(), mesh.domain());
        Self { order, across, up, samples, line_weights, levels, domain }
    }

    /// The levels of the sub-layers, each of which has the share ω of its layer.
    pub fn sub_levels(&self) -> Result<Levels> {
        let (up, layers) = (self.order.up(), self.levels.layers());
        require!(
            up * layers <= MAX_LAYERS,
            "at order {} there can be {} layers at most, not {layers}",
            self.order,
            MAX_LAYERS / up
        );
        let bottom = |k: usize| self.height(k / up, self.up.weights[..k % up].iter().sum());
        Levels::new((0..up * layers).map(bottom).chain([self.levels.top()]).collect())
    }

    /// The height at ζ in a layer.
    pub fn height(&self, layer: usize, zeta: f64) -> f64 {
        self.levels.heights()[layer] + zeta * self.levels.thickness(layer)
    }

    /// The factor r there.
    pub fn radius(&self, layer: usize, zeta: f64) -> f64 {
        radius(self.domain, self.height(layer, zeta))
    }

    /// The position of a line.
    pub fn position(&self, chart: &Chart, line: usize) -> Vec3 {
        let (nodes, n) = (&self.across.nodes, self.order.across());
        chart.point(nodes[line % n], nodes[line / n]).position
    }

    /// The height of the nodes in a sub-layer.
    pub fn node_height(&self, k: usize) -> f64 {
        self.height(k / self.order.up(), self.up.nodes[k % self.order.up()])
    }

    /// The height of the Lobatto point that a level of the sub-layers stands for.
    pub fn level_height(&self, k: usize) -> f64 {
        match (k / self.order.up(), k % self.order.up()) {
            (level, 0) => self.levels.heights()[level],
            (layer, m) => self.height(layer, self.up.ends[m]),
        }
    }

    /// Δ ω_c, the thickness of a sub-layer.
    pub fn thickness(&self, layer: usize, c: usize) -> f64 {
        self.levels.thickness(layer) * self.up.weights[c]
    }

    /// Δ ∫ σ_c r², which a line's area turns into a node's volume.
    pub fn volume(&self, layer: usize, c: usize) -> f64 {
        let integrand = |zeta| self.up.sigma(c, zeta) * self.radius(layer, zeta).powi(2);
        self.levels.thickness(layer) * self.up.integral(integrand)
    }

    /// v = Δ ∫ σ_c φ_m φ_n / r²
    pub fn mass(&self, layer: usize, c: usize, [m, n]: [usize; 2]) -> f64 {
        let up = &self.up;
        let integrand =
            |z| up.sigma(c, z) * up.phi(m, z) * up.phi(n, z) / self.radius(layer, z).powi(2);
        self.levels.thickness(layer) * up.integral(integrand)
    }

    /// w = ∫ σ_c φ_m / (ω_c r)
    pub fn tilt(&self, layer: usize, c: usize, m: usize) -> f64 {
        let up = &self.up;
        up.integral(|z| up.sigma(c, z) * up.phi(m, z) / self.radius(layer, z)) / up.weights[c]
    }

    /// A = ∫ σ_a σ_b j and A′ = ∫ σ_a σ_b / (ω_a² ω_b² j), for each line.
    pub fn areas(&self, chart: &Chart) -> [[f64; LINES]; 2] {
        let mut sums = [[0.0; LINES]; 2];
        for sample in &self.samples {
            let area = chart.point(sample.at[0], sample.at[1]).area;
            for (line, weight) in self.line_weights.iter().enumerate() {
                sums[0][line] += sample.weight * sample.lines[line] * area;
                sums[1][line] += sample.weight * sample.lines[line] / (weight * weight * area);
            }
        }
        sums
    }

    /// The matrices of a column, where `turning` is 2 t Ω.
    pub fn matrices(&self, chart: &Chart, turning: Vec3) -> ColumnMatrices {
        let (mut block, mut tilt) = ([0.0; SIDES * SIDES], [0.0; SIDES * LINES]);
        let sides = self.order.sides();
        for Sample { at, weight, sides: e, lines } in &self.samples {
            let point = chart.point(at[0], at[1]);
            // Adds ∫ e·v / j for every e.
            let add = |column: &mut [f64], v: Vec3| {
                let [a, b] = point.tangents.map(|tangent| weight * tangent.dot(v) / point.area);
                for (entry, (along, across)) in column.iter_mut().zip(e[0].iter().zip(&e[1])) {
                    *entry += a * along + b * across;
                }
            };
            for (j, column) in block.chunks_mut(sides).take(sides).enumerate() {
                let v = e[0][j] * point.tangents[0] + e[1][j] * point.tangents[1];
                add(column, v + turning.cross(v));
            }
            for (line, column) in tilt.chunks_mut(sides).take(self.order.lines()).enumerate() {
                add(column, lines[line] / self.line_weights[line] * turning.cross(point.up));
            }
        }
        ColumnMatrices { block, tilt }
    }

    /// The matrix, by columns, that takes values on lines to those of their polynomial at the first `count` side fluxes.
    pub fn to_sides(&self, count: usize) -> Vec<f64> {
        let (order, mut matrix) = (self.order, vec![0.0; count * self.order.lines()]);
        for (axis, j) in order.rows() {
            for m in (0..=order.across()).filter(|&m| order.flux(axis, j, m) < count) {
                for a in 0..order.across() {
                    matrix[order.line(axis, j, a) * count + order.flux(axis, j, m)] =
                        self.across.sigma(a, self.across.ends[m]);
                }
            }
        }
        matrix
    }

    /// The divergence along a row of side fluxes, for each Gauss point and each Lobatto point.
    pub fn side_divergence<T: Real>(&self) -> Table<T> {
        table(self.order.across(), |a, m| outwards(m) * self.across.divergence(a, m))
    }

    /// A value for each sub-layer, from its layer and its Gauss point.
    pub fn profile<T: Real>(&self, mesh: &Mesh, value: impl Fn(usize, usize) -> f64) -> Profile<T> {
        let up = self.order.up();
        Profile::of_layers(mesh, |_, k| T::of(value(k / up, k % up)))
    }

    /// The band that takes levels to nodes, from a weight for each layer, Gauss point and Lobatto point.
    pub fn to_nodes<T: Real>(
        &self,
        mesh: &Mesh,
        weight: impl Fn(usize, usize, usize) -> f64,
    ) -> Profile<[T; 6]> {
        let up = self.order.up();
        Profile::of_layers(mesh, |_, k| {
            let (c, mut band) = (k % up, [T::ZERO; 6]);
            (0..=up).for_each(|m| band[2 + m - c] = T::of(weight(k / up, c, m)));
            band
        })
    }

    /// Its transpose, which takes nodes to levels.
    pub fn to_levels<T: Real>(
        &self,
        mesh: &Mesh,
        weight: impl Fn(usize, usize, usize) -> f64,
    ) -> Profile<[T; 6]> {
        let up = self.order.up();
        Profile::of_levels(mesh, |_, k| {
            let mut band = [T::ZERO; 6];
            for layer in k.saturating_sub(1) / up..(k / up + 1).min(self.levels.layers()) {
                let m = k - layer * up;
                (0..up).for_each(|c| band[3 + c - m] = T::of(weight(layer, c, m)));
            }
            band
        })
    }
}

/// A number for each Gauss point and each Lobatto point of one direction.
pub type Table<T> = [[T; POINTS + 1]; POINTS];

/// That table for a direction with so many nodes, filled out with zeros.
pub fn table<T: Real>(nodes: usize, entry: impl Fn(usize, usize) -> f64) -> Table<T> {
    let entry = |a, m| if a < nodes && m <= nodes { T::of(entry(a, m)) } else { T::ZERO };
    std::array::from_fn(|a| std::array::from_fn(|m| entry(a, m)))
}

/// The sign with which the flux at a Lobatto point counts: the first of a row counts against its axis.
pub fn outwards(m: usize) -> f64 {
    if m == 0 { -1.0 } else { 1.0 }
}
