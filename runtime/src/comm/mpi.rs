//! Ranks over MPI. Every call is made on the thread that made the context.

use super::launch::report;
use super::launcher::Launched;
use super::{Comm, Parcel, c_library};
use crate::{Context, Error, Result, require};
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Source};
use mpi::{Threading, environment, request};
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::time::{Duration, Instant};

/// MPI counts are 32-bit, so longer messages go in pieces, which MPI keeps in order.
const PIECE: usize = 1 << 30;
const HALO_TAG: i32 = 1;
const COLLECT_TAG: i32 = 2;
/// A longer message may wait at its sender for a receive. Open MPI's limit in shared memory is 4 KB.
const EAGER: usize = 2 << 10;
/// How long a rank that has failed waits for the others to end too, before it aborts them.
const GRACE: Duration = Duration::from_secs(2);

/// The tag of a halo whose receive is posted before it arrives.
///
/// Its length cannot be looked at first, so it follows as a message of its own, and a halo of that
/// message's size goes this way too. With the length in the tag, one that is too long stays unmatched until
/// we have said so. MPI promises tags up to 32,767.
fn early_tag(length: usize) -> Option<i32> {
    (length > EAGER || length == size_of::<u64>()).then_some(3 + (length % 32_749) as i32)
}

/// A duplicate of the user's communicator, so that no message of ours can match one of theirs.
struct Ranks(ManuallyDrop<SimpleCommunicator>);

impl Ranks {
    fn reduce(&self, words: &mut [i64], operation: SystemOperation) {
        let mine = SmallVec::<[i64; 256]>::from_slice(words);
        self.0.all_reduce_into(&mine[..], words, operation);
    }

    /// Takes a rank's next short halo, or else the length of its next early one, and checks the length.
    /// MPI would accept a short message in silence.
    fn receive_exactly(&self, rank: usize, expected: usize, short: &mut [u8]) {
        let other = self.0.process_at_rank(rank as i32);
        let (message, status) = other.matched_probe_with_tag(HALO_TAG);
        let mut length = status.count(u8::equivalent_datatype()) as usize;
        if length == size_of::<u64>() {
            let mut bytes = [0; size_of::<u64>()];
            message.matched_receive_into(&mut bytes[..]);
            length = u64::from_le_bytes(bytes) as usize;
            self.check_length(rank, expected, length);
        } else {
            self.check_length(rank, expected, length);
            message.matched_receive_into(short);
        }
    }

    fn check_length(&self, rank: usize, expected: usize, length: usize) {
        if length != expected {
            self.abort(report(&Error::Failed(format!(
                "rank {} expected a halo of {expected} bytes from rank {rank}, which sent {length}: every rank must make the same invokes, in the same order",
                self.rank()
            ))));
        }
    }

    /// A rank that unwinds would finalise MPI, and wait there for ever for the others.
    fn abort_after_panic(&self) -> ! {
        let rank_in_job = SimpleCommunicator::world().rank();
        report(&Error::Failed(format!("rank {rank_in_job} panicked, which ends the job")));
        self.abort(1)
    }
}

impl Comm for Ranks {
    fn rank(&self) -> usize {
        self.0.rank() as usize
    }

    fn ranks(&self) -> usize {
        self.0.size() as usize
    }

    fn sum(&self, words: &mut [i64]) {
        self.reduce(words, SystemOperation::sum());
    }

    fn max(&self, words: &mut [i64]) {
        self.reduce(words, SystemOperation::max());
    }

