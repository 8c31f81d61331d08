//! Generalised conjugate residuals (Eisenstat, Elman and Schultz, 1983).
//!
//! Only the images q = A z are orthogonalised. The triangle of coefficients turns the steps along
//! them into steps along the z at the end of a cycle, which halves the vector traffic.

use super::Stop;
use super::krylov::{Cycle, unusable};
use crate::builtins::{axpy, dot};
use crate::{Real, Vector, invoke, invoke_each};

pub(super) fn run<T: Real, V: Vector<Number = T>>(cycle: Cycle<V>, restart: usize) -> Option<Stop> {
    let Cycle { operator, preconditioner, progress, x, work: [r, rest @ ..], .. } = cycle else {
        unreachable!()
    };
    let (directions, images) = rest.split_at_mut(restart);
    let mut triangle = Triangle::new(restart);
    let (mut lengths, mut steps) = (Vec::with_capacity(restart), Vec::with_capacity(restart));
    let mut stop = None;
    while stop.is_none() && steps.len() < restart {
        let j = steps.len();
        let (earlier, [q, ..]) = images.split_at_mut(j) else { unreachable!() };
        preconditioner.precondition(&mut directions[j], r);
        operator.apply(q, &directions[j]);

        let column = triangle.column(j);
        let overlaps = invoke_each(earlier.iter().map(|other| dot(other, q)));
        let mut removed = 0.0;
        for (i, overlap) in overlaps.enumerate() {
            column[i] = overlap / lengths[i];
            removed += overlap * column[i];
        }
        column[j] = 1.0;
        invoke_each(
            earlier.iter().zip(&*column).map(|(other, &part)| axpy(q, T::of(-part), other)),
        )
        .count();
        invoke! {
            let length = dot(q, q);
            let along = dot(q, r);
        }
        // What is left of an image that the earlier ones span is rounding error.
        let dependent = length < removed * (100.0 * T::EPSILON.to_f64()).powi(2);
        if let Some(end) = unusable(if dependent { 0.0 } else { length }) {
            stop = end;
            break;
        }
        lengths.push(length);
        steps.push(along / length);
        invoke! {
            axpy(r, T::of(-along / length), q);
            let squared = dot(r, r);
        }
        stop = progress.record(squared);
    }
    triangle.advance(x, directions, &mut steps);
    stop
}

/// An upper triangular matrix, stored by columns.
pub(super) struct Triangle(Vec<f64>);

impl Triangle {
    pub fn new(size: usize) -> Self {
        Self(vec![0.0; size * (size + 1) / 2])
    }

    pub fn column(&mut self, j: usize) -> &mut [f64] {
        &mut self.0[j * (j + 1) / 2..][..=j]
    }

    /// y = R⁻¹ y
    pub fn solve(&mut self, y: &mut [f64]) {
        for j in (0..y.len()).rev() {
            let column = self.column(j);
            y[j] /= column[j];
            (0..j).for_each(|i| y[i] -= column[i] * y[j]);
        }
    }

    /// x += Z R⁻¹ steps
    pub fn advance<T: Real, V: Vector<Number = T>>(
        &mut self,
        x: &mut V,
        directions: &[V],
        steps: &mut [f64],
    ) {
        self.solve(steps);
        invoke_each(directions.iter().zip(steps).map(|(z, step)| axpy(x, T::of(*step), z))).count();
    }
}
