//! Kernels over unknowns that every program needs. They serve any space, and any bundle of fields.
//!
//! The output comes first. Sums are exact in their order, count each unknown once, and give an `f64`.

use crate::dsl::{Layered, index::OfDatum};
use crate::field::mix;
use crate::space::Space;
use crate::{Column, Inc, Max, Min, Number, Read, ReadWrite, Real, Sum, Write, kernel, select};

/// y = a
#[kernel(unknowns)]
pub fn set<S, T: Number>(y: Write<S, T>, a: T) {
    y = a;
}

/// y = x
#[kernel(unknowns)]
pub fn copy<S, T: Number>(y: Write<S, T>, x: Read<S, T>) {
    y = x;
}

/// y = x in another number type. Integers are rounded towards zero.
#[kernel(unknowns)]
pub fn convert<S, T: Number, U: Number>(y: Write<S, T>, x: Read<S, U>) {
    y = x.cast::<T>();
}

/// y = a x in another number type, multiplied in `f64`
#[kernel(unknowns)]
pub fn convert_scaled<S, T: Number, U: Number>(y: Write<S, T>, a: f64, x: Read<S, U>) {
    y = (a * x.cast::<f64>()).cast::<T>();
}

/// y = y + a x, for x in another number type
#[kernel(unknowns)]
pub fn add_converted<S, T: Number, U: Number>(y: Inc<S, T>, a: T, x: Read<S, U>) {
    y += a * x.cast::<T>();
}

/// y = a y
#[kernel(unknowns)]
pub fn scale<S, T: Number>(y: ReadWrite<S, T>, a: T) {
    y *= a;
}

/// y = y + a
#[kernel(unknowns)]
pub fn shift<S, T: Number>(y: Inc<S, T>, a: T) {
    y += a;
}

/// y = a x
#[kernel(unknowns)]
pub fn scaled<S, T: Number>(y: Write<S, T>, a: T, x: Read<S, T>) {
    y = a * x;
}

/// y = y + a x
#[kernel(unknowns)]
pub fn axpy<S, T: Number>(y: Inc<S, T>, a: T, x: Read<S, T>) {
    y += a * x;
}

/// y = a y + x
#[kernel(unknowns)]
pub fn aypx<S, T: Number>(y: ReadWrite<S, T>, a: T, x: Read<S, T>) {
    y = a * y + x;
}

/// y = a x + b y
#[kernel(unknowns)]
pub fn axpby<S, T: Number>(y: ReadWrite<S, T>, a: T, x: Read<S, T>, b: T) {
    y = a * x + b * y;
}

/// z = a x + b y
#[kernel(unknowns)]
pub fn combine<S, T: Number>(z: Write<S, T>, a: T, x: Read<S, T>, b: T, y: Read<S, T>) {
    z = a * x + b * y;
}

/// z = x + y
#[kernel(unknowns)]
pub fn add<S, T: Number>(z: Write<S, T>, x: Read<S, T>, y: Read<S, T>) {
    z = x + y;
}

/// z = x − y
#[kernel(unknowns)]
pub fn subtract<S, T: Number>(z: Write<S, T>, x: Read<S, T>, y: Read<S, T>) {
    z = x - y;
}

/// y = b − y, and gives Σ y²: from an operator's result to a residual
#[kernel(unknowns)]
pub fn subtract_from<S, T: Real>(y: ReadWrite<S, T>, b: Read<S, T>, squared: Sum<T>) {
    y = b - y;
    squared += y * y;
}

/// z = x y, pointwise
#[kernel(unknowns)]
pub fn multiply<S, T: Number>(z: Write<S, T>, x: Read<S, T>, y: Read<S, T>) {
    z = x * y;
}

/// y = y x, pointwise
#[kernel(unknowns)]
pub fn multiply_by<S, T: Number>(y: ReadWrite<S, T>, x: Read<S, T>) {
    y *= x;
}

/// z = x / y, pointwise
#[kernel(unknowns)]
pub fn divide<S, T: Real>(z: Write<S, T>, x: Read<S, T>, y: Read<S, T>) {
    z = x / y;
}

/// y = y / x, pointwise
#[kernel(unknowns)]
pub fn divide_by<S, T: Real>(y: ReadWrite<S, T>, x: Read<S, T>) {
    y /= x;
}

/// y = a / y, pointwise
#[kernel(unknowns)]
pub fn reciprocal<S, T: Real>(y: ReadWrite<S, T>, a: T) {
    y = a / y;
}

/// y = yᵃ, pointwise
#[kernel(unknowns)]
pub fn power<S, T: Real>(y: ReadWrite<S, T>, a: T) {
    y = y.powf(a);
}

/// y = |a| where x ≥ 0, and −|a| elsewhere
#[kernel(unknowns)]
pub fn sign<S, T: Number>(y: Write<S, T>, a: T, x: Read<S, T>) {
    let size = if a < T::ZERO { -a } else { a };
    y = select(x.ge(T::ZERO), size, -size);
}

/// y = max(y, a), pointwise
#[kernel(unknowns)]
pub fn at_least<S, T: Number>(y: ReadWrite<S, T>, a: T) {
    y = y.max(a);
}

/// y = min(y, a), pointwise
#[kernel(unknowns)]
pub fn at_most<S, T: Number>(y: ReadWrite<S, T>, a: T) {
    y = y.min(a);
}

/// Σ x y
#[kernel(unknowns)]
pub fn dot<S, T: Real>(x: Read<S, T>, y: Read<S, T>, total: Sum<T>) {
    total += x * y;
}

/// Σ x, added up in `f64`, so that integers do not overflow
#[kernel(unknowns)]
pub fn sum<S, T: Number>(x: Read<S, T>, total: Sum) {
    total += x.cast::<f64>();
}

/// The least value, or NaN if there is one
#[kernel(unknowns)]
pub fn min<S, T: Number>(x: Read<S, T>, least: Min<T>) {
    least.include(x);
}

/// The greatest value, or NaN if there is one
#[kernel(unknowns)]
pub fn max<S, T: Number>(x: Read<S, T>, greatest: Max<T>) {
    greatest.include(x);
}

/// The greatest magnitude, or NaN if there is one
#[kernel(unknowns)]
pub fn max_abs<S, T: Real>(x: Read<S, T>, greatest: Max<T>) {
    greatest.include(x.abs());
}

/// y = numbers drawn evenly from [0, 1). They depend on the seed and the mesh, not on the ranks or threads.
#[kernel]
pub fn randomise<S: Space, T: Real>(y: Write<S, T>, column: Column, seed: u64) {
    for (datum, dof) in
        (0..S::ELEMENT.strips.data).flat_map(|datum| y.dofs().map(move |dof| (datum, dof)))
    {
        let stream =
            mix(mix(mix(seed) ^ column.number() as u64) ^ (datum * S::ELEMENT.dofs + dof.0) as u64);
        let strip = OfDatum(datum, dof);
        for k in y.layers() {
            // 24 bits, which either precision holds exactly.
            y[strip][k] = k.number::<i32>().map(|layer| {
                T::of((mix(stream.wrapping_add(layer as u64)) >> 40) as f64 / f64::from(1 << 24))
            });
        }
    }
}
