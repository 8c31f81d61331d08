//! Writing plain NetCDF files.
//!
//! The format is the classic one with 64-bit offsets, or with 64-bit data (CDF-5) if a variable is
//! over 4 GiB. Its header gives every value a fixed place, so a file can be filled a slab at a time.
//!
//! ```
//! let mut file = pilaster::netcdf::Dataset::new();
//! file.dimension("x", 3)?;
//! file.variable("x", &["x"], vec![0.0, 1.0, 2.0], &[("units", "m")])?;
//! let folder = tempfile::tempdir().unwrap();
//! file.write(&folder.path().join("x.nc"))?;
//! # Ok::<(), pilaster::Error>(())
//! ```

mod classic;
mod contents;
mod file;
mod hdf5;
mod write;

pub(crate) use contents::{Dimension, Type, Variable};
pub(crate) use file::{File, slab_values};
pub use write::{Attribute, Dataset, Writer};
pub(crate) use write::{Sink, TIME};
