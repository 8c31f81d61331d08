//! Fetching what a tile needs from outside its streams, before it is needed.
//!
//! Loads fetch ahead along the order of storage. But about one neighbour in eight lies elsewhere
//! on the space-filling curve, and waiting for those would take half a stencil's time.

use super::plan::Step;
use super::rules::{Over, Reach};
use crate::dsl::prefetch;
use crate::field::buffer::CACHE_LINE;
use crate::mesh::stencil::Table;
use crate::mesh::topology::Topology;
use crate::space::element::{CELLS, EDGES};
use smallvec::SmallVec;
use std::ops::Range;

/// What was touched within this many columns is taken to be in cache still.
const RECENT: usize = 256;
/// What lies this many entities ahead is on its way already.
const COMING: usize = 4;
/// A mesh of fewer columns stays in cache.
const LARGE: usize = 8192;

/// For each owned column, the outlying entities that it is the first to need for a while:
/// its own edges, its neighbours, and its neighbours' edges.
#[derive(Debug)]
pub(crate) struct Outliers([Table; 3]);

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
        let mut warm_until = vec![0; mesh.count(kind, mesh.whole())];
        Table::new(mesh.owned.len(), |column, row| {
            let homes = &mesh.homes[kind];
            let streamed =
                homes[column.saturating_sub(RECENT)] as usize..homes[column + 1] as usize + COMING;
            for entity in needs(column) {
                let warm =
                    std::mem::replace(&mut warm_until[entity as usize], column + RECENT) > column;
                if !warm && !streamed.contains(&(entity as usize)) {
                    row.push(entity);
                }
            }
        })
    }
}

/// The fields that a group uses away from home: a table of outliers, a base, and bytes an entity.
pub(super) struct Lookahead<'a>(SmallVec<[(&'a Table, *const u8, usize); 16]>);

impl<'a> Lookahead<'a> {
    pub fn new(steps: &[Step<'a>]) -> Self {
        let (mesh, mut wanted) =
            (steps[0].mesh, SmallVec::<[(usize, *const u8, usize); 16]>::new());
        for (field, touch) in
            steps.iter().flat_map(Step::touches).filter(|_| mesh.owned_columns() >= LARGE)
        {
            let tables: &[_] = match touch.reach {
                Reach::Own if touch.over == Over::Columns => &[(0, EDGES)],
                Reach::Stencil(_) | Reach::Banks => &[(1, CELLS), (2, EDGES)],
                _ => &[],
            };
            for &(table, kind) in tables {
                let (base, width) = (
                    field.storage.bases::<u8>()[kind].cast_const(),
                    field.storage.layout.width(kind),
                );
                match wanted.iter_mut().find(|known| known.1 == base) {
                    Some(known) => known.0 = known.0.max(table),
                    None => wanted.extend((width > 0).then_some((table, base, width))),
                }
            }
        }
        let outliers = || mesh.0.outliers.get_or_init(|| Outliers::new(mesh.topology()));
        Self(
            wanted
                .into_iter()
                .map(|(table, base, width)| (&outliers().0[table], base, width))
                .collect(),
        )
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn fetch(&self, columns: Range<usize>) {
        for &(table, base, width) in &self.0 {
            for &entity in table.rows(columns.clone()) {
                let first = base.wrapping_add(entity as usize * width);
                (0..width)
                    .step_by(CACHE_LINE)
                    .for_each(|offset| prefetch(first.wrapping_add(offset)));
            }
        }
    }
}
