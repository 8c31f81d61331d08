//! The types behind a kernel's arguments. Most programs need only the [prelude](crate::prelude);
//! helper functions that take a whole column name [`View`] or [`Strip`].

pub(crate) mod arguments;
pub(crate) mod index;
pub(crate) mod loops;
pub mod mode;
pub(crate) mod syntax;
mod views;

pub use crate::exec::Launch;
pub use crate::space::element::Dof;
pub use arguments::access::{Access, InPlace, Inc, Read, ReadInc, ReadWrite, Write};
pub use arguments::neighbours::{AnyCross, AnyRegion, Both, Children, Cross, Parent, Region};
pub use arguments::reduce::{Max, Min, Reduction, Sum};
pub use arguments::uniform::{PerLayer, Scratch};
pub use index::{AddAt, At, Bank, Block, Blocks, Face, Layer, Layered, Put, Shifted, Steps};
pub use loops::calls::Calls;
pub use loops::domain::{Batch, DomainCall};
pub use loops::launch::invoke_each;
pub use views::{
    AlignedView, CrossView, EdgeData, InPlaceData, InPlaceView, LineView, ProfileView, RegionView,
};
pub use views::{Column, Edge, Quarter, SidedView, Stack, Stacks, Strip, Tally, Turn, View};
