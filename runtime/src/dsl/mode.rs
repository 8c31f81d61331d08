//! What a kernel may do with a view, as types.

use crate::exec::rules::Intent;
use crate::space::{Space, Unshared};

mod sealed {
    pub trait Sealed: 'static {
        const INTENT: super::Intent;
        const NAME: &'static str;
    }
}

/// A way of using a field.
pub trait Mode: sealed::Sealed {}

pub(crate) const fn intent<M: Mode>() -> Intent {
    M::INTENT
}

/// Whether the values are a field's, which the call reads and changes.
#[inline(always)]
pub(crate) const fn is_updating<M: Mode>() -> bool {
    const { matches!(M::NAME.as_bytes(), b"ReadWrite" | b"InPlace") }
}

/// Whether it reads a copy of the values that the field had before the loop.
#[inline(always)]
pub(crate) const fn reads_snapshot<M: Mode>() -> bool {
    const { matches!(M::INTENT, Intent::ReadInc) }
}

macro_rules! modes {
    ($($mode:ident $intent:ident $argument:literal: $($ability:ident)*;)*) => {$(
        #[doc = concat!("The mode of a [`", $argument, "`](crate::", $argument, ") argument.")]
        #[derive(Debug)]
        pub struct $mode(());
        impl sealed::Sealed for $mode {
            const INTENT: Intent = Intent::$intent;
            const NAME: &'static str = $argument;
        }
        impl Mode for $mode {}
        $(impl $ability for $mode {})*
    )*};
}
modes! {
    Reading Read "Read": CanRead CanShift;
    Writing Write "Write": CanPut;
    Updating ReadWrite "ReadWrite": CanRead CanShift CanPut CanAdd;
    Adding Inc "Inc": CanAdd;
    ReadAdding ReadInc "ReadInc": CanRead CanShift CanAdd;
    Beside ReadWrite "InPlace": CanRead CanShift;
    Private ReadWrite "Scratch": CanRead CanShift CanPut CanAdd;
}

/// A mode that reads.
#[diagnostic::on_unimplemented(
    message = "this argument cannot be read",
    note = "declare it `ReadWrite` in place of `Write`, or `ReadInc` in place of `Inc`"
)]
pub trait CanRead: Mode {}

/// A mode that reads other layers, as every mode that reads can.
#[diagnostic::on_unimplemented(
    message = "this argument cannot be read",
    note = "declare it `ReadWrite` in place of `Write`, or `ReadInc` in place of `Inc`"
)]
pub trait CanShift: CanRead {}

/// A mode that assigns.
#[diagnostic::on_unimplemented(
    message = "this argument cannot be assigned to",
    note = "declare it `Write` or `ReadWrite`"
)]
pub trait CanPut: Mode {}

/// A mode that increments.
#[diagnostic::on_unimplemented(
    message = "this argument cannot be incremented",
    note = "declare it `Inc` or `ReadWrite`"
)]
pub trait CanAdd: Mode {}

/// A mode that a kernel over columns can use on the space `S`.
pub trait Suits<S>: Mode {}
impl<S: Space> Suits<S> for Reading {}
impl<S: Space> Suits<S> for Writing {}
impl<S: Unshared> Suits<S> for Updating {}
impl<S: Space> Suits<S> for Adding {}
impl<S: Space> Suits<S> for ReadAdding {}
