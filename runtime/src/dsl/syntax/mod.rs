//! What the macro's code calls so that ordinary Rust syntax works on packs. The macro cannot see
//! types, so each of these leaves a type that it does not know as the text has it.

pub(crate) mod convert;
pub(crate) mod functions;
pub(crate) mod masks;
pub(crate) mod per_lane;
pub(crate) mod probe;
