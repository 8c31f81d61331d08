//! Code that has its own loops over columns, and the halo that it leaves behind.

use pilaster::prelude::*;

/// Rain falls out of each column: all the cloud above a threshold.
/// A column's layers lie together, as in LFRic.
#[kernel(domain)]
pub fn rain_out(cloud: ReadWrite<W3>, rain: Write<PerColumn>, batch: Batch, threshold: f64) {
    for (cloud, rain) in cloud.chunks_mut(batch.layer_count()).zip(rain) {
        *rain = cloud.iter().map(|water| (water - threshold).max(0.0)).sum();
        cloud.iter_mut().for_each(|water| *water = water.min(threshold));
    }
}

/// Light is dimmed on its way down, by each absorber. A layer's columns lie together, as in the
/// Unified Model: `absorbers(column, k, i)` in Fortran.
#[kernel(domain, columns_first)]
pub fn dim<T: Real>(
    light: Write<Wtheta, T>,
    absorbers: Read<Many<W3>, T>,
    sun: Option<Read<PerColumn, T>>,
    batch: Batch,
) {
    let (columns, layers) = (batch.columns(), batch.layer_count());
    for column in 0..columns {
        light[layers * columns + column] = sun.map_or(T::ONE, |sun| sun[column]);
    }
    for at in (0..layers * columns).rev() {
        let kept = absorbers.chunks(layers * columns).fold(T::ONE, |kept, one| kept * one[at]);
        light[at] = kept * light[at + columns];
    }
}

/// The cloud that [`rain_out`] leaves. With `halo_only`, it spares an exchange of that.
#[kernel]
pub fn cap(capped: Write<W3>, cloud: Read<W3>, threshold: f64) {
    for k in capped.layers() {
        capped[k] = cloud[k].min(threshold);
    }
}
