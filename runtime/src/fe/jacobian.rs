//! The map from the reference cube to a cell, and the Piola maps that follow from it.

use super::{Basis, Point, Points};
use crate::dsl::{At, Block, View};
use crate::number::array;
use crate::space::Space;
use crate::{Column, Dof, Domain, Face, Pack, Real, Vec3};

type Triple<T> = [Pack<T>; 3];

/// J = ∂x/∂(ξ, η, ζ) at one point of each cell of a block. x is Cartesian, in metres, from the
/// centre of a sphere. A column's own map follows the sphere and its [ground](crate::Relief) exactly, so it limits no order of accuracy.
#[derive(Clone, Copy, Debug)]
pub struct Jacobian<T = f64> {
    position: Triple<T>,
    columns: [Triple<T>; 3],
    /// The columns of det J · J⁻ᵀ.
    cofactors: [Triple<T>; 3],
    determinant: Pack<T>,
}

/// The column's factors of a Jacobian: what [`Chart::point`](crate::Chart::point) gives, in a third of the operations.
/// A kernel needs them at every point of every block, and the compiler drops those that it does not use.
struct Footprint {
    position: Vec3,
    up: Vec3,
    tangents: [Vec3; 2],
    /// The second tangent × up, and up × the first.
    normals: [Vec3; 2],
    area: f64,
}

impl Footprint {
    #[inline(always)]
    fn new(column: &Column, xi: f64, eta: f64) -> Self {
        #[inline(always)]
        fn plus(from: Vec3, times: f64, step: Vec3) -> Vec3 {
            Vec3(array(
                0.0,
                #[inline(always)]
                |i| times.mul_add(step[i], from[i]),
            ))
        }
        let [a, b, c, d] = column.chart().corners();
        let (along, across) = (b - a, d - a);
        let twist = c - d - along;
        let (along, across) = (plus(along, eta, twist), plus(across, xi, twist));
        let position = plus(plus(a, xi, b - a), eta, across);
        let is_sphere = matches!(column.domain(), Domain::Sphere { .. });
        let outwards = if is_sphere { position } else { Vec3([0.0, 0.0, 1.0]) };
        // What a tangent has along the vertical drops out of these products. None of them waits for the
        // root or the division, nor do those two wait for each other.
        let (normals, squared) =
            ([across.cross(outwards), outwards.cross(along)], outwards.dot(outwards));
        let per_area = squared.recip();
        let shrink = per_area * squared.sqrt();
        let up = shrink * outwards;
        let level = std::convert::identity(
            #[inline(always)]
            |tangent: Vec3| shrink * plus(tangent, -tangent.dot(up), up),
        );
        Self {
            position: shrink * position,
            up,
            tangents: [level(along), level(across)],
            normals: [per_area * normals[0], per_area * normals[1]],
            area: per_area * along.dot(normals[0]) * shrink,
        }
    }
}

impl<'a> Column<'a> {
    /// The Jacobian at a point of the cells of a block.
    #[inline(always)]
    pub fn jacobian(&self, k: Block<'a>, point: &Point) -> Jacobian {
        let [xi, eta, zeta] = point.at;
        let (chart, bottom) = (Footprint::new(self, xi, eta), self.flat_heights().at(k));
        let mut thickness = self.flat_heights().at(k + 1) - bottom;
        let (mut height, mut rises) = (bottom + zeta * thickness, None);
        if let Some(relief) = self.given_relief() {
            let (ground, [along, across]) = (relief.at(xi, eta), relief.slopes(xi, eta));
            let share = 1.0 - height / relief.top;
            (height, thickness) =
                (height + share * ground, thickness * (1.0 - ground / relief.top));
            rises = Some([share * along, share * across]);
        }
        let (radius, position) = match self.domain() {
            Domain::Sphere { radius } => {
                (radius + height, stretch(radius + height, chart.position))
            }
            Domain::Plane { .. } => (
                Pack::splat(1.0),
                [Pack::splat(chart.position[0]), Pack::splat(chart.position[1]), height],
            ),
        };
        let ([a, b], side, flat) = (chart.tangents, radius * thickness, radius * radius);
        let [from_xi, from_eta] = chart.normals;
        let mut map = Jacobian {
            position,
            columns: [stretch(radius, a), stretch(radius, b), stretch(thickness, chart.up)],
            cofactors: [
                stretch(side, from_xi),
                stretch(side, from_eta),
                stretch(flat * chart.area, chart.up),
            ],
            determinant: flat * thickness * chart.area,
        };
        if let Some([along, across]) = rises {
            for i in 0..3 {
                map.columns[0][i] += along * chart.up[i];
                map.columns[1][i] += across * chart.up[i];
                map.cofactors[2][i] -= radius * (along * from_xi[i] + across * from_eta[i]);
            }
        }
        map
    }
}

/// The map that three fields of Cartesian coordinates in `S` make, at some points: LFRic's
/// `coordinate_jacobian`. It serves any shape of cell, such as one that follows the ground.
#[derive(Clone, Debug)]
pub struct CoordinateMap<S> {
    values: Basis<S, 1>,
    gradients: Basis<S, 3>,
}

