//! Fetching the memory of the next tile while this one runs.
//!
//! A group reads a dozen streams in runs of a few cache lines, and about one neighbour in eight
//! lies elsewhere on the space-filling curve. So each tile lists the addresses of the next that the
//! processor's own prefetcher would miss, and every call of a kernel asks for its share of them.

use super::plan::Step;
use super::rules::{Over, Reach};
use crate::field::buffer::CACHE_LINE;
use crate::mesh::stencil::Table;
use crate::mesh::topology::Topology;
use crate::number::machine::{opaque, prefetch, prefetch_run};
use crate::number::pack::LANES;
use crate::space::element::{CELLS, EDGES, NODES};
use smallvec::SmallVec;
use std::ops::Range;

/// The columns in a row of [`Outliers`], and in the smallest tile that is chosen.
const BLOCK: usize = 16;
/// The columns that any sweep takes in order. What they have touched is still in cache.
const STRETCH: usize = 256;
/// A mesh of fewer columns stays in cache.
const LARGE: usize = 512;
/// The bytes that one address stands for.
const RUN: usize = 2 * CACHE_LINE;
/// The strips in a row from which the processor loses track of it. Measured on Zen 3.
const WIDE: usize = 4;
/// The bytes that a core can have asked for at once, without waiting. Measured on Zen 3.
const BURST: usize = 30 * CACHE_LINE;
/// Entities of each kind for one column, away from walls.
const PER_COLUMN: [usize; 3] = [1, 2, 1];

/// What suits a processor.
#[derive(Clone, Copy)]
struct Tuning {
    /// Whether to fetch even the streams that are read in order.
    all_streams: bool,
    /// The bytes that a tile should touch.
    tile_bytes: usize,
}

impl Tuning {
    /// Zen 4 and Zen 5, with AVX-512, gain from fetching everything, except in loops over unknowns, which
    /// have few streams. Zen 3 loses a third by it, and its own prefetcher needs long runs.
    fn of_this_processor(steps: &[Step]) -> Self {
        let is_pointwise = steps.iter().all(|step| step.header.over == Over::Unknowns);
        match crate::instruction_set() {
            "avx512" if !is_pointwise => Self { all_streams: true, tile_bytes: 256 << 10 },
            _ => Self { all_streams: false, tile_bytes: 512 << 10 },
        }
    }
}

/// For each block of owned columns, the outlying entities that it is the first to need for a
/// while: its own edges, its neighbours, and its neighbours' edges.
#[derive(Debug)]
struct Outliers([Table; 3]);

impl Outliers {
    pub fn new(mesh: &Topology) -> Self {
        let neighbours = |column: usize| mesh.across[column].map(|link| link / 4);
        let edges = |column: u32| mesh.sides[column as usize].map(|side| side / 2);
        Self([
            Self::table(mesh, EDGES, |column| edges(column as u32)),
            Self::table(mesh, CELLS, neighbours),
            Self::table(mesh, EDGES, |column| neighbours(column).into_iter().flat_map(edges)),
        ])
    }

    fn table<I: IntoIterator<Item = u32>>(
        mesh: &Topology,
        kind: usize,
        needs: impl Fn(usize) -> I,
    ) -> Table {
        let (mut last_use, homes) =
            (vec![usize::MAX; mesh.count(kind, mesh.whole())], &mesh.homes[kind]);
        Table::new(mesh.owned.len().div_ceil(BLOCK), |block, row| {
            let (start, end) = (BLOCK * block, mesh.owned.len().min(BLOCK * (block + 1)));
            let stretch = start / STRETCH;
            let streamed = homes[stretch * STRETCH]..homes[end];
            for entity in (start..end).flat_map(&needs) {
                let warm = std::mem::replace(&mut last_use[entity as usize], stretch) == stretch;
                if !warm && !streamed.contains(&entity) {
                    row.push(entity);
                }
            }
        })
    }
}

/// An array with a row for each entity of a kind.
#[derive(Clone, Copy)]
struct Stream {
    base: *const u8,
    width: usize,
    kind: usize,
    /// Its rows for four of the loop's entities: more on a finer mesh, and fewer on a coarser one.
    for_four: usize,
    /// Which of the [`Outliers`] are read too.
    outliers: Option<usize>,
}

/// All that a group reads and writes.
pub(super) struct Lookahead<'a> {
    mesh: &'a Topology,
    streams: SmallVec<[Stream; 32]>,
    outliers: Option<&'a Outliers>,
    calls_per_column: f64,
    tuning: Tuning,
    /// The columns of a tile, where the schedule leaves that open.
    pub tile: usize,
    /// For each loop, the arrays whose rows its calls ask for.
    rows: SmallVec<[SmallVec<[Rows; 8]>; 4]>,
}

