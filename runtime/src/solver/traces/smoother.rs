//! Chebyshev smoothing of the fourth kind (Lottes, 2023), which needs no lower bound on the spectrum.

use crate::matrices::{CellMatrix, matrix_vector};
use crate::prelude::*;
use crate::solver::Preconditioner;
use std::rc::Rc;

/// Steps of the power method, and a margin for what they leave of the largest eigenvalue.
const POWER_STEPS: usize = 12;
const MARGIN: f64 = 1.15;

/// An operator A, and a polynomial in L⁻¹ A for the lines L.
pub(super) struct Smoother<S: Space, T: Real, L> {
    pub matrix: Rc<Field<CellMatrix<S, S>, T>>,
    /// For each unknown, one over the number of cells that have it.
    pub share: Field<S, T>,
    lines: L,
    degree: usize,
    /// Above every eigenvalue of L⁻¹ A.
    bound: f64,
    residual: Field<S, T>,
    relaxed: Field<S, T>,
    /// Minus the next change of x.
    step: Field<S, T>,
}

#[kernel]
fn count_cells<S: Space, T: Real>(count: Inc<S, T>) {
    for dof in count.dofs() {
        for k in count.layers() {
            count[dof][k] += 1.0;
        }
    }
}

impl<S: Space, T: Real, L: Preconditioner<Field<S, T>>> Smoother<S, T, L> {
    pub fn new(matrix: Rc<Field<CellMatrix<S, S>, T>>, mut lines: L, degree: usize) -> Self {
        let [mut share, mut image, mut relaxed, mut x] = <[Field<S, T>; 4]>::zeros(matrix.mesh());
        invoke! {
            count_cells(&mut share);
            reciprocal(&mut share, T::ONE);
            randomise(&mut x, 1);
            shift(&mut x, T::of(-0.5));
        }
        let mut largest = 0.0;
        for _ in 0..POWER_STEPS {
            invoke! {
                set(&mut image, T::ZERO);
                matrix_vector(&mut image, &matrix, &x);
            }
            lines.precondition(&mut relaxed, &image);
            // Rayleigh's quotient in the energy of A.
            invoke! { let above = dot(&relaxed, &image); let below = dot(&x, &image); }
            largest = above / below;
            invoke! { scaled(&mut x, T::of(largest.recip()), &relaxed); }
        }
        Self {
            matrix,
            share,
            lines,
            degree,
            bound: MARGIN * largest,
            residual: image,
            relaxed,
            step: x,
        }
    }

    /// Smooths A x = b from x = 0.
    pub fn presmooth(&mut self, x: &mut Field<S, T>, b: &Field<S, T>) {
        invoke! {
            set(x, T::ZERO);
            copy(&mut self.residual, b);
        }
        self.smooth(x);
    }

    pub fn postsmooth(&mut self, x: &mut Field<S, T>, b: &Field<S, T>) {
        self.find_residual(x, b);
        self.smooth(x);
    }

    /// Each cell's share of b − A x.
    pub fn shared_residual(&mut self, x: &Field<S, T>, b: &Field<S, T>) -> &Field<S, T> {
        self.find_residual(x, b);
        invoke! { multiply_by(&mut self.residual, &self.share); }
        &self.residual
    }

    fn find_residual(&mut self, x: &Field<S, T>, b: &Field<S, T>) {
        invoke! {
            set(&mut self.residual, T::ZERO);
            matrix_vector(&mut self.residual, &self.matrix, x);
            aypx(&mut self.residual, -T::ONE, b);
        }
    }

    fn smooth(&mut self, x: &mut Field<S, T>) {
        let Self { matrix, lines, residual, relaxed, step, .. } = self;
        for i in (0..self.degree).map(|i| i as f64) {
            if i > 0.0 {
                invoke! { matrix_vector(residual, matrix, step); }
            }
            lines.precondition(relaxed, residual);
            let [kept, gain] = [2.0 * i - 1.0, -(8.0 * i + 4.0) / self.bound]
                .map(|it| T::of(it / (2.0 * i + 3.0)));
            invoke! {
                if i > 0.0 { axpby(step, gain, relaxed, kept); } else { scaled(step, gain, relaxed); }
                axpy(x, -T::ONE, step);
            }
        }
    }
}
