//! The geometry of a mesh, as the kernels take it.

pub use pilaster_kernels::geometry::Geometry;
