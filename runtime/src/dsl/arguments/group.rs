//! A struct of fields, profiles and numbers as one argument.
//!
//! `Both<Coefficients>` stands for a struct of ordinary arguments, one for each member, whose view is
//! the same struct of their views. Its *manner*, here `Both<()>`, and each member's space decide which argument that
//! member is. This file only chooses types; the arguments themselves keep the promises of [`Arg`].

use super::access::{Access, Read};
use super::neighbours::{Both, Children, Cross, Parent, Region, Sided};
use super::uniform::{PerLayer, Uniform};
use super::{Absent, Arg, Columns, Edges, Kind, Supply};
use crate::dsl::mode::{Adding, Mode, ReadAdding, Reading, Updating, Writing};
use crate::exec::uses::Uses;
use crate::space::sealed::{InCells, OnSides, Sealed, Shared};
use crate::space::{Many, PerColumn, PerEdge, Space};
use crate::{Field, Number, Plain, Profile, Row};

/// What a kernel of kind `K` makes of a member of a group that it takes in the manner `M`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a member of a kernel's argument",
    note = "a group holds fields, profiles, values that can be copied, and other structs with `#[derive(Fields)]`"
)]
pub trait Member<K: Kind, M> {
    /// The argument that stands for it.
    type Arg: Arg<K>;
    /// Makes it. The caller has `&mut` of a group that is written.
    fn member(&self, uses: &mut Uses) -> Self::Arg;
}

/// What can stand first in `Read<..>` and its like: a space, or a group.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is neither a function space nor a group of fields",
    note = "write `#[derive(Fields)]` on a struct to pass it whole"
)]
pub trait Subject<T> {
    /// What the caller lends.
    type Passed;
}

/// A subject, as an argument in the manner `M`.
pub trait Taken<K: Kind, M, T>: Subject<T> {
    /// The argument.
    type Arg;
}

/// Makes the argument for a subject, from `&x` or `&mut x`.
pub trait Take<K: Kind, M, T, Given>: Taken<K, M, T> {
    /// Takes handles to the data.
    fn take(given: Given, uses: &mut Uses) -> Self::Arg;
}

/// The ordinary argument that a manner is, of one field.
pub trait Manner {
    /// `Read<()>` gives `Read<S, T>`.
    type Of<S, T>;
}

impl<M> Manner for Access<(), f64, M> {
    type Of<S, T> = Access<S, T, M>;
}

macro_rules! manners {
    ($($name:ident$(<$extent:ident>)?),*) => {$(
        impl$(<const $extent: usize>)? Manner for $name<(), f64 $(, $extent)?> {
            type Of<S, T> = $name<S, T $(, $extent)?>;
        }
    )*};
}
manners!(Cross<N>, Region<N>, Both, Children, Parent);

macro_rules! spaces {
    ($([$($generics:tt)*] $space:ty;)*) => {$(
        impl<$($generics)* T> Subject<T> for $space {
            type Passed = Field<$space, T>;
        }

        impl<$($generics)* K: Kind, M: Manner, T> Taken<K, M, T> for $space {
            type Arg = M::Of<$space, T>;
        }

        impl<$($generics)* K: Kind, M: Manner<Of<$space, T>: Supply<Given>>, T, Given> Take<K, M, T, Given> for $space {
            fn take(given: Given, uses: &mut Uses) -> Self::Arg {
                Supply::supply(given, uses)
            }
        }
    )*};
}
spaces! {
    [S: Space,] S;
    [S,] Many<S>;
    [] PerColumn;
    [] PerEdge;
}

/// The argument for a layered field whose space has this home.
pub trait Placed<K, M> {
    /// It is [`Absent`] if such a kernel cannot use the field in this manner.
    type Arg<S, T>;
}

