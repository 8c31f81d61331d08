//! A hash of a field's values, the same on any ranks and threads.

use super::storage::Storage;
use crate::comm::gate::settle;
use crate::space::element::{CELLS, EDGES, NODES};

/// The finaliser of SplitMix64.
pub(crate) fn mix(mut x: u64) -> u64 {
    x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

/// The wrapping sum of a hash for each column, over all that it is the home of.
pub(super) fn checksum(storage: &Storage) -> u64 {
    settle();
    let mesh = storage.mesh.topology();
    let (mut total, mut bytes) = (0u64, Vec::new());
    for column in 0..mesh.owned.len() {
        let mut hash = mix(u64::from(mesh.original[column]) + 1);
        for kind in [CELLS, EDGES, NODES] {
            let (first, end) =
                (mesh.homes[kind][column] as usize, mesh.homes[kind][column + 1] as usize);
            bytes.resize((end - first) * storage.layout.width(kind), 0);
            storage.read(kind, first, 0, &mut bytes);
            hash = bytes
                .chunks_exact(8)
                .fold(hash, |hash, word| mix(hash ^ bytemuck::pod_read_unaligned::<u64>(word)));
        }
        total = total.wrapping_add(hash);
    }
    storage.mesh.context().sum_over_ranks(total)
}
