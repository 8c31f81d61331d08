//! Fields as plain lists in the order of the given mesh.

use crate::comm::gate::settle;
use crate::field::storage::Layout;
use crate::field::{Field, Holds, Plain};
use crate::mesh::partition::Extent;
use crate::mesh::topology::Topology;
use crate::space::element::{CELLS, EDGES, NODES};
use crate::{Result, require};

/// One strip as a column sees it.
struct Piece {
    kind: usize,
    entity: usize,
    /// Bytes into the entity.
    offset: usize,
    bytes: usize,
    negated: bool,
    /// Whether the column is the entity's home.
    home: bool,
}

/// The strips of a column, in the order of its unknowns, without those on top of a cell.
fn pieces<S: Holds<T>, T>(
    mesh: &Topology,
    layout: &Layout,
    column: usize,
    mut visit: impl FnMut(Piece),
) {
    let mut emit = |kind: usize, which: usize, strips: [usize; 2], negated: [bool; 2]| {
        let (entity, ahead) = match kind {
            CELLS => (column as u32, 0),
            EDGES => (mesh.sides[column][which] / 2, mesh.sides[column][which] as usize % 2),
            _ => (mesh.corners[column][which], 0),
        };
        let homes = mesh.homes[kind].get(column..column + 2);
        visit(Piece {
            kind,
            entity: entity as usize,
            offset: strips[ahead] * layout.stride * layout.size,
            bytes: layout.length(kind, strips[ahead]) * layout.size,
            negated: negated[ahead],
            home: homes.is_some_and(|homes| (homes[0]..homes[1]).contains(&entity)),
        });
    };
    match S::element() {
        None if layout.is_shared() => (0..4).for_each(|side| emit(EDGES, side, [0; 2], [false; 2])),
        None => emit(CELLS, 0, [0; 2], [false; 2]),
        Some(element) => {
            for datum in 0..element.strips.data {
                for slot in element.slots[..element.dofs].iter().filter(|slot| !slot.top) {
                    let skip = datum * element.strips.all[usize::from(slot.kind)];
                    emit(
                        slot.kind.into(),
                        slot.entity.into(),
                        slot.strip.map(|s| skip + usize::from(s)),
                        slot.negated,
                    );
                }
            }
        }
    }
}

/// Changes the sign of each number.
fn negate(bytes: &mut [u8], layout: &Layout) {
    for number in bytes.chunks_exact_mut(layout.size) {
        match layout.float {
            true => {
                number[if cfg!(target_endian = "little") { layout.size - 1 } else { 0 }] ^= 0x80
            }
            false => number.copy_from_slice(
                &bytemuck::pod_read_unaligned::<i32>(number).wrapping_neg().to_ne_bytes(),
            ),
        }
    }
}

impl<S: Holds<T>, T: Plain> Field<S, T> {
    /// The number of values that [`gather`](Self::gather) gives for each column.
    pub fn values_per_column(&self) -> usize {
        let layout = &self.storage.layout;
        let on =
            |kind| (0..layout.strips(kind)).map(|strip| layout.length(kind, strip)).sum::<usize>();
        on(CELLS) + 4 * on(EDGES) + 4 * on(NODES)
    }

    /// Every value, on rank 0; other ranks get `None`. All ranks must call it.
    ///
    /// Columns come in the order of the [`Surface`](crate::Surface). Each gives its unknowns in
    /// the order of [`Dof`](crate::Dof), each from the ground up, so shared ones appear once for
    /// every column that has them. Vector components follow the column's own ξ and η.
    pub fn gather(&self) -> Option<Vec<T>> {
        let (mesh, layout) = (self.mesh().topology(), &self.storage.layout);
        super::refresh(&self.storage, Extent::ANNEXED);
        let width = self.values_per_column() * layout.size;
        let mut mine = vec![0u8; mesh.owned.len() * (4 + width)];
        for (column, record) in mine.chunks_exact_mut(4 + width).enumerate() {
            record[..4].copy_from_slice(&mesh.original[column].to_ne_bytes());
            let mut at = 4;
            pieces::<S, T>(mesh, layout, column, |piece| {
                let bytes = &mut record[at..at + piece.bytes];
                self.storage.read(piece.kind, piece.entity, piece.offset, bytes);
                if piece.negated {
                    negate(bytes, layout);
                }
                at += piece.bytes;
            });
        }
        let context = self.mesh().context();
        let count =
            if context.is_root() { self.mesh().columns() * self.values_per_column() } else { 0 };
        let mut all = vec![T::zeroed(); count];
        context.0.comm.collect(&mine, &mut |records| {
            for record in records.chunks_exact(4 + width) {
                let column = bytemuck::pod_read_unaligned::<u32>(&record[..4]) as usize;
                bytemuck::cast_slice_mut(&mut all)[column * width..][..width]
                    .copy_from_slice(&record[4..]);
            }
        });
        context.is_root().then_some(all)
    }

    /// Sets every value from a list in the order of [`gather`](Self::gather), which every rank passes.
    pub fn scatter(&mut self, values: &[T]) -> Result<()> {
        let (mesh, layout) = (self.mesh().topology(), &self.storage.layout);
        let (columns, each) = (self.mesh().columns(), self.values_per_column());
        require!(
            values.len() == columns * each,
            "a field of {columns} columns with {each} values each cannot be set from {} values",
            values.len()
        );
        // A rank with no columns must keep in step too.
        settle();
        self.storage.claim(false, false);
        let mut buffer = Vec::new();
        for column in 0..mesh.owned.len() {
            let mut rest: &[u8] =
                bytemuck::cast_slice(&values[mesh.original[column] as usize * each..][..each]);
            pieces::<S, T>(mesh, layout, column, |piece| {
                rest.split_off(..piece.bytes).unwrap_or_default().clone_into(&mut buffer);
                if piece.negated {
                    negate(&mut buffer, layout);
                }
                if piece.home {
                    self.storage.write(piece.kind, piece.entity, piece.offset, &buffer);
                }
            });
        }
        self.storage.set_valid(Extent::OWNED);
        Ok(())
    }
}
