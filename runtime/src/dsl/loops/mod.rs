//! The call of a kernel, and the loops that run it: over the mesh, and over a column's layers.

pub(crate) mod calls;
pub(crate) mod domain;
pub(crate) mod launch;
pub(crate) mod names;
pub(crate) mod pass;
pub(crate) mod recurrence;
pub(crate) mod walk;
