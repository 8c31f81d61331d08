//! Arguments by name: `diffuse(rate = 0.1, y = &mut y, x = &x)`.
//!
//! A kernel's return type lists the hashes of its parameters' names. `invoke!` puts the given values
//! in a list with the hashes of theirs, and the compiler picks each parameter's from it.

use std::marker::PhantomData;

/// The call of a kernel.
#[diagnostic::on_unimplemented(
    message = "only a kernel's arguments can be named",
    note = "give the arguments of this function in order"
)]
pub trait Named {
    /// A nested pair of [`Name`]s.
    type Names;
}

/// The hash of a name.
#[derive(Clone, Copy, Default)]
pub struct Name<const HASH: u64>;

/// A kernel, seen as a function of the arguments `A`.
#[diagnostic::on_unimplemented(
    message = "this call has more or fewer arguments than its kernel",
    note = "give each argument once, but for those that the loop supplies"
)]
pub trait Signature<A> {
    /// Its call.
    type Call;
}

/// The parameters' names.
pub fn names_of<A, F: Signature<A, Call: Named<Names: Default>>>(
    _: &F,
    _: PhantomData<A>,
) -> <F::Call as Named>::Names {
    Default::default()
}

macro_rules! signatures {
    () => {};
    ($first:ident $($rest:ident)*) => {
        #[diagnostic::do_not_recommend]
        impl<Kernel: FnOnce($first, $($rest),*) -> Call, Call, $first, $($rest),*>
            Signature<($first, $($rest,)*)> for Kernel
        {
            type Call = Call;
        }
        signatures!($($rest)*);
    };
}
signatures!(A B C D E F G H I J K L M N O P Q R S T U V W X);

/// A list that has a value of this name. `Place` says where.
#[diagnostic::on_unimplemented(
    message = "an argument of this kernel is not given",
    note = "name each argument once, after any that are given in order"
)]
pub trait Has<N, Place> {
    /// The value's type.
    type Value;
    /// Takes it out.
    fn pick(&mut self) -> Self::Value;
}

/// A list of names that has this one.
#[diagnostic::on_unimplemented(
    message = "the kernel has no argument of this name, or has been given it already",
    label = "not among the arguments that are left"
)]
pub trait Lists<N, Place> {}

/// At the front.
pub struct First;
/// At this place in the rest.
pub struct Later<Place>(PhantomData<Place>);

#[diagnostic::do_not_recommend]
impl<N, V, Rest> Has<N, First> for (N, Option<V>, Rest) {
    type Value = V;
    fn pick(&mut self) -> V {
        self.1.take().expect("parameters have distinct names")
    }
}

#[diagnostic::do_not_recommend]
impl<N, Other, V, Place, Rest: Has<N, Place>> Has<N, Later<Place>> for (Other, V, Rest) {
    type Value = Rest::Value;
    fn pick(&mut self) -> Rest::Value {
        self.2.pick()
    }
}

#[diagnostic::do_not_recommend]
impl<N, Rest> Lists<N, First> for (N, Rest) {}
#[diagnostic::do_not_recommend]
impl<N, Other, Place, Rest: Lists<N, Place>> Lists<N, Later<Place>> for (Other, Rest) {}

/// The value that was given for a parameter.
pub fn pick<N, Place, L: Has<N, Place>>(given: &mut L, _: N) -> L::Value {
    given.pick()
}

/// Compiles only if a parameter has the name.
pub fn listed<N, Place, L: Lists<N, Place>>(_: &L, _: N) {}

/// Passes a variable as a call would: `&mut` is lent on, not moved.
pub trait Relend {
    /// The same reference, for a shorter time.
    fn __pass(&mut self) -> &mut Self {
        self
    }
}
impl<V: ?Sized> Relend for V {}

/// Any other argument of a kernel is copied.
pub trait Copied: Copy {
    /// The value.
    fn __pass(self) -> Self {
        self
    }
}
impl<V: Copy> Copied for V {}
