//! The message of a panic in a kernel.

use super::fault::{self, Fault};
use super::plan::Step;
use super::uses::{Part, Use};
use crate::mesh::topology::Topology;
use std::any::Any;

/// "in column 7", by the surface's numbers. An edge or a node goes by a column that it touches.
pub(super) fn place(mesh: &Topology, kind: usize, entity: usize) -> String {
    let column = match kind {
        0 => Some(entity),
        1 => Some(mesh.banks[entity][0] as usize / 4),
        _ => mesh.corners.iter().position(|corners| corners.contains(&(entity as u32))),
    };
    let relation = ["in", "on an edge of", "on a corner of"][kind];
    format!("{relation} column {}", mesh.original[column.unwrap_or(0)])
}

/// The argument that has a value at an address.
pub(super) fn argument(step: &Step, address: usize) -> String {
    let (uses, stride) = (&step.uses, step.mesh.topology().stride);
    let holds = |field: &&Use| {
        field.storage.holds(address) || field.snapshot.as_ref().is_some_and(|it| it.holds(address))
    };
    let field = uses.fields.iter().find(holds).map(|it| it.name);
    // A profile's strips follow its first, and are few.
    let profiles = uses.profiles.iter().filter(|it| address.wrapping_sub(it.2) < 512 * stride);
    let profile = profiles.max_by_key(|it| it.2).map(|it| it.0);
    match (field.or(profile), &Vec::from_iter(uses.scratch())[..]) {
        (Some(name), _) | (None, &[name]) => format!("`{name}`"),
        _ => "a column".into(),
    }
}

/// Panics again, with the kernel's name and all that is known of the place.
#[cold]
pub(super) fn blame(step: &Step, part: Part, payload: Box<dyn Any + Send>) -> ! {
    // A helper may have been in the middle of a call.
    crate::number::live::announce(0);
    let (call, mut layers) = fault::take_place();
    let cause = match (payload.downcast_ref(), fault::message(&*payload)) {
        (Some(Fault { address, what, layer, line }), _) => {
            layers = layer.map(|k| k..k + 1).or(layers);
            format!("{} {what}\n  at {line},", argument(step, *address))
        }
        (_, Some(message)) => format!("{message}\n "),
        _ => std::panic::resume_unwind(payload),
    };
    let each = part.calls_each(step.header.over);
    let column = call.map(|call| place(part.mesh, part.kind, call / each)).unwrap_or_default();
    let layer = match layers {
        Some(layers) if layers.len() == 1 => format!(", at k = {}", layers.start),
        Some(layers) => format!(", at one of k = {} to {}", layers.start, layers.end - 1),
        None => String::new(),
    };
    panic!("{}: {cause} {column}{layer}", step.header.name)
}
