//! The messages that any number of ranks would send, worked out on one.

use super::MeshBuilder;
use super::partition::{Extent, Split, ghosts};
use crate::surface::hierarchy::hierarchy;
use crate::{Context, Levels, Result, Surface, require};
use std::collections::BTreeMap;

/// One field's part in a halo exchange.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Load {
    /// How many times its mesh was halved from the finest.
    pub level: usize,
    /// Bytes on each kind of entity.
    pub widths: [usize; 3],
    pub from: Extent,
    pub to: Extent,
}

/// A halo exchange, as [`Context::record_exchanges`](crate::Context::record_exchanges) saw it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Exchange(pub(crate) Vec<Load>);

impl Exchange {
    /// The multigrid level of its finest field, from 0 for the finest mesh.
    pub fn level(&self) -> usize {
        self.0.iter().map(|load| load.level).min().unwrap_or(0)
    }
}

/// What one rank gets from another: a count for each level, kind of entity and extent.
type Counts = BTreeMap<(usize, usize, Extent), usize>;

/// A mesh's real partition over some ranks, without the ranks.
#[derive(Debug)]
pub struct Partition {
    columns: Vec<usize>,
    /// For each rank, and each rank that sends to it.
    inbound: Vec<BTreeMap<usize, Counts>>,
}

impl MeshBuilder {
    /// Builds one rank's part of a job of any size, alone, and gives the seconds that it takes.
    pub fn time_part(
        self,
        surface: &Surface,
        levels: &Levels,
        rank: usize,
        ranks: usize,
    ) -> Result<f64> {
        require!(
            rank < ranks && ranks <= 1 << 24,
            "there is no rank {rank} of {ranks}, with 2²⁴ at most"
        );
        let start = std::time::Instant::now();
        let _part = self.build_part(&Context::serial(), surface, levels, [rank, ranks])?;
        Ok(start.elapsed().as_secs_f64())
    }

    /// The partition that [`build`](Self::build) would make on so many ranks.
    pub fn partition(self, surface: &Surface, ranks: usize) -> Result<Partition> {
        self.check()?;
        require!(
            (1..=1 << 24).contains(&ranks),
            "the number of ranks must be from 1 to 2²⁴, not {ranks}"
        );
        let hierarchy = hierarchy(surface, self.multigrid_levels);
        let mut inbound = vec![BTreeMap::<usize, Counts>::new(); ranks];
        for (depth, level) in hierarchy.iter().enumerate() {
            let split = Split::new(&hierarchy, level, ranks);
            for (rank, inbound) in inbound.iter_mut().enumerate() {
                for (kind, ghosts) in
                    ghosts(level, &split.owned(rank), self.halo_depth).into_iter().enumerate()
                {
                    for (extent, name) in ghosts {
                        *inbound
                            .entry(split.owner(name as usize / 4))
                            .or_default()
                            .entry((depth, kind, extent))
                            .or_default() += 1;
                    }
                }
            }
        }
        let split = Split::new(&hierarchy, &hierarchy[0], ranks);
        Ok(Partition { columns: (0..ranks).map(|rank| split.owned(rank).len()).collect(), inbound })
    }
}

impl Partition {
    /// Each rank's number of columns.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// The messages and the bytes that each rank receives in an exchange.
    pub fn traffic(&self, exchange: &Exchange) -> impl Iterator<Item = (usize, usize)> {
        let bytes = |counts: &Counts| -> usize {
            let moved = |load: &Load| -> usize {
                let within = counts.iter().filter(|((level, _, extent), _)| {
                    *level == load.level && load.from < *extent && *extent <= load.to
                });
                within.map(|(&(_, kind, _), count)| count * load.widths[kind]).sum()
            };
            exchange.0.iter().map(moved).sum()
        };
        self.inbound.iter().map(move |senders| {
            senders.values().map(bytes).fold((0, 0), |(messages, all), bytes| {
                (messages + usize::from(bytes > 0), all + bytes)
            })
        })
    }
}
