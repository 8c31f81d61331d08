//! What users write: text files, the names of meshes and grids, and level files.

mod level_files;
pub mod spec;
pub mod text;
