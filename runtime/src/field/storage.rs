//! The bytes of a field, whatever its type.
//!
//! Invariant: `bases[kind]` points at `widths[kind]` bytes for every stored entity of the kind,
//! with [`GUARD`] zero bytes on each side, in a buffer that lives as long as the storage. Those
//! bytes are reached in two ways only: by loops, through raw pointers, and by the methods here,
//! which copy and never lend. A `Storage` stays on its thread, and the methods refuse to run
//! inside a kernel, so the two ways never overlap in time.

#![allow(unsafe_code)]

use super::buffer::{Buffer, CACHE_LINE, Pool, Shape};
use crate::Mesh;
use crate::comm::gate::settle;
use crate::mesh::partition::Extent;
use crate::space::element::{CELLS, EDGES, NODES, Strips};
use std::cell::Cell;

/// Room for a shifted load to stray past the first or last strip.
const GUARD: usize = 3 * CACHE_LINE;

/// What the checking mode puts where there is no value: a NaN in either precision, which no
/// arithmetic makes, and an unlikely integer.
pub(crate) const POISON: [u8; 4] = 0x7ff0_0bad_u32.to_ne_bytes();

/// Whether these are the bytes of one poisoned value.
pub(crate) fn is_poison(value: &[u8]) -> bool {
    !value.is_empty() && value.chunks(POISON.len()).all(|word| word == POISON)
}

/// How a field's bytes are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(crate) strips: Strips,
    /// The number of layers, or `None` for one value a strip.
    pub(crate) layers: Option<usize>,
    /// Values from one strip to the next.
    pub(crate) stride: usize,
    /// Bytes a value.
    pub(crate) size: usize,
    pub(crate) float: bool,
}

impl Layout {
    /// Strips on each entity of a kind.
    #[inline]
    pub(crate) fn strips(&self, kind: usize) -> usize {
        self.strips.all[kind] * self.strips.data
    }

    /// Bytes on each entity of a kind.
    pub(crate) fn width(&self, kind: usize) -> usize {
        self.strips(kind) * self.stride * self.size
    }

    /// Values in a strip, without the padding.
    #[inline]
    pub(crate) fn length(&self, kind: usize, strip: usize) -> usize {
        self.layers.map_or(1, |layers| layers + usize::from(self.strips.has_levels(kind, strip)))
    }

    /// A value, if it holds floats.
    pub(crate) fn float(&self, bytes: &[u8]) -> Option<f64> {
        self.float.then(|| match bytes.len() {
            4 => bytemuck::pod_read_unaligned::<f32>(bytes).into(),
            _ => bytemuck::pod_read_unaligned(bytes),
        })
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.strips.all[EDGES] + self.strips.all[NODES] > 0
    }
}

/// A field without its type.
#[derive(Debug)]
pub struct Storage {
    pub(crate) mesh: Mesh,
    pub(crate) layout: Layout,
    /// How far the values agree with their owners'.
    pub(crate) valid: Cell<Extent>,
    /// Whether it counts as zeros, but may still hold what another field left.
    unset: Cell<bool>,
    bases: [*mut u8; 3],
    buffer: Buffer,
}

impl Storage {
    /// Zeros. Unless `zeroed`, they are stored only when something could tell: see [`Self::claim`].
    pub(crate) fn new(mesh: &Mesh, layout: Layout, zeroed: bool) -> Self {
        let pool = Pool::of(mesh.context());
        Self::with(mesh, layout, zeroed, |bytes, shape| pool.take(bytes, Some(shape), zeroed))
    }

    /// Zeros on pages that nothing has touched.
    pub(crate) fn absent(mesh: &Mesh, layout: Layout) -> Self {
        Self::with(mesh, layout, true, |bytes, _| Buffer::untouched(bytes))
    }

    fn with(
        mesh: &Mesh,
        layout: Layout,
        zeroed: bool,
        take: impl FnOnce(usize, Shape) -> Buffer,
    ) -> Self {
        let whole = mesh.topology().whole();
        let mut end = GUARD;
        let starts = [CELLS, EDGES, NODES].map(|kind| {
            let start = end;
            end += (mesh.topology().count(kind, whole) * layout.width(kind))
                .next_multiple_of(CACHE_LINE)
                + GUARD;
            start
        });
        let counts = [CELLS, EDGES, NODES].map(|kind| mesh.topology().count(kind, whole));
        let mut buffer = take(end, (layout, counts));
        let first = buffer.bytes()[..end].as_mut_ptr();
        let bases = starts.map(|start| first.wrapping_add(start));
        let (valid, unset) = (Cell::new(whole), Cell::new(!zeroed));
        Self { mesh: mesh.clone(), layout, valid, unset, bases, buffer }
    }

    /// Readies an unset field for its first use. If that will not `overwrite` all of it, it gets its
    /// zeros, or poison if the checking mode is to find reads of them. Tells whether it was unset.
    #[inline]
    pub(crate) fn claim(&self, overwrite: bool, checking: bool) -> bool {
        let was_unset = self.unset.replace(false);
        if was_unset && !overwrite {
            self.clear();
            if checking {
                self.poison(None);
            }
        }
        was_unset
    }