    fn exchange(&self, parcels: &mut BTreeMap<usize, Parcel>, meanwhile: &mut dyn FnMut()) {
        let (mut sends, mut receives) = (SmallVec::<[_; 32]>::new(), SmallVec::<[_; 32]>::new());
        for (&rank, Parcel { send, receive }) in parcels {
            let with_length = |piece| (rank, piece, (<[u8]>::len(piece) as u64).to_le_bytes());
            sends.extend(send.chunks(PIECE).map(with_length));
            receives.extend(receive.chunks_mut(PIECE).map(|piece| (rank, piece)));
        }
        request::scope(|scope| {
            let (mut requests, mut awaited) =
                (SmallVec::<[_; 32]>::new(), SmallVec::<[_; 32]>::new());
            for (rank, piece) in receives {
                let (other, length) = (self.0.process_at_rank(rank as i32), piece.len());
                if let Some(tag) = early_tag(length) {
                    requests.push(other.immediate_receive_into_with_tag(scope, piece, tag));
                    awaited.push((rank, length, &mut [][..]));
                } else {
                    awaited.push((rank, length, piece));
                }
            }
            for (rank, piece, length) in &sends {
                let other = self.0.process_at_rank(*rank as i32);
                let tag = early_tag(piece.len());
                if tag.is_some() {
                    requests.push(other.immediate_send_with_tag(scope, &length[..], HALO_TAG));
                }
                requests.push(other.immediate_send_with_tag(
                    scope,
                    *piece,
                    tag.unwrap_or(HALO_TAG),
                ));
            }
            if catch_unwind(AssertUnwindSafe(meanwhile)).is_err() {
                self.abort_after_panic();
            }
            awaited
                .into_iter()
                .for_each(|(rank, length, short)| self.receive_exactly(rank, length, short));
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }

    fn send_to_root(&self, bytes: &[u8]) {
        // Synchronous, so that thousands of ranks cannot flood rank 0 with unexpected messages.
        let root = self.0.process_at_rank(0);
        root.synchronous_send_with_tag(&(bytes.len() as u64), COLLECT_TAG);
        bytes.chunks(PIECE).for_each(|piece| root.send_with_tag(piece, COLLECT_TAG));
    }

    fn receive(&self, rank: usize, bytes: &mut Vec<u8>) {
        let other = self.0.process_at_rank(rank as i32);
        bytes.resize(other.receive_with_tag::<u64>(COLLECT_TAG).0 as usize, 0);
        for piece in bytes.chunks_mut(PIECE) {
            other.receive_into_with_tag(piece, COLLECT_TAG);
        }
    }

    fn count_on_node(&self) -> usize {
        self.0.split_shared(0).size() as usize
    }

    fn abort(&self, status: u8) -> ! {
        self.0.abort(status.into())
    }

    fn allows_threads(&self) -> bool {
        environment::threading_support() >= Threading::Funneled
    }
}

impl Drop for Ranks {
    fn drop(&mut self) {
        // After MPI has been finalised, no call is allowed, not even to free a communicator.
        if !environment::is_finalized() {
            if std::thread::panicking() && self.ranks() > 1 {
                self.abort_after_panic();
            }
            drop(std::mem::replace(&mut *self.0, SimpleCommunicator::world()));
        }
    }
}

impl Context {
    /// A context on the ranks of your own communicator, all of which must call this, on the
    /// thread that initialised MPI. For threads, initialise it with at least `Threading::Funneled`.
    ///
    /// A panic that drops the context aborts the job. For an error that only some ranks meet,
    /// call [`abort`](Self::abort). Put a barrier on all the job's ranks before you finalise MPI:
    /// Open MPI 4.1's `mpirun` can crash or hang if one rank aborts while another is finalising.
    ///
    /// Ranks whose C libraries give different bits all get an error: see [`math`](crate::math).
    pub fn with_communicator(communicator: &impl Communicator) -> Result<Self> {
        require!(
            !communicator.test_inter(),
            "Pilaster needs an intra-communicator, not an inter-communicator"
        );
        let ranks = Ranks(ManuallyDrop::new(communicator.duplicate()));
        c_library::check(&ranks)?;
        Ok(Self::on(Box::new(ranks)))
    }
}

pub(super) fn launch(job: Launched, program: impl FnOnce(&Context) -> Result<()>) -> ExitCode {
    let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
        return report(&Error::failed(
            "MPI is initialised already: use `Context::with_communicator`, not `launch`",
        ))
        .into();
    };
    let world = Ranks(ManuallyDrop::new(universe.world()));
    let context = Context::on(Box::new(Ranks(ManuallyDrop::new(world.0.duplicate()))));
    let run = || {
        let (Launched { name, size, .. }, ranks) = (job, world.ranks());
        require!(
            ranks >= size,
            "{name} started {size} processes or more, but MPI joins only {ranks}, so copies would each do the whole job: use this MPI library's own mpirun, or choose a plug-in that it supports, as in `srun --mpi=pmix`"
        );
        c_library::check(&world).and_then(|()| program(&context))
    };
    let outcome = catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|_| world.abort_after_panic());

    // The ranks agree on the first of them that failed, and on its status. Ranks that are stuck
    // in a message to a failed one never get here.
    let mine = outcome
        .as_ref()
        .map_or_else(|error| 256 * world.rank() as i64 + i64::from(error.status()), |()| i64::MAX);
    let (mut first, start) = (0, Instant::now());
    request::scope(|scope| {
        let mut agreement =
            world.0.immediate_all_reduce_into(scope, &mine, &mut first, SystemOperation::min());
        while let Err(pending) = agreement.test() {
            if let Some(error) = outcome.as_ref().err().filter(|_| start.elapsed() > GRACE) {
                world.abort(report(&error.clone().about(format_args!("rank {}", world.rank()))));
            }
            agreement = pending;
            std::thread::sleep(Duration::from_micros(200));
        }
    });
    // A rank can still abort after the others have agreed. None may be finalising then, or Open
    // MPI 4.1's `mpirun` can crash or hang.
    world.0.barrier();
    if let Some(error) = outcome.as_ref().err().filter(|_| mine == first) {
        report(error);
    }
    drop(context);
    if first == i64::MAX { ExitCode::SUCCESS } else { ExitCode::from(first as u8) }
}
