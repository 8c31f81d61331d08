//! Between the ranks' columns and a file's faces, a slab of consecutive faces at a time.
//!
//! Rank 0 alone writes, since not every file system keeps its promises to several writers of one
//! file. Every rank reads for itself.

use crate::Mesh;
use crate::io::netcdf::slab_values;

/// The faces that a rank owns, in order, each with its column.
pub(super) fn own_faces(mesh: &Mesh) -> Vec<(usize, usize)> {
    let faces = mesh.topology().original[..mesh.owned_columns()].iter();
    let mut own: Vec<_> = faces.map(|&face| face as usize).zip(0..).collect();
    own.sort_unstable();
    own
}

/// Hands rank 0 each slab in turn: its first face, and `each` values for every face. `read` gives
/// those of an owned column, and `own` is [`own_faces`].
pub(super) fn collect(
    mesh: &Mesh,
    own: &[(usize, usize)],
    each: usize,
    mut read: impl FnMut(usize, &mut [f64]),
    mut take: impl FnMut(usize, &[f64]),
) {
    let (comm, faces) =
        (&mesh.context().0.comm, (slab_values(mesh.columns() * each) / each).max(1));
    let mut pieces = own.chunk_by(|a, b| a.0 / faces == b.0 / faces);
    let slabs: Vec<u32> = pieces.clone().map(|piece| (piece[0].0 / faces) as u32).collect();
    let (mut senders, mut rank) = (Vec::new(), 0);
    comm.collect(bytemuck::cast_slice(&slabs), &mut |slabs| {
        senders.extend(
            slabs.as_chunks().0.iter().map(|&slab| (u32::from_ne_bytes(slab) as usize, rank)),
        );
        rank += 1;
    });
    let mut values = Vec::new();
    if comm.rank() > 0 {
        return pieces.for_each(|piece| {
            values.resize(piece.len() * (1 + each), 0.0);
            for (&(face, column), record) in piece.iter().zip(values.chunks_mut(1 + each)) {
                record[0] = face as f64;
                read(column, &mut record[1..]);
            }
            comm.send_to_root(bytemuck::cast_slice(&values));
        });
    }
    senders.sort_unstable();
    let mut message = Vec::new();
    for senders in senders.chunk_by(|a, b| a.0 == b.0) {
        let first = senders[0].0 * faces;
        let place = |face: usize| (face - first) * each..(face - first + 1) * each;
        values.resize(faces.min(mesh.columns() - first) * each, 0.0);
        for &(_, rank) in senders {
            if rank == 0 {
                let piece = pieces.next().unwrap_or_default();
                piece.iter().for_each(|&(face, column)| read(column, &mut values[place(face)]));
                continue;
            }
            comm.receive(rank, &mut message);
            for (face, theirs) in message.chunks(8 * (1 + each)).map(|record| record.split_at(8)) {
                let face = bytemuck::pod_read_unaligned::<f64>(face) as usize;
                bytemuck::cast_slice_mut(&mut values[place(face)]).copy_from_slice(theirs);
            }
        }
        take(first, &values);
    }
}

/// FNV-1a over the values' bits, a word at a time. It finds damage, not tampering.
#[derive(Clone, Copy)]
pub(super) struct Digest(u64);

impl Digest {
    pub const EMPTY: Self = Self(0xcbf2_9ce4_8422_2325);

    pub fn add(&mut self, values: &[f64]) {
        self.0 = values.iter().fold(self.0, |hash, value| {
            (hash ^ value.to_bits()).wrapping_mul(0x0100_0000_01b3).rotate_left(23)
        });
    }

    /// The global attribute that holds a variable's, and its text.
    pub fn attribute(self, variable: &str) -> (String, String) {
        (format!("{variable}_digest"), format!("{:016x}", self.0))
    }
}