/// An array's start, and the bytes that each column has in it.
type Rows = (*const u8, usize);

impl<'a> Lookahead<'a> {
    pub fn new(steps: &[Step<'a>]) -> Self {
        let (mesh, topology) = (steps[0].mesh, steps[0].mesh.topology());
        let mut new = Self {
            mesh: topology,
            streams: SmallVec::new(),
            outliers: None,
            calls_per_column: 0.0,
            tuning: Tuning::of_this_processor(steps),
            tile: 0,
            rows: steps.iter().map(Self::rows_of).collect(),
        };
        for step in steps {
            new.calls_per_column += new.add_tables(step) as f64 * step.share();
            for (field, touch) in step.touches() {
                for kind in [CELLS, EDGES, NODES] {
                    let outliers = match (touch.reach, kind) {
                        (Reach::Own, EDGES) if touch.over == Over::Columns => Some(0),
                        (Reach::Stencil(_) | Reach::Banks, CELLS) => Some(1),
                        (Reach::Stencil(_) | Reach::Banks, EDGES) => Some(2),
                        _ => None,
                    };
                    let for_four = match (touch.reach, kind) {
                        (Reach::Children, CELLS) => 16,
                        (Reach::Parent, CELLS) => 1,
                        (Reach::Children | Reach::Parent, _) => continue,
                        _ => 4,
                    };
                    let (base, width) =
                        (field.storage.bases()[kind], field.storage.layout.width(kind));
                    new.add(Stream { base, width, kind, for_four, outliers });
                }
            }
        }
        // The columns of a rare colour need little of what lies between them.
        new.outliers = (mesh.owned_columns() >= LARGE && new.calls_per_column > 0.25)
            .then(|| mesh.0.attachments.get_or_init(|| Outliers::new(topology)));
        new.tile = new.best_tile();
        new
    }

    /// A kernel reads a row of many strips a block of each in turn, and the processor sees no stream
    /// in that. It does if each call first asks for its rows in the order of memory.
    /// Recurrences ask [`Ahead`].
    fn rows_of(step: &Step) -> SmallVec<[Rows; 8]> {
        let own = || {
            let is_own = |reach| !matches!(reach, Reach::Children | Reach::Parent);
            let fields = step.touches().filter(move |(_, touch)| is_own(touch.reach));
            fields.map(|(field, _)| &field.storage).filter(|it| it.layout.layers.is_some())
        };
        let is_wanted = step.header.panels > 0 || own().any(|it| it.layout.strips(CELLS) >= WIDE);
        if step.header.over != Over::Columns || !is_wanted {
            return SmallVec::new();
        }
        let rows = own().map(|it| (it.bases::<u8>()[CELLS].cast_const(), it.layout.width(CELLS)));
        rows.filter(|&(_, width)| width > 0).collect()
    }

    /// Makes a feed serve the calls of one loop.
    pub fn turn_to<'q>(&'q self, step: usize, feed: &mut Feed<'q>) {
        feed.rows = &self.rows[step];
    }

    /// Adds the mesh's tables that a loop reads, and gives its calls for each column.
    fn add_tables(&mut self, step: &Step) -> usize {
        fn table<R>(rows: &[R], kind: usize, outliers: Option<usize>) -> Stream {
            Stream {
                base: rows.as_ptr().cast(),
                width: size_of::<R>(),
                kind,
                for_four: 4,
                outliers,
            }
        }
        let shares = step.touches().any(|(_, touch)| touch.shared);
        let reaches = step.touches().any(|(_, touch)| matches!(touch.reach, Reach::Stencil(_)));
        match step.header.over {
            Over::Columns => {
                if shares {
                    self.add(table(&self.mesh.sides, CELLS, None));
                }
                if reaches {
                    self.add(table(&self.mesh.across, CELLS, None));
                }
                1
            }
            Over::Edges => {
                self.add(table(&self.mesh.banks, EDGES, None));
                if step.touches().any(|(_, touch)| touch.shared && touch.reach == Reach::Banks) {
                    self.add(table(&self.mesh.sides, CELLS, Some(1)));
                }
                PER_COLUMN[EDGES]
            }
            Over::Unknowns => (step.uses.model().iter())
                .flat_map(|member| {
                    (0..3).map(|kind| PER_COLUMN[kind] * member.storage.layout.strips(kind))
                })
                .sum(),
        }
    }

    fn add(&mut self, stream: Stream) {
        match self.streams.iter_mut().find(|known| known.base == stream.base) {
            Some(known) => known.outliers = known.outliers.max(stream.outliers),
            None if stream.width > 0 => self.streams.push(stream),
            None => {}
        }
    }

