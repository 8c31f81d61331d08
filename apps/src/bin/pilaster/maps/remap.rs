//! Weighted sums of a field's columns, made as the columns come to rank 0.

use super::Grid;
use super::interpolation::Weights;
use pilaster::{Field, Holds, Surface};

/// Other ranks have the default, which has no targets.
#[derive(Default)]
pub struct Remap {
    targets: usize,
    /// Face, target and weight, in that order.
    terms: Vec<(u32, u32, f64)>,
}

impl Remap {
    fn new(targets: usize, terms: impl Iterator<Item = (u32, u32, f64)>) -> Self {
        let mut terms: Vec<_> = terms.collect();
        terms.sort_by_key(|term| (term.0, term.1));
        terms.dedup_by(|later, kept| {
            let is_same = (later.0, later.1) == (kept.0, kept.1);
            kept.2 += if is_same { later.2 } else { 0.0 };
            is_same
        });
        terms.shrink_to_fit();
        Self { targets, terms }
    }

    /// The value at each point of a grid.
    pub fn interpolating(surface: &Surface, grid: &Grid, weights: Weights) -> Self {
        let located =
            (0..).zip(grid.locate(surface)).filter_map(|(point, face)| Some((point, face?)));
        let terms = located.flat_map(|(point, face)| {
            let weights = weights(surface, face as usize, grid.position(surface, point as usize));
            weights.into_iter().map(move |(face, weight)| (face as u32, point, weight))
        });
        Self::new(grid.len(), terms)
    }

    /// The mean over each run of so many points, from the faces under them.
    pub fn averaging(faces: &[Option<u32>], run: usize) -> Self {
        let terms = (0..).zip(faces.chunks(run)).flat_map(|(target, run)| {
            let share = 1.0 / run.iter().flatten().count() as f64;
            let stretches = run.chunk_by(|a, b| a == b);
            stretches.filter_map(move |same| Some((same[0]?, target, share * same.len() as f64)))
        });
        Self::new(faces.len() / run, terms)
    }

    /// Each target's column, which is NaN off the mesh. Every rank must call it.
    pub fn apply<S: Holds<f64>>(&self, field: &Field<S>) -> Vec<f64> {
        let each = field.values_per_column();
        let mut sums = vec![f64::NAN; self.targets * each];
        self.terms.iter().for_each(|term| sums[term.1 as usize * each..][..each].fill(0.0));
        field.visit_columns(|face, values| {
            let first = self.terms.partition_point(|term| (term.0 as usize) < face);
            for &(_, target, weight) in
                self.terms[first..].iter().take_while(|term| term.0 as usize == face)
            {
                let sums = sums[target as usize * each..].iter_mut();
                sums.zip(values).for_each(|(sum, value)| *sum += weight * value);
            }
        });
        sums
    }
}
