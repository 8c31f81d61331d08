//! Reduced rank extrapolation (Eddy, 1979; Mešina, 1977) of Richardson's iteration.
//!
//! A cycle takes plain steps, and ends on the combination of its iterates that has the least
//! residual. That is the answer of restarted GMRES, but no vector is orthogonalised: the work is
//! done on the residuals' inner products, by Cholesky factorisation.

use super::Stop;
use super::gcr::Triangle;
use super::krylov::Cycle;
use crate::builtins::{axpy, dot};
use crate::{Real, Vector, invoke_each};

pub(super) fn run<T: Real, V: Vector<Number = T>>(cycle: Cycle<V>, restart: usize) -> Option<Stop> {
    let Cycle { operator, preconditioner, progress, x, work, squared, .. } = cycle;
    let (residuals, steps) = work.split_at_mut(restart + 1);
    // Rᵀ R holds the inner products, and each entry of Rᵀ y is the first residual's norm, so that y
    // cannot overflow on a small one. The least residual is then that norm over ‖y‖.
    let first = squared.sqrt();
    let mut factor = Triangle::new(restart + 1);
    factor.column(0)[0] = first;
    let (mut y, mut stop) = (vec![1.0], None);
    while stop.is_none() && y.len() <= restart {
        let j = y.len();
        let (earlier, [r, ..]) = residuals.split_at_mut(j) else { unreachable!() };
        preconditioner.precondition(&mut steps[j - 1], &earlier[j - 1]);
        let squared = operator.residual(r, &steps[j - 1], &earlier[j - 1]);
        if !squared.is_finite() {
            return progress.record(squared);
        }
        let mut column: Vec<f64> = invoke_each(earlier.iter().map(|other| dot(other, r))).collect();
        for i in 0..j {
            let known = factor.column(i);
            column[i] = (column[i] - inner(&known[..i], &column)) / known[i];
        }
        // Below this, what the earlier residuals leave of the new one is rounding error.
        let floor = (10.0 * T::EPSILON.to_f64() * squared).max(1e-40 * progress.initial);
        let left = squared - inner(&column, &column);
        let pivot = left.max(floor).sqrt();
        y.push((first - inner(&column, &y)) / pivot);
        column.push(pivot);
        factor.column(j).copy_from_slice(&column);
        stop = progress.record(first * first / inner(&y, &y));
        if left <= floor {
            break;
        }
    }
    // Each iterate's share, and from those each step's: that of all the iterates after it.
    let total = inner(&y, &y);
    factor.solve(&mut y);
    let shares = (1..y.len()).map(|j| first * y[j..].iter().sum::<f64>() / total);
    invoke_each(steps.iter().zip(shares).map(|(step, share)| axpy(x, T::of(share), step))).count();
    stop
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
