//! Structs that name the places of an array.

use super::Row;

/// The struct has one type parameter, of which each member is one value, and derives `Clone` and `Copy`.
/// It converts to and from the array of its members, in their order, and has a `map` like an array's.
///
/// A [`Profile`](crate::Profile) can hold it, and a [`helper`](crate::helper) takes and gives it as [`Packs`].
///
/// ```
/// use pilaster::prelude::*;
///
/// #[derive(Clone, Copy, Record)]
/// struct Bounds<V> {
///     least: V,
///     most: V,
/// }
///
/// #[kernel]
/// fn limit(q: ReadWrite<W3>, bounds: Read<Multi<W3, 2>>, slack: PerLayer<Bounds<f64>>) {
///     for k in q.layers() {
///         let Bounds { least, most } = Bounds::from(bounds[k]);
///         q[k] = q[k].clamp(least - slack[k].least, most + slack[k].most);
///     }
/// }
/// ```
pub use pilaster_macros::Record;

/// In a [`helper`](crate::helper)'s signature, a [`Record`] whose members are a layer's values: the caller
/// passes a `Bounds<T>` or a `Bounds<Pack<T>>` for a `Packs<Bounds<T>>`, and gets the latter.
pub type Packs<R> = <R as Row>::Packs;
