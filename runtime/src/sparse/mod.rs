//! The sparse matrix of a matrix-free operator, for other libraries' solvers and for study.
//!
//! ```
//! use pilaster::prelude::*;
//! use pilaster::solver::operator;
//! use pilaster::sparse::SparseMatrix;
//!
//! #[kernel]
//! fn second_difference(y: Write<W3>, x: Read<W3>) {
//!     for k in x.layers() {
//!         y[k] = 2.0 * x[k] - x[k - 1] - x[k + 1];
//!     }
//! }
//!
//! let mesh = Mesh::new(&Context::serial(), &Surface::cubed_sphere(1)?, &Levels::uniform(3, 1e3)?)?;
//! let a = operator(|y: &mut Field<W3>, x: &Field<W3>| second_difference(y, x).run());
//! let matrix = SparseMatrix::of(&mesh, &a)?;
//! assert_eq!((matrix.size(), matrix.entries()), (18, 42));
//! assert_eq!(matrix.row(1), (&[0, 1, 2][..], &[-1.0, 2.0, -1.0][..]));
//! # Ok::<(), pilaster::Error>(())
//! ```

mod numbering;
mod probe;

use crate::field::mix;
use crate::solver::LinearOperator;
use crate::{Mesh, Result, Vector, files, require};
use numbering::Numbering;
pub use numbering::Unknown;
use std::path::Path;

/// A square matrix in compressed rows.
///
/// Unknowns are numbered field by field; within a field along the mesh's space-filling curve, and
/// then from the ground up. Those whose row is empty, such as fluxes through walls, are left out.
#[derive(Debug)]
pub struct SparseMatrix {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
    numbering: Numbering,
    /// Each row's number among all the unknowns.
    kept: Vec<usize>,
}

impl SparseMatrix {
    /// Finds the entries by applying the operator to a few dozen patterns of ones, on one rank.
    ///
    /// The operator may couple unknowns of one column that are up to one layer apart, and those
    /// inside two columns that share a side. One that reaches further is refused.
    pub fn of<V: Vector<Number = f64>>(
        mesh: &Mesh,
        operator: &impl LinearOperator<V>,
    ) -> Result<Self> {
        Self::probe([V::zeros(mesh), V::zeros(mesh)], 1, operator)
    }

    /// The same for vectors like this one, which may hold a [`Many`](crate::space::Many), and for an
    /// operator that couples unknowns up to so many layers apart.
    pub fn like<V: Vector<Number = f64> + Clone>(
        vector: &V,
        layers: usize,
        operator: &impl LinearOperator<V>,
    ) -> Result<Self> {
        Self::probe([vector.clone(), vector.clone()], layers.min(vector.mesh().layers()), operator)
    }

    fn probe<V: Vector<Number = f64>>(
        [mut x, mut y]: [V; 2],
        layers: usize,
        operator: &dyn LinearOperator<V>,
    ) -> Result<Self> {
        let mesh = x.mesh().clone();
        require!(mesh.context().ranks() == 1, "a matrix is assembled on one rank only");
        let numbering = Numbering::new(&x);
        require!(
            u32::try_from(numbering.count()).is_ok(),
            "{} unknowns are too many to assemble: the limit is 2³²",
            numbering.count()
        );
        let mut apply = |from: &[f64], to: &mut [f64]| {
            numbering.write(&mut x, from);
            operator.apply(&mut y, &x);
            numbering.read(&y, to);
        };
        let entries = probe::entries(mesh.topology(), &numbering, layers, &mut apply);

        let mut trial = vec![0.0; numbering.count()];
        let (mut image, mut matrix) = (trial.clone(), Self::compress(&entries, numbering.clone()));
        drop(entries);
        matrix.sort_rows();
        for &unknown in &matrix.kept {
            trial[unknown] = 1.0 + mix(unknown as u64) as f64 / u64::MAX as f64;
        }
        apply(&trial, &mut image);
        for (index, &unknown) in matrix.kept.iter().enumerate() {
            let (columns, values) = matrix.row(index);
            let terms =
                || columns.iter().zip(values).map(|(&j, a)| a * trial[matrix.kept[j as usize]]);
            let (sum, size): (f64, f64) = (terms().sum(), terms().map(f64::abs).sum());
            require!(size.is_finite(), "the operator holds a NaN or an infinity");
            if (image[unknown] - sum).abs() <= 1e-9 * size {
                image[unknown] = 0.0;
            }
        }
        require!(
            image.iter().all(|&misfit| misfit == 0.0),
            "the operator is not linear, or reaches beyond the next layer or column"
        );
        Ok(matrix)
    }

