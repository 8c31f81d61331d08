//! Ranks, threads and the context that holds them. Without the feature `mpi` there is one rank,
//! and nothing to send.

pub(crate) mod attachments;
pub(crate) mod context;
pub(crate) mod gate;
pub(crate) mod launch;
#[cfg(feature = "mpi")]
mod likeness;
#[cfg(feature = "mpi")]
pub(crate) mod mpi;
pub(crate) mod schedule;
mod threads;
pub(crate) mod timers;

use std::collections::BTreeMap;

/// The bytes that go to and come from one rank.
#[derive(Debug, Default)]
pub(crate) struct Parcel {
    pub send: Vec<u8>,
    pub receive: Vec<u8>,
}

/// A group of ranks. All of them call each method, in the same order.
pub(crate) trait Comm {
    fn rank(&self) -> usize;
    fn ranks(&self) -> usize;
    /// Replaces each word by its sum over the ranks.
    fn sum(&self, words: &mut [i64]);
    /// Replaces each word by its maximum over the ranks.
    fn max(&self, words: &mut [i64]);
    /// Sends and fills every parcel that is not empty, and runs `meanwhile` while they travel.
    fn exchange(&self, parcels: &mut BTreeMap<usize, Parcel>, meanwhile: &mut dyn FnMut());
    /// Hands each rank's bytes in turn to `take`, on rank 0.
    fn collect(&self, bytes: &[u8], take: &mut dyn FnMut(&[u8]));
    /// Ends every rank's process. One rank may call this alone.
    fn abort(&self, status: u8) -> !;
    fn allows_threads(&self) -> bool;
}

pub(crate) struct Alone;

impl Comm for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn ranks(&self) -> usize {
        1
    }

    fn sum(&self, _: &mut [i64]) {}

    fn max(&self, _: &mut [i64]) {}

    fn exchange(&self, _: &mut BTreeMap<usize, Parcel>, meanwhile: &mut dyn FnMut()) {
        meanwhile();
    }

    fn collect(&self, bytes: &[u8], take: &mut dyn FnMut(&[u8])) {
        take(bytes);
    }

    fn abort(&self, status: u8) -> ! {
        std::process::exit(status.into())
    }

    fn allows_threads(&self) -> bool {
        true
    }
}