    /// Makes it unset again.
    pub(crate) fn forget(&self) {
        self.unset.set(true);
    }

    /// The bytes of this rank's own entities.
    pub(crate) fn owned_bytes(&self) -> usize {
        let counts = &self.mesh.topology().counts;
        (0..3).map(|kind| counts[kind][0] * self.layout.width(kind)).sum()
    }

    /// The bytes of all the entities of a kind.
    fn length(&self, kind: usize) -> usize {
        let topology = self.mesh.topology();
        topology.count(kind, topology.whole()) * self.layout.width(kind)
    }

    fn clear(&self) {
        for kind in [CELLS, EDGES, NODES] {
            // SAFETY: as in `read`.
            unsafe { self.locate(kind, 0, 0, self.length(kind)).write_bytes(0, self.length(kind)) }
        }
    }

    /// Whether an address is that of one of its values.
    pub(crate) fn holds(&self, address: usize) -> bool {
        (0..3).any(|kind| address.wrapping_sub(self.bases[kind].addr()) < self.length(kind))
    }

    /// Visits each strip from one extent to another: its kind, entity, byte offset and values.
    pub(crate) fn each_strip(
        &self,
        beyond: Option<Extent>,
        to: Extent,
        mut visit: impl FnMut(usize, usize, usize, &mut [u8]),
    ) {
        let (mesh, layout, mut bytes) = (self.mesh.topology(), &self.layout, Vec::new());
        for kind in [CELLS, EDGES, NODES].into_iter().filter(|&kind| layout.width(kind) > 0) {
            for entity in beyond.map_or(0, |from| mesh.count(kind, from))..mesh.count(kind, to) {
                for strip in 0..layout.strips(kind) {
                    let offset = strip * layout.stride * layout.size;
                    bytes.resize(layout.length(kind, strip) * layout.size, 0);
                    self.read(kind, entity, offset, &mut bytes);
                    visit(kind, entity, offset, &mut bytes);
                }
            }
        }
    }

    /// Poisons the values beyond an extent, or all of them. Values of odd sizes are left.
    pub(crate) fn poison(&self, beyond: Option<Extent>) {
        if self.layout.size.is_multiple_of(POISON.len()) {
            self.each_strip(beyond, self.mesh.topology().whole(), |kind, entity, offset, bytes| {
                bytes.chunks_mut(POISON.len()).for_each(|word| word.copy_from_slice(&POISON));
                self.write(kind, entity, offset, bytes);
            });
        }
    }

    /// A copy, halo included.
    pub(crate) fn duplicate(&self) -> Self {
        let copy = Self::new(&self.mesh, self.layout, false);
        copy.assign(self);
        copy
    }

    pub(crate) fn bases<E>(&self) -> [*mut E; 3] {
        self.bases.map(<*mut u8>::cast)
    }

    /// Records that the values are right to `extent` and no further.
    pub(crate) fn set_valid(&self, extent: Extent) {
        self.valid.set(if self.layout.is_shared() { extent } else { extent.max(Extent::ANNEXED) });
    }

    /// The address of `length` bytes that start `offset` bytes into an entity, checked.
    fn locate(&self, kind: usize, entity: usize, offset: usize, length: usize) -> *mut u8 {
        settle();
        self.claim(false, false);
        let start = entity * self.layout.width(kind) + offset;
        assert!(start + length <= self.length(kind));
        self.bases[kind].wrapping_add(start)
    }

    pub(crate) fn read(&self, kind: usize, entity: usize, offset: usize, to: &mut [u8]) {
        let from = self.locate(kind, entity, offset, to.len());
        // SAFETY: the range is in bounds, no loop is running, and the buffer is never lent.
        unsafe { from.copy_to_nonoverlapping(to.as_mut_ptr(), to.len()) }
    }

    pub(crate) fn write(&self, kind: usize, entity: usize, offset: usize, from: &[u8]) {
        let to = self.locate(kind, entity, offset, from.len());
        // SAFETY: as in `read`.
        unsafe { to.copy_from_nonoverlapping(from.as_ptr(), from.len()) }
    }

    /// Becomes a copy of another field of the same mesh and layout, halo included.
    pub(crate) fn assign(&self, other: &Self) {
        assert!(self.mesh == other.mesh && self.layout == other.layout);
        settle();
        self.unset.set(false);
        for kind in [CELLS, EDGES, NODES].into_iter().filter(|_| !other.unset.get()) {
            let length = self.length(kind);
            let (to, from) = (self.locate(kind, 0, 0, length), other.locate(kind, 0, 0, length));
            // SAFETY: as in `read`.
            unsafe { to.copy_from(from, length) }
        }
        self.valid.set(other.valid.get());
        self.unset.set(other.unset.get());
    }
}

impl Drop for Storage {
    fn drop(&mut self) {
        let buffer = std::mem::replace(&mut self.buffer, Buffer::EMPTY);
        Pool::of(self.mesh.context()).give_back(buffer);
    }
}
