//! The checking mode: finding NaNs and unwritten outputs.

use super::plan::Step;
use super::rules::Intent;
use crate::field::storage::Storage;
use crate::mesh::partition::Extent;
use crate::space::element::{CELLS, EDGES, NODES};

/// A NaN, in either precision, that no arithmetic makes.
const POISON: u8 = 0xff;

/// Visits each strip from one extent to another: its kind, entity, byte offset and values.
fn each_strip(
    storage: &Storage,
    from: Option<Extent>,
    to: Extent,
    mut visit: impl FnMut(usize, usize, usize, &mut [u8]),
) {
    let (mesh, layout) = (storage.mesh.topology(), &storage.layout);
    let mut bytes = Vec::new();
    for kind in [CELLS, EDGES, NODES] {
        for entity in from.map_or(0, |from| mesh.count(kind, from))..mesh.count(kind, to) {
            for strip in 0..layout.strips(kind) {
                let offset = strip * layout.stride * layout.size;
                bytes.resize(layout.length(kind, strip) * layout.size, 0);
                storage.read(kind, entity, offset, &mut bytes);
                visit(kind, entity, offset, &mut bytes);
            }
        }
    }
}

fn poison(storage: &Storage, beyond: Option<Extent>) {
    each_strip(storage, beyond, storage.mesh.topology().whole(), |kind, entity, offset, bytes| {
        bytes.fill(POISON);
        storage.write(kind, entity, offset, bytes);
    });
}

/// Fills with NaN all that the loop promises to write.
pub(super) fn before(step: &Step) {
    for field in step
        .uses
        .fields
        .iter()
        .filter(|field| field.intent == Intent::Write && field.storage.layout.float)
    {
        poison(field.storage, None);
    }
}

/// Panics at the first NaN that the loop has left in an owned value. Then fills with NaN the halo
/// that it has made stale, so that any use of it shows.
pub(super) fn after(step: &Step) {
    for field in step
        .uses
        .fields
        .iter()
        .filter(|field| field.intent != Intent::Read && field.storage.layout.float)
    {
        let mesh = field.storage.mesh.topology();
        each_strip(field.storage, None, Extent::OWNED, |kind, entity, _, bytes| {
            for (k, value) in bytes.chunks_exact(field.storage.layout.size).enumerate() {
                let is_nan = match value.len() {
                    4 => bytemuck::pod_read_unaligned::<f32>(value).is_nan(),
                    _ => bytemuck::pod_read_unaligned::<f64>(value).is_nan(),
                };
                if is_nan {
                    let unwritten =
                        field.intent == Intent::Write && value.iter().all(|&byte| byte == POISON);
                    let home =
                        mesh.homes[kind].partition_point(|&first| first as usize <= entity) - 1;
                    panic!(
                        "{}: `{}` {} {} column {}, at k = {k}",
                        step.header.name,
                        field.name,
                        if unwritten { "was left unwritten" } else { "is NaN" },
                        ["in", "on an edge of", "on a corner of"][kind],
                        mesh.original[home],
                    );
                }
            }
        });
        poison(field.storage, Some(field.storage.valid.get()));
    }
}
