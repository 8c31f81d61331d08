//! The types behind a kernel's arguments. Most programs need only the [prelude](crate::prelude);
//! helper functions that take a whole column name [`View`] or [`Strip`].

pub(crate) mod access;
pub(crate) mod arg;
pub(crate) mod calls;
pub(crate) mod group;
pub(crate) mod index;
pub(crate) mod journal;
pub(crate) mod launch;
mod layer;
pub(crate) mod machine;
pub mod mode;
pub(crate) mod names;
mod neighbours;
pub(crate) mod probe;
mod reduce;
mod site;
mod strip;
pub(crate) mod uniform;
pub(crate) mod usage;
mod view;
pub(crate) mod walk;

pub use access::{Access, Inc, Read, ReadInc, ReadWrite, Write};
pub use calls::Calls;
pub use index::{AddAt, At, Bank, Dof, Face, Put};
pub use launch::{Launch, invoke_each};
pub use layer::{Block, Blocks, Layer, Layered, Shifted, Steps};
pub use neighbours::{Both, Children, Cross, CrossView, Parent, Region, RegionView, SidedView};
pub use reduce::{Max, Min, Reduction, Sum, Tally};
pub use site::{Column, Edge};
pub use strip::Strip;
pub use uniform::{PerLayer, ProfileView, Scratch};
pub use view::View;

/// `std::array::from_fn`, but sure to be inlined.
#[inline(always)]
pub(crate) fn array<V: Copy, const N: usize>(blank: V, entry: impl Fn(usize) -> V) -> [V; N] {
    let mut array = [blank; N];
    let mut i = 0;
    while i < N {
        array[i] = entry(i);
        i += 1;
    }
    array
}
