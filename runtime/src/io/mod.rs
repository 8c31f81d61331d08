//! Files: meshes and fields in UGRID, and writing that loses nothing.
//!
//! `netcdf` knows the formats, `cf` what a variable's values mean, and `ugrid` how they lie on a mesh.

mod cf;
pub mod files;
pub mod netcdf;
mod parts;
pub mod ugrid;
pub mod units;