impl<S: Space> CoordinateMap<S> {
    /// At these points.
    pub fn new(points: &Points) -> Self {
        Self { values: Basis::values(points), gradients: Basis::gradients(points) }
    }

    /// The points.
    #[inline(always)]
    pub fn points(&self) -> &[Point] {
        self.values.points()
    }

    /// The Jacobian at the point of this number, from a kernel's `chi: [Read<S>; 3]`.
    #[inline(always)]
    pub fn jacobian<'a>(&self, chi: [View<'a, S, f64>; 3], k: Block<'a>, point: usize) -> Jacobian {
        let (mut position, mut columns) = ([Pack::ZERO; 3], [[Pack::ZERO; 3]; 3]);
        for i in 0..3 {
            // Differences within the cell keep their digits on a planet of any size.
            let origin = chi[i].at(Dof(0)).at(k);
            for dof in (1..S::ELEMENT.dofs).map(Dof) {
                let (offset, [value]) = (chi[i].at(dof).at(k) - origin, self.values.of(dof)[point]);
                position[i] += offset * value;
                for (column, slope) in columns.iter_mut().zip(self.gradients.of(dof)[point]) {
                    column[i] += offset * slope;
                }
            }
            position[i] += origin;
        }
        let [a, b, c] = &columns;
        let cofactors = [cross(b, c), cross(c, a), cross(a, b)];
        Jacobian { position, columns, cofactors, determinant: dot(a, &cofactors[0]) }
    }
}

#[inline(always)]
fn cross(a: &Triple<f64>, b: &Triple<f64>) -> Triple<f64> {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline(always)]
fn stretch(factor: Pack<f64>, vector: Vec3) -> Triple<f64> {
    [factor * vector[0], factor * vector[1], factor * vector[2]]
}

#[inline(always)]
fn dot<T: Real>(a: &Triple<T>, b: &Triple<T>) -> Pack<T> {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
fn times<T: Real>([a, b, c]: &[Triple<T>; 3], v: &Triple<T>, scale: Pack<T>) -> Triple<T> {
    [
        scale * dot(&[a[0], b[0], c[0]], v),
        scale * dot(&[a[1], b[1], c[1]], v),
        scale * dot(&[a[2], b[2], c[2]], v),
    ]
}

#[inline(always)]
fn transposed_times<T: Real>(
    [a, b, c]: &[Triple<T>; 3],
    v: &Triple<T>,
    scale: Pack<T>,
) -> Triple<T> {
    [scale * dot(a, v), scale * dot(b, v), scale * dot(c, v)]
}

impl<T: Real> Jacobian<T> {
    /// The same in another precision.
    #[inline(always)]
    pub fn cast<U: Real>(&self) -> Jacobian<U> {
        #[inline(always)]
        fn triple<T: Real, U: Real>([x, y, z]: Triple<T>) -> Triple<U> {
            [x.cast(), y.cast(), z.cast()]
        }
        let ([a, b, c], [d, e, f]) = (self.columns, self.cofactors);
        Jacobian {
            position: triple(self.position),
            columns: [triple(a), triple(b), triple(c)],
            cofactors: [triple(d), triple(e), triple(f)],
            determinant: self.determinant.cast(),
        }
    }

    /// x
    #[inline(always)]
    pub fn position(&self) -> [Pack<T>; 3] {
        self.position
    }

    /// ∂x/∂ξ, ∂x/∂η and ∂x/∂ζ
    #[inline(always)]
    pub fn columns(&self) -> [[Pack<T>; 3]; 3] {
        self.columns
    }

    /// det J, the volume for a unit of reference volume
    #[inline(always)]
    pub fn determinant(&self) -> Pack<T> {
        self.determinant
    }

    /// At a point on a face, its outward normal times its area for a unit of reference area.
    #[inline(always)]
    pub fn normal(&self, face: Face) -> [Pack<T>; 3] {
        let ([x, y, z], sign) = (self.cofactors[face.axis()], T::of(face.normal()[face.axis()]));
        [x * sign, y * sign, z * sign]
    }

    /// J v / det J: a W2 vector, or a curl, from the reference cube to space.
    #[inline(always)]
    pub fn contravariant(&self, v: [Pack<T>; 3]) -> [Pack<T>; 3] {
        times(&self.columns, &v, T::ONE / self.determinant)
    }

    /// J⁻ᵀ v: a W1 vector, or a gradient, from the reference cube to space.
    #[inline(always)]
    pub fn covariant(&self, v: [Pack<T>; 3]) -> [Pack<T>; 3] {
        times(&self.cofactors, &v, T::ONE / self.determinant)
    }

    /// weight · Jᵀ f: the sample that integrates a vector f against contravariant test functions.
    #[inline(always)]
    pub fn against_contravariant(&self, f: [Pack<T>; 3], weight: T) -> [Pack<T>; 3] {
        transposed_times(&self.columns, &f, Pack::splat(weight))
    }

    /// weight · det J · J⁻¹ f: the sample that integrates a vector f against covariant test functions.
    #[inline(always)]
    pub fn against_covariant(&self, f: [Pack<T>; 3], weight: T) -> [Pack<T>; 3] {
        transposed_times(&self.cofactors, &f, Pack::splat(weight))
    }
}
