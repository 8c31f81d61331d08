//! Files: meshes and fields in UGRID, and writing that loses nothing.

pub mod files;
pub mod netcdf;
pub mod ugrid;
