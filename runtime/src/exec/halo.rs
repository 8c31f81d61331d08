//! Halo exchanges: one message for each neighbour, whatever the number of fields.

use super::plan::Need;
use crate::Context;
use crate::comm::Parcel;
use crate::comm::gate::settle;
use crate::mesh::partition::Shipment;
use crate::mesh::traffic::{Exchange, Load};
use std::cell::RefCell;

/// The exchanges so far, while a context is recording them.
#[derive(Default)]
struct Record(RefCell<Option<Vec<Exchange>>>);

impl Context {
    /// Runs some invokes, and lists their halo exchanges. One rank lists those that several would make.
    pub fn record_exchanges(&self, work: impl FnOnce()) -> Vec<Exchange> {
        settle();
        let Record(record) = self.0.attachments.get();
        let outer = record.replace(Some(Vec::new()));
        work();
        record.replace(outer).unwrap_or_default()
    }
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
    if !needs.is_empty()
        && let Some(record) = context.0.attachments.get::<Record>().0.borrow_mut().as_mut()
    {
        let load = |&Need { storage, from, to, .. }: &Need| Load {
            level: storage.mesh.0.level,
            widths: [0, 1, 2].map(|kind| storage.layout.width(kind)),
            from,
            to,
        };
        record.push(Exchange(needs.iter().map(load).collect()));
    }
    let (messages, bytes) = send_and_receive(context, needs, meanwhile);
    context.count(|counters| {
        counters.exchanges += u64::from(!needs.is_empty() && context.ranks() > 1);
        counters.messages += messages;
        counters.bytes_sent += bytes;
    });
}

/// The same, off the record. Gives the messages and the bytes that were sent.
pub(super) fn send_and_receive(
    context: &Context,
    needs: &[Need],
    meanwhile: &mut dyn FnMut(),
) -> (u64, u64) {
    if needs.is_empty() || context.ranks() == 1 {
        meanwhile();
        return (0, 0);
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
    let lengths = || parcels.values().map(|parcel| parcel.send.len() as u64);
    let sent = (lengths().filter(|&length| length > 0).count() as u64, lengths().sum());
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
    sent
}
