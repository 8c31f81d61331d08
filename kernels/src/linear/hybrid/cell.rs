//! The factors of one cell's system, and solves with them.

use super::{Cells, Frame, SideInverse};
use crate::linear::LinearSystem;
use crate::linear::mixed::pressure_row_of;
use Face::{Bottom, Top};
use pilaster::prelude::*;
use pilaster::space::Faced;

/// One value for each face of a cell, in the order of [`Face::ALL`].
pub(super) type Faces<T> = [Pack<T>; 6];

/// The product of a row and a value for each side.
#[helper]
pub(super) fn over_sides<T: Real>(row: [T; 4], x: [T; 4]) -> T {
    row[0] * x[0] + row[1] * x[1] + row[2] * x[2] + row[3] * x[3]
}

/// The symmetric vertical block of B once the sides are eliminated, for upward fluxes.
#[helper]
pub(super) fn vertical_block(
    system: Cross<LinearSystem>,
    sides: SideInverse<f64>,
    [thickness, bottom, top]: [f64; 3],
    k: Layer,
) -> [f64; 3] {
    let (t, tilt) = (system.implicit.momentum, system.geometry.columns.tilt);
    let coupling = t * thickness * over_sides(tilt, sides[4]);
    let ([lower, cross, upper], stiffness) = (system.geometry.mass[k], system.stiffness[k]);
    [
        stiffness * lower + coupling * bottom * bottom,
        stiffness * cross + coupling * bottom * top,
        stiffness * upper + coupling * top * top,
    ]
}

/// The pressure row's coefficients of the outward fluxes, and of Π′.
#[helper]
pub(super) fn pressure_row_on_faces(system: Cross<LinearSystem>, k: Layer) -> ([f64; 6], f64) {
    let ([divergence, buoyancy, compression], density) =
        (pressure_row_of(system, k), system.air.density);
    let through = |other: Pack<f64>| {
        0.5 * divergence * (density[k] + select(other.gt(0.0), other, density[k]))
    };
    let mut sides = Face::SIDES.map(|side| through(density[side][k]));
    if let Some(relief) = system.geometry.relief {
        let lift = buoyancy * (system.geometry.lifts[k][1] + system.geometry.lifts[k][2]);
        sides = Face::SIDES.map(|side| relief.rises[side] * lift + sides[side]);
    }
    let [w, e, s, n] = sides;
    let [below, above] = [through(density[k - 1]) - buoyancy, through(density[k + 1]) + buoyancy];
    ([w, e, s, n, below, above], compression)
}

/// A cell's momentum block, factorised.
#[derive(Clone, Copy)]
pub(super) struct Momentum<T> {
    pub(super) sides: SideInverse<T>,
    /// Δ, and the layer's tilts at its bottom and top.
    pub(super) layer: [Pack<T>; 3],
    /// The inverse of the vertical block once the sides are eliminated: symmetric, for upward fluxes.
    pub(super) vertical: [Pack<T>; 3],
    /// Over a ground, the column's g/σ.
    pub(super) rises: Option<[T; 4]>,
    /// The layer's flat height, and its β at its bottom and top.
    pub(super) lifts: [Pack<T>; 3],
}

/// That of a cell whose vertical block has this inverse.
#[helper]
pub(super) fn momentum<T: Real>(frame: Cross<Frame<T>>, vertical: [T; 3], k: Layer) -> Momentum<T> {
    let rises = frame.relief.map(|relief| relief.rises.map(T::of));
    Momentum { sides: frame.sides, layer: frame.layer[k], vertical, rises, lifts: frame.lifts[k] }
}

/// B⁻¹ a, in outward fluxes. Over a ground that is the flat inverse between two shears back.
#[helper]
pub(super) fn accelerate<T: Real>(momentum: &Momentum<T>, a: [T; 6]) -> [T; 6] {
    let (mut a, [_, bottom, top]) = (a, momentum.lifts);
    if let Some(g) = momentum.rises {
        let lift = top * a[Top] - bottom * a[Bottom];
        a = [
            a[0] - g[0] * lift,
            a[1] - g[1] * lift,
            a[2] - g[2] * lift,
            a[3] - g[3] * lift,
            a[Bottom],
            a[Top],
        ];
    }
    let [w, e, s, n, mut down, mut up] = accelerate_flat(momentum, a);
    if let Some(g) = momentum.rises {
        let rise = over_sides(g, [w, e, s, n]);
        down += bottom * rise;
        up -= top * rise;
    }
    [w, e, s, n, down, up]
}

