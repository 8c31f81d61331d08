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

    /// The columns that the sums need, in the order of their faces. Every rank must call it.
    pub fn columns<S: Holds<f64>>(&self, field: &Field<S>) -> Vec<f64> {
        let (mut columns, each) = (Vec::new(), field.values_per_column());
        let faces = Vec::from_iter(self.terms.chunk_by(|a, b| a.0 == b.0).map(|same| same[0].0));
        columns.resize(faces.len() * each, 0.0);
        field.visit_columns(|face, values| {
            if let Ok(place) = faces.binary_search(&(face as u32)) {
                columns[place * each..][..each].copy_from_slice(values);
            }
        });
        columns
    }

    /// Each target's column, from those, which have so many values each.
    pub fn combine(&self, columns: &[f64], each: usize) -> Vec<f64> {
        let mut sums = self.zeros(each);
        let by_face = self.terms.chunk_by(|a, b| a.0 == b.0);
        by_face.zip(columns.chunks(each)).for_each(|(terms, values)| add(&mut sums, terms, values));
        sums
    }

    /// Each target's column, without holding those of the faces. Every rank must call it.
    pub fn apply<S: Holds<f64>>(&self, field: &Field<S>) -> Vec<f64> {
        let mut sums = self.zeros(field.values_per_column());
        field.visit_columns(|face, values| {
            let [first, end] = [face, face + 1]
                .map(|it| self.terms.partition_point(|term| (term.0 as usize) < it));
            add(&mut sums, &self.terms[first..end], values);
        });
        sums
    }

    /// A target that is off the mesh has NaN.
    fn zeros(&self, each: usize) -> Vec<f64> {
        let mut sums = vec![f64::NAN; self.targets * each];
        self.terms.iter().for_each(|term| sums[term.1 as usize * each..][..each].fill(0.0));
        sums
    }
}

/// Adds one face's column to its targets.
fn add(sums: &mut [f64], terms: &[(u32, u32, f64)], values: &[f64]) {
    for &(_, target, weight) in terms {
        let sums = sums[target as usize * values.len()..].iter_mut();
        sums.zip(values).for_each(|(sum, value)| *sum += weight * value);
    }
}
