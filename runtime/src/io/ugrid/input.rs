//! A NetCDF file open for reading, with errors that name the cause.

use crate::Result;
use crate::io::cf::{Decoding, is_time, is_vertical};
use crate::io::netcdf::{Dimension, File, Type, Variable};
use std::collections::BTreeSet;
use std::path::Path;

/// A NetCDF file in any of its formats: classic, 64-bit or NetCDF-4.
///
/// A variable in a group goes by its path, such as `surface/orog`, or by its name if no other has that.
pub struct Input {
    pub(super) file: File,
    /// The dimension of faces of each of its meshes.
    pub(super) face_dimensions: BTreeSet<Dimension>,
}

impl Input {
    /// Opens a file. Errors do not repeat its name: add it with [`Error::about`](crate::Error::about).
    pub fn open(path: &Path) -> Result<Self> {
        let mut input = Self { file: File::open(path)?, face_dimensions: BTreeSet::new() };
        let meshes = input.topologies().unwrap_or_default();
        input.face_dimensions = meshes.iter().map(|it| it.face_dimension.clone()).collect();
        Ok(input)
    }

    /// A global attribute that is text.
    pub fn attribute(&self, name: &str) -> Option<String> {
        self.file.attribute(name).map(Into::into)
    }

    /// Whether it has a variable of this name.
    pub fn has(&self, variable: &str) -> bool {
        self.file.find(variable).is_some()
    }

    /// The names of the other variables of numbers that have this one's dimensions, in any order. A dimension of
    /// time does not count, nor does one of length 1, unless it is the layers'.
    pub fn shaped_like(&self, name: &str) -> Result<Vec<String>> {
        let model = self.file.variable(name)?;
        let counts = |it: &&Dimension| is_vertical(it) || it.size != 1 && !is_time(&self.file, it);
        let wanted = BTreeSet::from_iter(model.dimensions.iter().filter(counts));
        let is_like = |it: &&Variable| {
            // The cheap test comes first.
            wanted.iter().all(|dimension| it.dimensions.contains(dimension))
                && it.dimensions.iter().filter(|it| !wanted.contains(it)).all(|it| !counts(&it))
        };
        let others = self
            .file
            .variables
            .iter()
            .filter(|it| it.name != model.name && it.stored_as != Type::Char);
        Ok(others.filter(is_like).map(|variable| variable.name.clone()).collect())
    }

    /// A variable's attribute that is text.
    pub fn annotation(&self, variable: &str, name: &str) -> Option<String> {
        self.file.find(variable)?.text(name).map(Into::into)
    }

    /// A variable's values in the order of the file, as they are stored.
    pub fn stored_values(&self, name: &str) -> Result<Vec<f64>> {
        self.file.read(self.file.variable(name)?)
    }

    /// What those stand for: they are unpacked, and each that is missing or not valid is NaN.
    pub fn unpacked_values(&self, name: &str) -> Result<Vec<f64>> {
        let variable = self.file.variable(name)?;
        Ok(Decoding::of(variable)?.all(self.file.read(variable)?))
    }
}