    fn best_tile(&self) -> usize {
        if self.calls_per_column <= 0.25 {
            return STRETCH;
        }
        let bytes = |stream: &Stream| stream.width * PER_COLUMN[stream.kind] * stream.for_four / 4;
        let blocks =
            self.tuning.tile_bytes / (BLOCK * self.streams.iter().map(bytes).sum::<usize>()).max(1);
        BLOCK << blocks.clamp(1, 16).ilog2()
    }

    /// Lists what the columns `next` will need, for the calls on `now` columns to fetch.
    pub fn feed<'q>(
        &self,
        queue: &'q mut Vec<*const u8>,
        next: Range<usize>,
        now: usize,
    ) -> Feed<'q> {
        queue.clear();
        if let Some(outliers) = self.outliers.filter(|_| next.end <= self.mesh.owned.len()) {
            let at_home = self.mesh.homes.each_ref().map(|homes| {
                prefetch(homes.as_ptr().wrapping_add(next.end + next.len()));
                homes[next.start] as usize..homes[next.end] as usize
            });
            let away = outliers.0.each_ref().map(|table| {
                let entities = table.rows(next.start / BLOCK..next.end / BLOCK);
                prefetch(entities.as_ptr_range().end.wrapping_byte_add(CACHE_LINE));
                entities
            });
            let wanted = |stream: &&Stream| self.tuning.all_streams || stream.outliers.is_some();
            for stream in self.streams.iter().filter(wanted) {
                let Range { start, end } = at_home[stream.kind];
                let first = stream.base.wrapping_add(start * stream.for_four / 4 * stream.width);
                let runs = ((end - start) * stream.for_four / 4 * stream.width).div_ceil(RUN);
                queue.extend((0..runs).map(|run| first.wrapping_add(RUN * run)));
                let entities = stream.outliers.map_or(&[][..], |table| away[table]);
                for run in 0..stream.width.div_ceil(RUN) * usize::from(!entities.is_empty()) {
                    let first = stream.base.wrapping_add(RUN * run);
                    let place = |&entity: &u32| first.wrapping_add(entity as usize * stream.width);
                    queue.extend(entities.iter().map(place));
                }
            }
        }
        let calls = (now as f64 * self.calls_per_column) as usize;
        Feed { each: queue.len().div_ceil(calls.max(1)), left: queue, rows: &[] }
    }
}

/// Addresses still to be fetched, and how many of them a call takes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Feed<'q> {
    left: &'q [*const u8],
    each: usize,
    rows: &'q [Rows],
}

/// The rows of the calls that come after a block of columns. Their recurrence touches only what is in cache,
/// so the memory would be idle meanwhile.
pub(crate) struct Ahead<'q> {
    rows: &'q [Rows],
    /// Those whose rows make a burst.
    calls: usize,
    /// The column of each call, in a loop over one colour.
    columns: &'q [u32],
}

impl<'q> Ahead<'q> {
    pub fn new(Feed { rows, .. }: &Feed<'q>, columns: &'q [u32]) -> Self {
        let bytes = rows.iter().map(|(_, width)| width).sum::<usize>().max(1);
        Self { rows, calls: ((BURST + bytes / 2) / bytes).max(1), columns }
    }

    /// Asks for one of the bursts that start at a call.
    pub fn fetch(&self, first: usize, burst: usize) {
        let calls = first + burst * self.calls..first + (burst + 1) * self.calls;
        for call in calls.take_while(|call| call - first < LANES) {
            let column = self.columns.get(call).map_or(call, |&column| column as usize);
            for &(start, width) in self.rows {
                prefetch_run(start.wrapping_add(column * width), width);
            }
        }
    }
}

impl Feed<'_> {
    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.left.is_empty()
    }

    /// Asks for a column's rows.
    #[inline(always)]
    pub(crate) fn touch(&self, column: usize) {
        let mut index = 0;
        while let Some(&(first, width)) = self.rows.get(index) {
            prefetch_run(first.wrapping_add(column * width), width);
            index = opaque(index + 1);
        }
    }

    #[inline(always)]
    pub(crate) fn fetch(&mut self) {
        if self.left.is_empty() {
            return;
        }
        let (now, left) = self.left.split_at(self.each.min(self.left.len()));
        // Hiding the count keeps this short loop from being unrolled in every kernel.
        let mut index = 0;
        while let Some(&address) = now.get(index) {
            prefetch(address);
            prefetch(address.wrapping_add(CACHE_LINE));
            index = opaque(index + 1);
        }
        self.left = left;
    }
}