#[helper]
fn accelerate_flat<T: Real>(momentum: &Momentum<T>, a: [T; 6]) -> [T; 6] {
    let Momentum {
        sides, layer: [thickness, bottom, top], vertical: [lower, cross, upper], ..
    } = *momentum;
    let push = [a[0], a[1], a[2], a[3]];
    let turning = thickness * over_sides(sides[5], push);
    let (below, above) = (bottom * turning - a[Bottom], top * turning + a[Top]);
    let (inflow, outflow) = (lower * below + cross * above, cross * below + upper * above);
    let lift = bottom * inflow + top * outflow;
    [
        thickness * (over_sides(sides[0], push) - sides[4][0] * lift),
        thickness * (over_sides(sides[1], push) - sides[4][1] * lift),
        thickness * (over_sides(sides[2], push) - sides[4][2] * lift),
        thickness * (over_sides(sides[3], push) - sides[4][3] * lift),
        -inflow,
        outflow,
    ]
}

impl<T: Real> Momentum<T> {
    /// Bᵀ: the Coriolis terms change sign.
    #[inline(always)]
    pub(super) fn transposed(self) -> Self {
        let k = self.sides;
        let column = |j: usize| [k[0][j], k[1][j], k[2][j], k[3][j]];
        let negated = |row: [T; 4]| [-row[0], -row[1], -row[2], -row[3]];
        Self {
            sides: [column(0), column(1), column(2), column(3), negated(k[5]), negated(k[4])],
            ..self
        }
    }
}

/// A cell's whole system, factorised.
pub(super) struct Cell<T> {
    pub(super) momentum: Momentum<T>,
    pub(super) gradient: Faces<T>,
    /// ω, except that the bottom face holds 1 − Σ ω. That is as small as 10⁻⁵ near the ground,
    /// so the traces enter as differences from the bottom one.
    pub(super) weights: Faces<T>,
}

/// g on each face.
#[helper]
pub(super) fn gradients<T: Real>(frame: Cross<Frame<T>>, k: Layer) -> Faces<T> {
    let [w, e, s, n] =
        Face::SIDES.map(|side| frame.half_gradient[k] + frame.half_gradient[side][k]);
    [w, e, s, n, frame.level_gradient[k], frame.level_gradient[k + 1]]
}

/// The values on a cell's faces, from a field on sides and a field on levels.
#[helper]
pub(super) fn faces<H: Faced, V: Columnar, T: Real>(
    side: Read<H, T>,
    vertical: Read<V, T>,
    k: Layer,
) -> Faces<T> {
    let [w, e, s, n] = Face::SIDES.map(|face| side[face][k]);
    [w, e, s, n, vertical[k], vertical[k + 1]]
}

/// One of the cells.
#[helper]
pub(super) fn load<T: Real>(cells: Cross<Cells<T>>, k: Layer) -> Cell<T> {
    let momentum = momentum(cells.frame, cells.factors.vertical[k], k);
    let weights = Face::ALL.map(|face| cells.factors.weights.centre()[face][k]);
    Cell { momentum, gradient: gradients(cells.frame, k), weights }
}

/// Π′ and the outward fluxes, for these traces. `source` is what the pressure row's right-hand side
/// adds to Π′.
#[helper]
pub(super) fn solve<T: Real>(cell: &Cell<T>, trace: [T; 6], source: T) -> (T, [T; 6]) {
    let (w, g, base) = (cell.weights, cell.gradient, trace[Bottom]);
    let d = [trace[0] - base, trace[1] - base, trace[2] - base, trace[3] - base];
    let rise = trace[Top] - base;
    let excess =
        over_sides([w[0], w[1], w[2], w[3]], d) + (source + w[Top] * rise - w[Bottom] * base);
    let push = [
        g[0] * (excess - d[0]),
        g[1] * (excess - d[1]),
        g[2] * (excess - d[2]),
        g[3] * (excess - d[3]),
        g[Bottom] * excess,
        g[Top] * (excess - rise),
    ];
    (base + excess, accelerate(&cell.momentum, push))
}

impl<T: Real> Cell<T> {
    /// The traces that push as a momentum right-hand side does, of which each cell takes half.
    /// `rhs` is outward on the sides and upward on bottom and top.
    #[inline(always)]
    pub(super) fn with_rhs(&self, mut trace: Faces<T>, mut rhs: Faces<T>) -> Faces<T> {
        rhs[Bottom] = -rhs[Bottom];
        for face in 0..6 {
            trace[face] -= T::of(0.5) * rhs[face] / self.gradient[face];
        }
        trace
    }
}
