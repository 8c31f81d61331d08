//! How loops are run. No choice here changes a bit of any result.

/// How a loop that writes shared unknowns is divided among threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Colouring {
    /// Tiles of up to 256 columns, in a few colours. Shared unknowns mostly stay in cache.
    Tiles,
    /// Single columns, in as many colours as it takes to keep the canonical order.
    Columns,
    /// None: one thread runs the loop in the canonical order.
    Serial,
}

/// The choices behind every [`invoke!`](crate::invoke), apart from the science.
///
/// ```
/// use pilaster::{Colouring, Context, Schedule};
///
/// let context = Context::serial();
/// context.set_schedule(Schedule::default().tile(8).fusion(false).colouring(Colouring::Columns));
/// assert_ne!(context.schedule(), Schedule::default());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Schedule {
    pub(crate) tile: Option<usize>,
    pub(crate) wavefront: Option<usize>,
    pub(crate) task: usize,
    pub(crate) colouring: Colouring,
    pub(crate) fusion: bool,
    pub(crate) redundant_depth: usize,
    pub(crate) overlap: bool,
    pub(crate) checking: bool,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            tile: None,
            wavefront: None,
            task: 256,
            colouring: Colouring::Tiles,
            fusion: true,
            redundant_depth: 0,
            overlap: true,
            checking: false,
        }
    }
}

impl Schedule {
    /// The plainest schedule: one loop after another, uncoloured, with exchanges finished first.
    pub fn plain() -> Self {
        Self::default().fusion(false).overlap(false).colouring(Colouring::Serial)
    }

    /// How many columns each of several fused loops does before the next takes its turn. By default
    /// it is as many as fit the cache, from 16 to 256.
    pub fn tile(self, columns: usize) -> Self {
        Self { tile: Some(columns.clamp(1, 1 << 30)), ..self }
    }

    /// The columns by which loops that wait for each other's neighbours advance together, or 0 for
    /// each to finish first. By default they do so where they share fields that are too large for the cache.
    pub fn wavefront(self, columns: usize) -> Self {
        Self { wavefront: Some(columns.min(1 << 30)), ..self }
    }

    /// The fewest columns that a thread takes at once. A loop of under four times as many stays
    /// on one thread.
    pub fn task(self, columns: usize) -> Self {
        Self { task: columns.clamp(1, 1 << 28), ..self }
    }

    /// How loops that write shared unknowns are coloured.
    pub fn colouring(self, colouring: Colouring) -> Self {
        Self { colouring, ..self }
    }

    /// Whether neighbouring loops of an invoke share a pass over memory, where that is legal.
    pub fn fusion(self, fusion: bool) -> Self {
        Self { fusion, ..self }
    }

    /// How deep every loop runs into the halo, as far as the halo allows, to spare exchanges.
    pub fn redundant_depth(self, redundant_depth: usize) -> Self {
        Self { redundant_depth, ..self }
    }

    /// Whether interior columns run while halo messages travel.
    pub fn overlap(self, overlap: bool) -> Self {
        Self { overlap, ..self }
    }

    /// Whether a referee also runs every loop in the plainest way, and compares the bits. A
    /// difference, a NaN, an unwritten output or a read of an unset value is a panic that names the
    /// kernel, the argument, the column and the layer.
    pub fn checking(self, checking: bool) -> Self {
        Self { checking, ..self }
    }
}
