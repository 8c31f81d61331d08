//! Flexible GMRES (Saad, 1993).

use super::Stop;
use super::gcr::Triangle;
use super::krylov::{Cycle, unusable};
use crate::builtins::{axpy, dot, scale};
use crate::{Launch, Real, Vector, invoke, invoke_each, math};

pub(super) fn run<T: Real, V: Vector<Number = T>>(cycle: Cycle<V>, restart: usize) -> Option<Stop> {
    let Cycle { operator, preconditioner, progress, x, work, squared, .. } = cycle;
    let (basis, directions) = work.split_at_mut(restart + 1);
    let mut triangle = Triangle::new(restart);
    let (mut rotations, mut steps) =
        (Vec::<(f64, f64)>::with_capacity(restart), Vec::with_capacity(restart));
    // The norms of the residual, signed, and of the newest basis vector.
    let (mut left, mut norm) = (squared.sqrt(), squared.sqrt());
    let mut stop = None;
    while stop.is_none() && steps.len() < restart && norm > 0.0 {
        let j = steps.len();
        let (earlier, [w, ..]) = basis.split_at_mut(j + 1) else { unreachable!() };
        invoke! { scale(&mut earlier[j], T::of(1.0 / norm)); }
        preconditioner.precondition(&mut directions[j], &earlier[j]);
        operator.apply(w, &directions[j]);

        // Classical Gram–Schmidt takes one collective a pass, and twice is enough.
        let column = triangle.column(j);
        for _ in 0..2 {
            let overlaps = invoke_each(earlier.iter().map(|other| dot(other, w)))
                .collect::<smallvec::SmallVec<[f64; 32]>>();
            invoke_each(
                earlier.iter().zip(&overlaps).map(|(other, &part)| axpy(w, T::of(-part), other)),
            )
            .count();
            column.iter_mut().zip(overlaps).for_each(|(entry, part)| *entry += part);
        }
        norm = dot(w, w).run().sqrt();
        let size = column.iter().fold(norm, |size, entry| math::hypot(size, *entry));
        for (i, &(cos, sin)) in rotations.iter().enumerate() {
            (column[i], column[i + 1]) =
                (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
        }
        let pivot = math::hypot(column[j], norm);
        if let Some(end) =
            unusable(if pivot < size * 100.0 * T::EPSILON.to_f64() { 0.0 } else { pivot })
        {
            stop = end;
            break;
        }
        let (cos, sin) = (column[j] / pivot, norm / pivot);
        column[j] = pivot;
        rotations.push((cos, sin));
        steps.push(cos * left);
        left *= -sin;
        stop = progress.record(left * left);
    }
    triangle.advance(x, directions, &mut steps);
    stop
}
