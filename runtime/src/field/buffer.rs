//! Memory for fields: zeroed, on huge pages where the system has them, and reused.

use super::storage::Layout;
use crate::Context;
use memmap2::MmapMut;
use std::cell::{Cell, RefCell};
use std::ops::Range;

pub(crate) const CACHE_LINE: usize = 64;
/// Smaller buffers come from the allocator, not from mappings of their own.
const LARGE: usize = 1 << 16;
/// A pool can raise the peak of memory by one part in so many.
const SLACK: usize = 6;

/// What a buffer was last used for. Fields of one shape have their padding in the same places.
pub(crate) type Shape = (Layout, [usize; 3]);

#[derive(Debug)]
enum Memory {
    Small(Vec<u8>),
    Large(MmapMut),
}

/// Bytes that start on a cache line.
#[derive(Debug)]
pub(crate) struct Buffer {
    memory: Memory,
    used: Range<usize>,
    shape: Option<Shape>,
}

impl Buffer {
    pub const EMPTY: Self = Self { memory: Memory::Small(Vec::new()), used: 0..0, shape: None };

    /// Zeros from the allocator, which no pool takes back.
    pub fn untouched(bytes: usize) -> Self {
        let memory = vec![0; bytes + CACHE_LINE];
        let start = memory.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        Self { memory: Memory::Small(memory), used: start..start + bytes, shape: None }
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        match &mut self.memory {
            Memory::Small(bytes) => &mut bytes[self.used.clone()],
            Memory::Large(bytes) => &mut bytes[self.used.clone()],
        }
    }
}

/// Buffers of dropped fields. A time step that rebuilds its operators then costs no page faults.
#[derive(Debug, Default)]
pub(crate) struct Pool {
    spare: RefCell<Vec<Buffer>>,
    turn: Cell<usize>,
    /// The bytes that are in use, and the most that ever were.
    lent: Cell<usize>,
    peak: Cell<usize>,
}

impl Pool {
    /// The one that a context's fields share.
    pub fn of(context: &Context) -> &Self {
        context.0.attachments.get()
    }

    /// A buffer of zeros or, unless `zeroed`, of what a field of the same shape left in it.
    pub fn take(&self, bytes: usize, shape: Option<Shape>, zeroed: bool) -> Buffer {
        if bytes < LARGE {
            return Buffer::untouched(bytes);
        }
        let mut spare = self.spare.borrow_mut();
        let fits = |buffer: &Buffer| buffer.used.len() == bytes;
        let twin = spare.iter().rposition(|buffer| fits(buffer) && buffer.shape == shape);
        self.lent.set(self.lent.get() + bytes);
        self.peak.set(self.peak.get().max(self.lent.get()));
        // The parts of a time step use fields of other shapes, and would clear each other's memory in turn.
        // So the pool may hold a little more than was ever in use at once.
        let room = self.peak.get() + self.peak.get() / SLACK - self.lent.get();
        let mut held: usize = spare.iter().map(|buffer| buffer.used.len()).sum();
        let mut buffer = match twin.or_else(|| spare.iter().position(fits).filter(|_| held > room))
        {
            Some(index) => spare.remove(index),
            None => {
                while held > room {
                    held -= spare.remove(0).used.len();
                }
                self.map(bytes)
            }
        };
        // This also touches new pages now, and not in the first loop.
        if zeroed || twin.is_none() {
            buffer.bytes().fill(0);
        }
        Buffer { shape, ..buffer }
    }

    fn map(&self, bytes: usize) -> Buffer {
        let map = MmapMut::map_anon(bytes + 64 * CACHE_LINE)
            .unwrap_or_else(|cause| panic!("cannot allocate {bytes} bytes for a field: {cause}"));
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        // Fields start at different offsets in a page, or their streams would share cache sets.
        let start = self.turn.replace(self.turn.get() + 1) * 19 % 64 * CACHE_LINE;
        Buffer { memory: Memory::Large(map), used: start..start + bytes, shape: None }
    }

    pub fn give_back(&self, buffer: Buffer) {
        if let Memory::Large(_) = buffer.memory {
            self.lent.set(self.lent.get() - buffer.used.len());
            self.spare.borrow_mut().push(buffer);
        }
    }
}
