//! What a variable's stored values mean, by the CF conventions and the NetCDF User's Guide.
//! Every input is read through these: meshes, grounds, states and checkpoints.

mod axis;
mod decoding;
mod rotation;
mod vertical;

pub(crate) use axis::{Axis, is_time};
pub(crate) use decoding::{Decoding, SPACE, coordinate_values};
pub(crate) use rotation::Rotation;
pub(crate) use vertical::{LAYERS, LEVELS, Vertical, is_vertical};
