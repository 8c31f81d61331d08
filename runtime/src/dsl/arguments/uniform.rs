//! Arguments that are not fields: values, profiles, private columns, and the site itself.

use super::Supply;
use crate::exec::uses::{Slot, Uses};
use crate::{Profile, Row};
use std::marker::PhantomData;

/// A scalar, or a shared reference, that every call gets.
#[derive(Debug)]
pub struct Uniform<V>(pub(super) V);

/// A value that all threads can be given.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be passed to every call of a kernel",
    note = "declare a field as `Read<Space, T>`, `Write<..>` or `Inc<..>`, and a profile as `PerLayer<T>`; pass other large data by reference"
)]
pub trait Shareable: Copy + Sync {}
#[diagnostic::do_not_recommend]
impl<V: Copy + Sync> Shareable for V {}

impl<V> Supply<V> for Uniform<V> {
    fn supply(value: V, _: &mut Uses) -> Self {
        Self(value)
    }
}

/// Stands for a `Column` or `Edge` parameter.
#[derive(Debug)]
pub struct Here<K>(PhantomData<K>);

impl<K> Supply<()> for Here<K> {
    fn supply((): (), _: &mut Uses) -> Self {
        Self(PhantomData)
    }
}

/// Data that depends on the layer alone. The caller passes a [`Profile`] as `&x`.
///
/// `x[k]` is a number, or for `PerLayer<[T; 3]>` an array: `let [a, b, c] = x[k];`.
#[derive(Debug)]
pub struct PerLayer<R: Row = f64> {
    pub(super) first: *const R::Number,
    pub(super) has_lid: bool,
}

impl<R: Row> Supply<&Profile<R>> for PerLayer<R> {
    fn supply(profile: &Profile<R>, uses: &mut Uses) -> Self {
        uses.profile(profile.strips.clone(), profile.layers, profile.first().addr());
        Self { first: profile.first(), has_lid: profile.has_lid }
    }
}

/// A column of work space in `W3` or `Wtheta`, zero at the start of each call. The caller passes nothing.
#[derive(Debug)]
pub struct Scratch<S, T = f64> {
    pub(super) slot: usize,
    space: PhantomData<(S, T)>,
}

impl<S, T> Supply<()> for Scratch<S, T> {
    fn supply((): (), uses: &mut Uses) -> Self {
        Self { slot: uses.slot(Slot::Scratch(size_of::<T>())), space: PhantomData }
    }
}

impl<S, T, const N: usize> Supply<()> for [Scratch<S, T>; N] {
    fn supply((): (), uses: &mut Uses) -> Self {
        [(); N].map(|()| Scratch::supply((), uses))
    }
}
