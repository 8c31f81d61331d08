//! Halo exchanges: one message for each neighbour, whatever the number of fields.

use super::plan::Need;
use crate::Context;
use crate::mesh::partition::Shipment;
use crate::mesh::traffic::{Exchange, Load};

/// The bytes that go to and come from one rank.
#[derive(Debug, Default)]
pub(crate) struct Parcel {
    pub send: Vec<u8>,
    pub receive: Vec<u8>,
}

/// The kind, number and width of each entity that a need moves.
fn entities<'a>(
    need: &'a Need,
    shipment: &'a Shipment,
) -> impl Iterator<Item = (usize, usize, usize)> + 'a {
    let widths =
        (0..3).map(|kind| (kind, need.storage.layout.width(kind))).filter(|&(_, width)| width > 0);
    widths.flat_map(|(kind, width)| {
        let within = |extent| shipment[kind].partition_point(|entity| entity.0 <= extent);
        shipment[kind][within(need.from)..within(need.to)]
            .iter()
            .map(move |entity| (kind, entity.1 as usize, width))
    })
}

/// Starts the exchange, runs `meanwhile`, and finishes it.
pub(super) fn exchange(context: &Context, needs: &[Need], meanwhile: &mut dyn FnMut()) {
    if let Some(record) = context.0.exchanges.borrow_mut().as_mut().filter(|_| !needs.is_empty()) {
        let load = |&Need { storage, from, to, .. }: &Need| Load {
            level: storage.mesh.0.level,
            widths: [0, 1, 2].map(|kind| storage.layout.width(kind)),
            from,
            to,
        };
        record.push(Exchange(needs.iter().map(load).collect()));
    }
    if needs.is_empty() || context.ranks() == 1 {
        return meanwhile();
    }
    let mut parcels = context.0.parcels.take();
    let timer = context.timer("halo exchange");
    for parcel in parcels.values_mut() {
        parcel.send.clear();
        parcel.receive.clear();
    }
    for need in needs {
        for neighbour in &need.storage.mesh.topology().neighbours {
            let Parcel { send, receive } = parcels.entry(neighbour.rank).or_default();
            for (kind, entity, width) in entities(need, &neighbour.send) {
                let at = send.len();
                send.resize(at + width, 0);
                need.storage.read(kind, entity, 0, &mut send[at..]);
            }
            receive.resize(
                receive.len()
                    + entities(need, &neighbour.receive).map(|entity| entity.2).sum::<usize>(),
                0,
            );
        }
    }
    context.count(|counters| {
        counters.exchanges += 1;
        for parcel in parcels.values().filter(|parcel| !parcel.send.is_empty()) {
            counters.messages += 1;
            counters.bytes_sent += parcel.send.len() as u64;
        }
    });
    let mut timer = Some(timer);
    context.0.comm.exchange(&mut parcels, &mut || {
        timer = None;
        meanwhile();
        timer = Some(context.timer("halo exchange"));
    });
    for (&rank, parcel) in &parcels {
        let mut at = 0;
        for need in needs {
            let neighbours = &need.storage.mesh.topology().neighbours;
            let shipments = neighbours.iter().filter(|neighbour| neighbour.rank == rank);
            for (kind, entity, width) in
                shipments.flat_map(|neighbour| entities(need, &neighbour.receive))
            {
                need.storage.write(kind, entity, 0, &parcel.receive[at..at + width]);
                at += width;
            }
        }
    }
    context.0.parcels.set(parcels);
}
