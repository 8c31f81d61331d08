//! What users write: text files, the names of meshes and grids, level files and orography.

mod level_files;
pub mod orography;
pub mod spec;
pub mod text;
