//! What one thread keeps while it runs a loop: private memory and its part of each reduction.

use super::uses::Uses;
use crate::comm::gate::set_in_kernel;
use crate::number::pack::LANES;
use crate::number::total::{Total, Totals};
use std::cell::Cell;

/// Calls between two looks at the reductions.
pub(crate) const BATCH: usize = 64;

/// The furthest that the `k` of a recurrence may be moved, with columns side by side.
pub(crate) const REACH: usize = 2;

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
    arena: Vec<Line>,
    /// The arena's start, taken once so that claims do not invalidate each other.
    lines: *mut Line,
    next_line: usize,
    first_total: usize,
}

impl Worker {
    /// The lines that a loop will claim, for a mesh's stride.
    pub(crate) fn lines_for(uses: &Uses, panels: usize, stride: usize) -> usize {
        let strips = uses.scratch().count() * if panels > 0 { LANES } else { 1 };
        strips * (stride / LANES + 4) + uses.totals.len() * BATCH + panels * (stride + 2 * REACH)
    }

    pub(crate) fn new(lines: usize, totals: usize, plain: bool) -> Self {
        let mut arena = ARENA.take();
        arena.resize(lines.max(arena.len()), Line([0.0; LANES]));
        set_in_kernel(true);
        Self {
            totals: smallvec::smallvec![Total::new(); totals],
            plain,
            lines: arena.as_mut_ptr(),
            arena,
            next_line: 0,
            first_total: 0,
        }
    }

    /// Frees all claims, before a loop whose reductions start at `first_total`.
    pub(crate) fn reset(&mut self, first_total: usize) {
        (self.next_line, self.first_total) = (0, first_total);
    }

    /// Lines of the arena that no other claim has.
    pub(crate) fn claim(&mut self, lines: usize) -> *mut Line {
        self.next_line += lines;
        assert!(self.next_line <= self.arena.len());
        self.lines.wrapping_add(self.next_line - lines)
    }

    /// The reductions of the loop that is running, and of those after it.
    pub(crate) fn own_totals(&mut self) -> &mut [Total] {
        &mut self.totals[self.first_total..]
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        set_in_kernel(false);
        ARENA.set(std::mem::take(&mut self.arena));
    }
}
