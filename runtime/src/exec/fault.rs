//! Saying where a kernel went wrong: its name, the line, the field, the column and the layer.
//!
//! A loop keeps no record of where it is. As a panic unwinds, each loop that it leaves notes its
//! place, and the team puts the notes together.

use std::any::Any;
use std::cell::Cell;
use std::ops::Range;
use std::panic::Location;

/// A misuse of a view.
pub(super) struct Fault {
    /// Of any value of the argument.
    pub address: usize,
    /// The rest of a sentence that starts with the argument's name.
    pub what: String,
    pub layer: Option<usize>,
    pub line: &'static Location<'static>,
}

thread_local! {
    static CALL: Cell<Option<usize>> = const { Cell::new(None) };
    static LAYERS: Cell<Option<Range<usize>>> = const { Cell::new(None) };
}

/// The number of a kernel's call. It is dropped only by a panic, and the innermost counts.
pub(crate) struct InCall(pub usize);

impl Drop for InCall {
    #[inline(always)]
    fn drop(&mut self) {
        #[cold]
        #[inline(never)]
        fn note(call: usize) {
            CALL.set(CALL.get().or(Some(call)));
        }
        note(self.0);
    }
}

/// Notes the layers at which a loop was left, if a panic is the cause. The innermost loop counts.
#[cold]
#[inline(never)]
pub(crate) fn left_layers(layers: Range<usize>) {
    if std::thread::panicking() {
        LAYERS.set(LAYERS.take().or(Some(layers)));
    }
}

/// The call and the layers that the last panic left.
pub(super) fn take_place() -> (Option<usize>, Option<Range<usize>>) {
    (CALL.take(), LAYERS.take())
}

/// A panic's message, if it is text.
pub(super) fn message(payload: &(dyn Any + Send)) -> Option<&str> {
    payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied())
}

#[track_caller]
pub(super) fn raise(address: usize, what: String, layer: Option<usize>) -> ! {
    if cfg!(panic = "abort") {
        panic!("an argument of this kernel {what}");
    }
    // This prints nothing. The team panics once it has the whole message.
    std::panic::resume_unwind(Box::new(Fault { address, what, layer, line: Location::caller() }))
}

#[cold]
#[inline(never)]
#[track_caller]
pub(crate) fn out_of_range(address: usize, k: usize, count: usize) -> ! {
    let what = format!(
        "has no such value: index {} is outside a column of {count} values, which are counted from 0",
        k as isize
    );
    raise(address, what, None)
}

#[cold]
#[inline(never)]
#[track_caller]
pub(crate) fn no_datum(datum: usize, count: usize) -> ! {
    panic!(
        "the field has no such datum: {datum} is not among its {count}, which are counted from 0"
    )
}

#[cold]
#[inline(never)]
#[track_caller]
pub(crate) fn no_lid(address: usize, lid: usize) -> ! {
    let what = "is read at the lid, but has a value only for each layer: make it with `Profile::of_levels`";
    raise(address, what.into(), Some(lid))
}
