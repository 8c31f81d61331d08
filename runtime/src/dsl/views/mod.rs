//! What a kernel sees of its arguments, and every load and store that it makes through them.

mod colour;
mod data;
mod frame;
mod memory;
mod profile;
mod raw;
mod site;
mod stencil;
mod strip;
mod view;

pub use colour::{InPlaceData, InPlaceView};
pub use data::{EdgeData, SidedView, Stack, Stacks};
pub use frame::{Quarter, Turn};
pub use memory::Tally;
pub(crate) use memory::{LEVELS, Values};
pub use profile::ProfileView;
pub(crate) use raw::{HasRawStrip, RawStrip};
pub use site::{Column, Edge};
pub(crate) use stencil::{ANY, Source};
pub use stencil::{AlignedView, CrossView, LineView, RegionView};
pub use strip::Strip;
pub use view::View;
pub(crate) use view::{InColumn, InEdge};

/// Makes views `Copy` whatever their spaces and modes are, and gives each its layers.
macro_rules! views {
    ($([$($generics:tt)*] $view:ty $(, |$x:ident| $height:expr)?;)*) => {$(
        impl<'a, T: Copy, $($generics)*> Copy for $view {}
        impl<'a, T: Copy, $($generics)*> Clone for $view {
            fn clone(&self) -> Self {
                *self
            }
        }
        views!(@with [$($generics)*] $view, $([$x $height])?);
    )*};
    (@with $generics:tt $view:ty,) => {};
    (@with [$($generics:tt)*] $view:ty, [$x:ident $height:expr]) => {
        impl<'a, T, $($generics)*> $crate::dsl::index::Tall<'a> for $view {
            #[inline(always)]
            fn height(&self) -> $crate::dsl::index::Height {
                let $x = self;
                $height
            }
        }
    };
}
use views;
