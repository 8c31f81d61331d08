//! What one thread keeps while it runs a loop: private memory and its part of each reduction.

use crate::comm::gate::set_in_kernel;
use crate::number::pack::LANES;
use crate::number::total::{Total, Totals};
use std::cell::Cell;

/// Calls between two looks at the reductions.
pub(crate) const BATCH: usize = 64;

/// A pack of the widest number.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Line(#[allow(dead_code)] [f64; LANES]);

thread_local! {
    static ARENA: Cell<Vec<Line>> = const { Cell::new(Vec::new()) };
}

/// One thread's state.
#[derive(Debug)]
pub struct Worker {
    pub(crate) totals: Totals,
    /// Whether it works for the referee, a layer at a time.
    pub(crate) plain: bool,
    /// The calls that the next arguments to be bound must serve at once.
    pub(crate) seats: usize,
    arena: Vec<Line>,
    /// The arena's start, taken once so that claims do not invalidate each other.
    lines: *mut Line,
    next_line: usize,
    next_total: usize,
}

impl Worker {
    /// Lines for `strips` private strips of `stride` values, and for `tallies` reductions.
    pub(crate) fn lines_for(strips: usize, stride: usize, tallies: usize) -> usize {
        strips * (stride / LANES + 4) + tallies * BATCH
    }

    pub(crate) fn new(lines: usize, totals: usize, plain: bool) -> Self {
        let mut arena = ARENA.take();
        arena.resize(lines.max(arena.len()), Line([0.0; LANES]));
        set_in_kernel(true);
        Self {
            totals: smallvec::smallvec![Total::new(); totals],
            plain,
            seats: 1,
            lines: arena.as_mut_ptr(),
            arena,
            next_line: 0,
            next_total: 0,
        }
    }

    /// Frees all claims, before a loop whose reductions start at `first_total`.
    pub(crate) fn reset(&mut self, first_total: usize) {
        (self.next_line, self.next_total) = (0, first_total);
    }

    /// Lines of the arena that no other claim has.
    pub(crate) fn claim(&mut self, lines: usize) -> *mut Line {
        self.next_line += lines;
        assert!(self.next_line <= self.arena.len());
        self.lines.wrapping_add(self.next_line - lines)
    }

    /// A pack for each call of a batch, and the number of the reduction.
    pub(crate) fn claim_tallies<P>(&mut self) -> (*mut P, usize) {
        self.next_total += 1;
        (self.claim(BATCH).cast(), self.next_total - 1)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        set_in_kernel(false);
        ARENA.set(std::mem::take(&mut self.arena));
    }
}
