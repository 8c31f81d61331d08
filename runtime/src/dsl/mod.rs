//! The types behind a kernel's arguments. Most programs need only the [prelude](crate::prelude);
//! helper functions that take a whole column name [`View`] or [`Strip`].

pub(crate) mod access;
pub(crate) mod arg;
pub(crate) mod bundle;
pub(crate) mod calls;
pub(crate) mod group;
pub(crate) mod index;
pub(crate) mod journal;
pub(crate) mod launch;
mod layer;
pub mod mode;
pub(crate) mod names;
mod neighbours;
pub(crate) mod probe;
mod reduce;
mod site;
mod strip;
pub(crate) mod uniform;
mod view;
pub(crate) mod walk;

pub use crate::exec::Launch;
pub use crate::space::element::Dof;
pub use access::{Access, Inc, Read, ReadInc, ReadWrite, Write};
pub use calls::Calls;
pub use index::{AddAt, At, Bank, Face, Put};
pub use journal::Tally;
pub use launch::invoke_each;
pub use layer::{Block, Blocks, Layer, Layered, Shifted, Steps};
pub use neighbours::{Both, Children, Cross, CrossView, Parent, Region, RegionView, SidedView};
pub use reduce::{Max, Min, Reduction, Sum};
pub use site::{Column, Edge};
pub use strip::{ProfileView, Strip};
pub use uniform::{PerLayer, Scratch};
pub use view::View;
