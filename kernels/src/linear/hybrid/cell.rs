//! The factors of one cell's system, and solves with them.

use super::{Cells, Frame, SideInverse};
use Face::{Bottom, Top};
use pilaster::prelude::*;
use pilaster::space::Faced;

/// One value for each face of a cell, in the order of [`Face::ALL`].
pub(super) type Faces<T> = [Pack<T>; 6];

#[inline(always)]
fn over_sides(row: [f64; 4], x: &Faces<f64>) -> Pack<f64> {
    (row[0] * x[0] + row[1] * x[1]) + (row[2] * x[2] + row[3] * x[3])
}

/// A cell's momentum block, factorised.
#[derive(Clone, Copy)]
pub(super) struct Momentum {
    pub(super) sides: SideInverse<f64>,
    /// Δ, and the layer's tilts at its bottom and top.
    pub(super) layer: [Pack<f64>; 3],
    /// The inverse of the vertical block once the sides are eliminated: symmetric, for upward fluxes.
    pub(super) vertical: [Pack<f64>; 3],
}

impl Momentum {
    /// B⁻¹ a, in outward fluxes.
    #[inline(always)]
    pub(super) fn solve(&self, a: &Faces<f64>) -> Faces<f64> {
        let ([thickness, bottom, top], [lower, cross, upper], k) =
            (self.layer, self.vertical, &self.sides);
        let turning = thickness * over_sides(k[5], a);
        let (below, above) = (bottom * turning - a[Bottom], top * turning + a[Top]);
        let (inflow, outflow) = (lower * below + cross * above, cross * below + upper * above);
        let lift = bottom * inflow + top * outflow;
        [
            thickness * (over_sides(k[0], a) - k[4][0] * lift),
            thickness * (over_sides(k[1], a) - k[4][1] * lift),
            thickness * (over_sides(k[2], a) - k[4][2] * lift),
            thickness * (over_sides(k[3], a) - k[4][3] * lift),
            -inflow,
            outflow,
        ]
    }

    /// The same for Bᵀ: the Coriolis terms change sign.
    #[inline(always)]
    pub(super) fn transposed(self) -> Self {
        let k = self.sides;
        let column = |j: usize| [k[0][j], k[1][j], k[2][j], k[3][j]];
        let negated = |row: [f64; 4]| [-row[0], -row[1], -row[2], -row[3]];
        Self {
            sides: [column(0), column(1), column(2), column(3), negated(k[5]), negated(k[4])],
            ..self
        }
    }
}

/// A cell's whole system, factorised.
pub(super) struct Cell {
    pub(super) momentum: Momentum,
    pub(super) gradient: Faces<f64>,
    /// ω, except that the bottom face holds 1 − Σ ω. That is as small as 10⁻⁵ near the ground,
    /// so the traces enter as differences from the bottom one.
    pub(super) weights: Faces<f64>,
}

/// g on each face.
#[helper]
pub(super) fn gradients(frame: Cross<Frame>, k: Layer) -> Faces<f64> {
    let [w, e, s, n] =
        Face::SIDES.map(|side| frame.half_gradient[k] + frame.half_gradient[side][k]);
    [w, e, s, n, frame.level_gradient[k], frame.level_gradient[k + 1]]
}

/// The values on a cell's faces, from a field on sides and a field on levels.
#[helper]
pub(super) fn faces<H: Faced, V: Columnar>(
    side: Read<H>,
    vertical: Read<V>,
    k: Layer,
) -> Faces<f64> {
    let [w, e, s, n] = Face::SIDES.map(|face| side[face][k]);
    [w, e, s, n, vertical[k], vertical[k + 1]]
}

/// One of the cells.
#[helper]
pub(super) fn load(cells: Cross<Cells>, k: Layer) -> Cell {
    let momentum = Momentum {
        sides: cells.frame.sides,
        layer: cells.frame.layer[k],
        vertical: cells.factors.vertical[k],
    };
    let weights = Face::ALL.map(|face| cells.factors.weights.centre()[face][k]);
    Cell { momentum, gradient: gradients(cells.frame, k), weights }
}

impl Cell {
    /// Π′ and the outward fluxes, for these traces. `source` is what the pressure row's right-hand
    /// side adds to Π′.
    #[inline(always)]
    pub(super) fn solve(&self, trace: &Faces<f64>, source: Pack<f64>) -> (Pack<f64>, Faces<f64>) {
        let (w, g, base) = (&self.weights, &self.gradient, trace[Bottom]);
        let d =
            [trace[0] - base, trace[1] - base, trace[2] - base, trace[3] - base, trace[Top] - base];
        let excess = (w[0] * d[0] + w[1] * d[1])
            + (w[2] * d[2] + w[3] * d[3])
            + (w[Top] * d[4] - w[Bottom] * base)
            + source;
        let push = [
            g[0] * (excess - d[0]),
            g[1] * (excess - d[1]),
            g[2] * (excess - d[2]),
            g[3] * (excess - d[3]),
            g[Bottom] * excess,
            g[Top] * (excess - d[4]),
        ];
        (base + excess, self.momentum.solve(&push))
    }

    /// The traces that push as a momentum right-hand side does, of which each cell takes half.
    /// `rhs` is outward on the sides and upward on bottom and top.
    #[inline(always)]
    pub(super) fn with_rhs(&self, mut trace: Faces<f64>, mut rhs: Faces<f64>) -> Faces<f64> {
        rhs[Bottom] = -rhs[Bottom];
        for face in 0..6 {
            trace[face] -= 0.5 * rhs[face] / self.gradient[face];
        }
        trace
    }
}
