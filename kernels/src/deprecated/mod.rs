//! The released forms of the kernels that now take groups, at their old paths.
//!
//! Each puts its fields into groups, whose other members are [`Field::absent`], and calls today's
//! kernel. No other member bears on that call, so it gives what the old one did. Those of the first release are
//! for flat ground. All are `#[inline]`, so that only a program that calls one compiles it.

#![allow(clippy::too_many_arguments, missing_docs, deprecated)]

/// A blank group with some members replaced.
macro_rules! with {
    ($blank:expr; $($($path:ident).+ = $value:expr),* $(,)?) => {{
        let mut group = $blank;
        $(group.$($path).+ = $crate::deprecated::Share::share($value);)*
        group
    }};
}

/// Defines each function as the released form of the kernel that is named before it.
macro_rules! released {
    ($($new:literal: fn $name:ident$(<$generic:ident: $bound:path>)?($($parameter:ident: $type:ty),* $(,)?) $(-> $output:ty)? $body:block)*) => {$(
        #[inline]
        #[doc(hidden)]
        #[deprecated(note = $new)]
        pub fn $name$(<$generic: $bound>)?($($parameter: $type),*) -> impl Launch<Output = released!(@output $($output)?)>
            + pilaster::__private::Named<Names = released!(@names $($parameter)*)>
            + use<$($generic)?>
        {
            $crate::deprecated::keywords::Renamed::new($body)
        }
    )*};
    (@names) => { () };
    (@names $first:ident $($rest:ident)*) => {
        (pilaster::__private::Name<{ $crate::deprecated::keywords::hash(stringify!($first)) }>, released!(@names $($rest)*))
    };
    (@output) => { () };
    (@output $output:ty) => { $output };
}

mod blank;
mod dynamics;
pub mod hybrid;
mod keywords;
mod linear;

pub use dynamics::*;
pub use linear::*;
use pilaster::prelude::*;

/// What a group's member can be made from without copying a field.
trait Share<Member> {
    fn share(self) -> Member;
}

impl<Member> Share<Member> for Member {
    fn share(self) -> Self {
        self
    }
}

impl<S, T> Share<Field<S, T>> for &Field<S, T> {
    fn share(self) -> Field<S, T> {
        self.handle()
    }
}

impl<R: pilaster::Row> Share<Profile<R>> for &Profile<R> {
    fn share(self) -> Profile<R> {
        self.clone()
    }
}

pub mod geometry {
    use super::blank;
    use crate::geometry::{ColumnFactors, store_volumes};
    use pilaster::prelude::*;

    released! {
        "use `Geometry::cell_volumes`":
        fn cell_volume(volume: &mut Field<W3>, factors: &Field<PerColumn, ColumnFactors>, layer_volume: &Profile<f64>) {
            store_volumes(volume, &blank::volumes(factors, layer_volume))
        }
    }
}
