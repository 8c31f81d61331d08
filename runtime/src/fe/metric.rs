//! The geometry of a column's cells as a factor of the column times one of the layer.

use super::points::MAX_POINTS;
use super::{Point, Samples};
use crate::dsl::{At, Block};
use crate::number::machine::in_turn;
use crate::{Column, Domain, Pack, Real};

/// What the mass and Laplace operators need of the geometry, at the points of a rule. Make it before the loop
/// over layers, with [`Column::metric`].
///
/// Over flat ground a point of a cell is r(ζ) s(ξ, η), so det J and det J · J⁻¹ J⁻ᵀ split into factors of the
/// column, which this holds, and of the layer. Over [a ground](crate::Relief) it takes each point's [`Jacobian`](super::Jacobian).
#[derive(Clone, Copy, Debug)]
pub struct Metric<'a, 'p> {
    column: Column<'a>,
    points: &'p [Point],
    /// The points at each height, or 0 if the geometry does not split.
    across: usize,
    /// For each of those: the area j, and j times the inverse of the chart's metric as ξξ, ξη and ηη.
    factors: [[f64; 4]; MAX_POINTS * MAX_POINTS],
}

impl<'a> Column<'a> {
    /// The column's part of the geometry at some points, such as those of a [`Basis`](super::Basis).
    #[inline(always)]
    pub fn metric<'p>(&self, points: &'p [Point]) -> Metric<'a, 'p> {
        let mut factors = [[0.0; 4]; MAX_POINTS * MAX_POINTS];
        let across = points.iter().take_while(|point| point.at[2] == points[0].at[2]).count();
        let is_alike = |level: &[Point]| {
            level
                .iter()
                .zip(points)
                .all(|(point, first)| point.at == [first.at[0], first.at[1], level[0].at[2]])
        };
        let splits = (1..=factors.len()).contains(&across)
            && self.given_relief().is_none()
            && points.chunks(across).all(is_alike);
        let (across, chart) = (if splits { across } else { 0 }, self.chart());
        for (factors, point) in factors.iter_mut().zip(&points[..across]) {
            let here = chart.point(point.at[0], point.at[1]);
            let ([a, b], scale) = (here.tangents, here.area.recip());
            *factors = [here.area, scale * b.dot(b), -scale * a.dot(b), scale * a.dot(a)];
        }
        Metric { column: *self, points, across, factors }
    }
}

impl<'a> Metric<'a, '_> {
    /// A layer's thickness, and r² at a point.
    #[inline(always)]
    fn layer(&self, k: Block<'a>, point: &Point) -> [Pack<f64>; 2] {
        let bottom = self.column.flat_heights().at(k);
        let thickness = self.column.flat_heights().at(k + 1) - bottom;
        let radius = match self.column.domain() {
            Domain::Sphere { radius } => radius + (bottom + point.at[2] * thickness),
            Domain::Plane { .. } => Pack::splat(1.0),
        };
        [thickness, radius * radius]
    }

    /// Turns the samples of a scalar f into those that integrate f φ: it multiplies them by the weight and det J.
    #[inline(always)]
    pub fn weigh_values<T: Real>(&self, samples: &mut Samples<T, 1>, k: Block<'a>) {
        assert_eq!(samples.len(), self.points.len(), "the samples are not at the metric's points");
        if self.across == 0 {
            for ([value], point) in samples.iter_mut().zip(self.points) {
                in_turn();
                *value *= (point.weight * self.column.jacobian(k, point).determinant()).cast::<T>();
            }
            return;
        }
        for (samples, points) in
            samples.chunks_mut(self.across).zip(self.points.chunks(self.across))
        {
            let [thickness, squared] = self.layer(k, &points[0]);
            let volume = (thickness * squared).cast::<T>();
            for (([value], point), factors) in samples.iter_mut().zip(points).zip(&self.factors) {
                in_turn();
                *value *= volume * T::of(point.weight * factors[0]);
            }
        }
    }

    /// Turns the samples of a scalar f's [gradient](super::Basis::gradients) into those that integrate ∇f·∇φ.
    #[inline(always)]
    pub fn weigh_gradients<T: Real>(&self, samples: &mut Samples<T, 3>, k: Block<'a>) {
        assert_eq!(samples.len(), self.points.len(), "the samples are not at the metric's points");
        if self.across == 0 {
            for (gradient, point) in samples.iter_mut().zip(self.points) {
                in_turn();
                let map = self.column.jacobian(k, point).cast::<T>();
                *gradient = map.against_covariant(map.covariant(*gradient), T::of(point.weight));
            }
            return;
        }
        for (samples, points) in
            samples.chunks_mut(self.across).zip(self.points.chunks(self.across))
        {
            let [thickness, squared] = self.layer(k, &points[0]);
            let (along, up) = (thickness.cast::<T>(), (squared / thickness).cast::<T>());
            for (([x, y, z], point), &[area, xx, xy, yy]) in
                samples.iter_mut().zip(points).zip(&self.factors)
            {
                in_turn();
                let scale = along * T::of(point.weight);
                (*x, *y) = (
                    scale * x.mul_add(T::of(xx), *y * T::of(xy)),
                    scale * x.mul_add(T::of(xy), *y * T::of(yy)),
                );
                *z *= up * T::of(point.weight * area);
            }
        }
    }
}
