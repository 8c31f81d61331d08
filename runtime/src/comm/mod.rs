//! Ranks, threads and the context that holds them. Without the feature `mpi` there is one rank,
//! and nothing to send.

pub(crate) mod attachments;
#[cfg(feature = "mpi")]
mod c_library;
pub(crate) mod context;
pub(crate) mod gate;
pub(crate) mod launch;
mod launcher;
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
    /// Returns once rank 0 has started to [`receive`](Self::receive) them. Only those two take part.
    fn send_to_root(&self, bytes: &[u8]);
    fn receive(&self, rank: usize, bytes: &mut Vec<u8>);
    /// Hands each rank's bytes in turn to `take`, on rank 0.
    fn collect(&self, bytes: &[u8], take: &mut dyn FnMut(&[u8])) {
        if self.rank() > 0 {
            return self.send_to_root(bytes);
        }
        take(bytes);
        let mut theirs = Vec::new();
        for rank in 1..self.ranks() {
            self.receive(rank, &mut theirs);
            take(&theirs);
        }
    }
    /// How many ranks share this one's memory.
    fn count_on_node(&self) -> usize;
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

    fn send_to_root(&self, _: &[u8]) {}

    fn receive(&self, _: usize, _: &mut Vec<u8>) {}

    fn count_on_node(&self) -> usize {
        1
    }

    fn abort(&self, status: u8) -> ! {
        std::process::exit(status.into())
    }

    fn allows_threads(&self) -> bool {
        true
    }
}
