//! Memory for fields: zeroed, on huge pages where the system has them, and reused.

use memmap2::MmapMut;
use std::cell::{Cell, RefCell};

pub(crate) const CACHE_LINE: usize = 64;
/// Smaller buffers come from the allocator, not from mappings of their own.
const LARGE: usize = 1 << 16;

#[derive(Debug)]
pub(crate) enum Buffer {
    Small(Vec<u8>),
    Large(MmapMut),
}

impl Buffer {
    pub fn bytes(&mut self) -> &mut [u8] {
        match self {
            Self::Small(bytes) => bytes,
            Self::Large(bytes) => bytes,
        }
    }
}

/// Buffers of dropped fields. A time step that rebuilds its operators then costs no page faults.
#[derive(Debug, Default)]
pub(crate) struct Pool {
    spare: RefCell<Vec<MmapMut>>,
    turn: Cell<usize>,
}

impl Pool {
    /// A zeroed buffer, and an offset in it, on a cache line, that `bytes` bytes follow.
    pub fn take(&self, bytes: usize) -> (Buffer, usize) {
        if bytes < LARGE {
            let buffer = vec![0; bytes + CACHE_LINE];
            let offset = (buffer.as_ptr() as usize).wrapping_neg() % CACHE_LINE;
            return (Buffer::Small(buffer), offset);
        }
        // Fields start at different offsets in a page, or their streams would share cache sets.
        let offset = self.turn.replace(self.turn.get() + 1) * 19 % 64 * CACHE_LINE;
        let length = bytes + 64 * CACHE_LINE;
        let mut spare = self.spare.borrow_mut();
        let mut map = match spare.iter().position(|map| map.len() == length) {
            Some(index) => spare.remove(index),
            None => {
                // Release as much as is taken, so that the pool never raises the peak.
                let mut released = 0;
                while released < length && !spare.is_empty() {
                    released += spare.remove(0).len();
                }
                let map = MmapMut::map_anon(length).unwrap_or_else(|cause| {
                    panic!("cannot allocate {length} bytes for a field: {cause}")
                });
                #[cfg(target_os = "linux")]
                let _ = map.advise(memmap2::Advice::HugePage);
                map
            }
        };
        // Also touches new pages now, and not in the first loop.
        map.fill(0);
        (Buffer::Large(map), offset)
    }

    pub fn give_back(&self, buffer: Buffer) {
        if let Buffer::Large(map) = buffer {
            self.spare.borrow_mut().push(map);
        }
    }
}