    fn compress(entries: &[probe::Entry], numbering: Numbering) -> Self {
        let mut lengths = vec![0; numbering.count()];
        entries.iter().for_each(|entry| lengths[entry.row as usize] += 1);
        let kept: Vec<usize> = (0..lengths.len()).filter(|&row| lengths[row] > 0).collect();
        let mut numbers = vec![None; lengths.len()];
        (0u32..).zip(&kept).for_each(|(number, &unknown)| numbers[unknown] = Some(number));
        let renumbered = || {
            entries.iter().filter_map(|entry| {
                let (row, column) = (numbers[entry.row as usize]?, numbers[entry.column as usize]?);
                Some((row as usize, column, entry.value))
            })
        };
        let mut starts = vec![0; kept.len() + 1];
        renumbered().for_each(|(row, ..)| starts[row + 1] += 1);
        (0..kept.len()).for_each(|row| starts[row + 1] += starts[row]);
        let (mut next, count) = (starts.clone(), starts[kept.len()]);
        let (mut columns, mut values) = (vec![0; count], vec![0.0; count]);
        for (row, column, value) in renumbered() {
            (columns[next[row]], values[next[row]]) = (column, value);
            next[row] += 1;
        }
        Self { starts, columns, values, numbering, kept }
    }

    fn sort_rows(&mut self) {
        let mut row: Vec<(u32, f64)> = Vec::new();
        for ends in self.starts.windows(2) {
            row.extend((ends[0]..ends[1]).map(|at| (self.columns[at], self.values[at])));
            row.sort_unstable_by_key(|entry| entry.0);
            for (at, entry) in (ends[0]..).zip(row.drain(..)) {
                (self.columns[at], self.values[at]) = entry;
            }
        }
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.kept.len()
    }

    /// The number of entries that are not zero.
    pub fn entries(&self) -> usize {
        self.values.len()
    }

    /// The columns of a row's entries, in order and counted from 0, and their values.
    #[inline]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let range = self.starts[row]..self.starts[row + 1];
        (&self.columns[range.clone()], &self.values[range])
    }

    /// The unknown of a row, and of the column with that number.
    pub fn unknown(&self, row: usize) -> Unknown {
        self.numbering.unknown(self.kept[row])
    }

    /// The number of rows that each field of the vector has.
    pub fn blocks(&self) -> Vec<usize> {
        let before = |unknown: usize| self.kept.partition_point(|&kept| kept < unknown);
        self.numbering.fields().map(|field| before(field.end) - before(field.start)).collect()
    }

    /// A vector's values in the order of the rows. It must be like those of the operator.
    pub fn flatten<V: Vector<Number = f64>>(&self, vector: &V) -> Result<Vec<f64>> {
        require!(
            Numbering::new(vector) == self.numbering,
            "the vector is not in the spaces, or not on the mesh, of the matrix"
        );
        let mut all = vec![0.0; self.numbering.count()];
        self.numbering.read(vector, &mut all);
        Ok(self.kept.iter().map(|&unknown| all[unknown]).collect())
    }

    /// Writes a Matrix Market file, with the [`blocks`](Self::blocks) in a comment.
    pub fn write(&self, path: &Path) -> Result<()> {
        let (size, blocks) = (self.size(), self.blocks());
        files::write_atomically(path, |file| {
            writeln!(file, "%%MatrixMarket matrix coordinate real general")?;
            let blocks: Vec<String> = blocks.iter().map(usize::to_string).collect();
            writeln!(file, "% blocks {}\n{size} {size} {}", blocks.join(" "), self.entries())?;
            for index in 0..size {
                let (columns, values) = self.row(index);
                for (column, value) in columns.iter().zip(values) {
                    writeln!(file, "{} {} {value:e}", index + 1, column + 1)?;
                }
            }
            Ok(())
        })
    }
}

/// Writes a list of values as a Matrix Market file of one column.
pub fn write_vector(path: &Path, values: &[f64]) -> Result<()> {
    files::write_atomically(path, |file| {
        writeln!(file, "%%MatrixMarket matrix array real general\n{} 1", values.len())?;
        values.iter().try_for_each(|value| writeln!(file, "{value:e}"))
    })
}