macro_rules! placements {
    ($([$($generics:tt)*] $kind:ident, $manner:ty: $cells:ty, $sides:ty, $shared:ty;)*) => {$(
        impl<$($generics)*> Placed<$kind, $manner> for InCells {
            type Arg<S, T> = $cells;
        }
        impl<$($generics)*> Placed<$kind, $manner> for OnSides {
            type Arg<S, T> = $sides;
        }
        impl<$($generics)*> Placed<$kind, $manner> for Shared {
            type Arg<S, T> = $shared;
        }
    )*};
}
type Own<M> = Access<(), f64, M>;
placements! {
    [] Columns, Own<Reading>: Read<S, T>, Read<S, T>, Read<S, T>;
    [] Columns, Own<Writing>: Access<S, T, Writing>, Access<S, T, Writing>, Access<S, T, Writing>;
    [] Columns, Own<Adding>: Access<S, T, Adding>, Access<S, T, Adding>, Access<S, T, Adding>;
    [] Columns, Own<ReadAdding>: Access<S, T, ReadAdding>, Access<S, T, ReadAdding>, Access<S, T, ReadAdding>;
    [] Columns, Own<Updating>: Access<S, T, Updating>, Absent, Absent;
    [const N: usize] Columns, Cross<(), f64, N>: Cross<S, T, N>, Read<S, T>, Read<S, T>;
    [const N: usize] Columns, Region<(), f64, N>: Region<S, T, N>, Read<S, T>, Read<S, T>;
    [] Columns, Children<()>: Children<S, T>, Children<S, T>, Children<S, T>;
    [] Columns, Parent<()>: Parent<S, T>, Parent<S, T>, Parent<S, T>;
    [M: Mode] Edges, Own<M>: Absent, Access<S, T, M>, Absent;
    [] Edges, Both<()>: Both<S, T>, Sided<S, T>, Both<S, T>;
}

/// [`Supply`], without the check that a field which is written is lent as `&mut`.
pub trait Lend<S, T> {
    /// Takes a handle to the field.
    fn lend(field: &Field<S, T>, uses: &mut Uses) -> Self;
}

impl<S, T> Lend<S, T> for Absent {
    fn lend(_: &Field<S, T>, _: &mut Uses) -> Self {
        Self
    }
}

impl<S, T, M: Mode> Lend<S, T> for Access<S, T, M> {
    fn lend(field: &Field<S, T>, uses: &mut Uses) -> Self {
        Self::new(field, uses)
    }
}

type Placement<K, M, S, T> = <<S as Sealed>::Home as Placed<K, M>>::Arg<S, T>;

impl<K: Kind, M, S: Sealed, T: Number> Member<K, M> for Field<S, T>
where
    S::Home: Placed<K, M>,
    Placement<K, M, S, T>: Arg<K> + Lend<S, T>,
{
    type Arg = Placement<K, M, S, T>;

    fn member(&self, uses: &mut Uses) -> Self::Arg {
        Lend::lend(self, uses)
    }
}

macro_rules! single_layer {
    ($([$($generics:tt)*] $kind:ident, $manner:ty: $column:ty, $edge:ty;)*) => {$(
        single_layer!(@one [$($generics)*] $kind, $manner, PerColumn, $column);
        single_layer!(@one [$($generics)*] $kind, $manner, PerEdge, $edge);
    )*};
    (@one [$($generics:tt)*] $kind:ident, $manner:ty, $space:ident, $arg:ty) => {
        impl<E: Plain, $($generics)*> Member<$kind, $manner> for Field<$space, E> {
            type Arg = $arg;

            fn member(&self, uses: &mut Uses) -> $arg {
                Lend::lend(self, uses)
            }
        }
    };
}
// A group's view can be copied, so it holds no `&mut`: these are written as arguments of their own.
single_layer! {
    [] Columns, Own<Reading>: Read<PerColumn, E>, Read<PerEdge, E>;
    [const N: usize] Columns, Cross<(), f64, N>: Read<PerColumn, E>, Read<PerEdge, E>;
    [const N: usize] Columns, Region<(), f64, N>: Read<PerColumn, E>, Read<PerEdge, E>;
    [] Columns, Children<()>: Children<PerColumn, E>, Children<PerEdge, E>;
    [] Columns, Parent<()>: Parent<PerColumn, E>, Parent<PerEdge, E>;
    [] Edges, Own<Reading>: Absent, Read<PerEdge, E>;
    [] Edges, Both<()>: Both<PerColumn, E>, Read<PerEdge, E>;
    [K: Kind] K, Own<Writing>: Absent, Absent;
    [K: Kind] K, Own<Updating>: Absent, Absent;
    [K: Kind] K, Own<Adding>: Absent, Absent;
    [K: Kind] K, Own<ReadAdding>: Absent, Absent;
}

impl<K: Kind, M, R: Row> Member<K, M> for Profile<R>
where
    PerLayer<R>: Arg<K>,
{
    type Arg = PerLayer<R>;

    fn member(&self, uses: &mut Uses) -> PerLayer<R> {
        Supply::supply(self, uses)
    }
}

impl<K: Kind, M, V: Copy + Sync + 'static> Member<K, M> for V {
    type Arg = Uniform<V>;

    fn member(&self, uses: &mut Uses) -> Uniform<V> {
        Supply::supply(*self, uses)
    }
}
