//! Extruded meshes, partitioned over ranks, with their multigrid levels.

pub(crate) mod balance;
mod colours;
mod levels;
pub(crate) mod partition;
mod relief;
pub(crate) mod stencil;
pub(crate) mod topology;
pub(crate) mod traffic;

use crate::comm::attachments::Attachments;
use crate::surface::hierarchy::hierarchy;
use crate::{Context, Domain, Result, Surface, require};
pub use colours::Colour;
pub use levels::{Levels, MAX_LAYERS};
use partition::Split;
pub use relief::Relief;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;
use stencil::Table;
use topology::Topology;

/// The deepest halo.
const MAX_HALO: usize = 64;

/// Columns of cells: a [`Surface`] extruded through [`Levels`]. Each rank stores its own columns
/// and a halo. Cloning gives another handle to the same mesh.
///
/// ```
/// use pilaster::prelude::*;
///
/// let context = Context::serial();
/// let mesh = Mesh::new(&context, &Surface::cubed_sphere(8)?, &Levels::uniform(5, 1e4)?)?;
/// assert_eq!(mesh.cells(), 384 * 5);
/// assert_eq!(mesh.hierarchy().map(|mesh| mesh.columns()).collect::<Vec<_>>(), [384, 96, 24, 6]);
/// # Ok::<(), pilaster::Error>(())
/// ```
#[derive(Clone)]
pub struct Mesh(pub(crate) Rc<Inner>);

pub(crate) struct Inner {
    pub context: Context,
    pub topology: Topology,
    pub attachments: Attachments,
    /// How many times it was halved from the finest mesh.
    pub level: usize,
    columns: usize,
    /// Meshes that share this have the same columns, stored alike.
    footprint: Rc<()>,
    coarser: Option<Mesh>,
    tables: RefCell<FxHashMap<TableKind, Rc<Table>>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum TableKind {
    /// The far columns of a cross.
    Arms(usize),
    /// All its columns, for an extent that is chosen at run time.
    Lines(usize),
    Region(usize),
    /// The same columns by their offsets.
    Offsets(usize),
    /// From the next coarser mesh to this one.
    Children,
    /// The same, in the order of the coarse column's corners.
    Quarters,
}

/// The choices behind a [`Mesh`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct MeshBuilder {
    halo_depth: usize,
    multigrid_levels: usize,
}

impl MeshBuilder {
    /// How many rings of other ranks' columns to store: the widest stencil, plus the depth of
    /// its loop. The default is 2.
    pub fn halo_depth(self, halo_depth: usize) -> Self {
        Self { halo_depth, ..self }
    }

    /// The most meshes in the hierarchy, the finest included. The default is 4.
    ///
    /// Ranks own whole columns of the coarsest mesh, so fewer levels balance many ranks better.
    pub fn multigrid_levels(self, multigrid_levels: usize) -> Self {
        Self { multigrid_levels, ..self }
    }

    fn check(self) -> Result<()> {
        let halo = self.halo_depth;
        require!(
            (1..=MAX_HALO).contains(&halo),
            "the halo depth must be from 1 to {MAX_HALO}, not {halo}"
        );
        require!(self.multigrid_levels > 0, "a mesh needs at least one multigrid level");
        Ok(())
    }

    /// Builds this rank's part. Every rank passes the same surface and levels.
    pub fn build(self, context: &Context, surface: &Surface, levels: &Levels) -> Result<Mesh> {
        self.build_part(context, surface, levels, [context.rank(), context.ranks()])
    }

    fn build_part(
        self,
        context: &Context,
        surface: &Surface,
        levels: &Levels,
        [rank, ranks]: [usize; 2],
    ) -> Result<Mesh> {
        self.check()?;
        let hierarchy = hierarchy(surface, self.multigrid_levels);
        let mut mesh: Option<Mesh> = None;
        for (depth, level) in hierarchy.iter().enumerate().rev() {
            let split = Split::new(&hierarchy, level, ranks);
            let mut topology = Topology::new(level, levels, split, rank, self.halo_depth);
            if let Some(coarse) = &mesh {
                topology.parents = Table::parents(&topology, coarse.topology());
                topology.nests = topology.global.iter().map(|&c| level.nest(c as usize)).collect();
            }
            mesh = Some(Mesh(Rc::new(Inner {
                context: context.clone(),
                topology,
                attachments: Attachments::default(),
                level: depth,
                columns: level.columns(),
                footprint: Rc::default(),
                coarser: mesh,
                tables: RefCell::default(),
            })));
        }
        Ok(mesh.expect("a hierarchy has a finest level"))
    }
}

impl Mesh {
    /// A mesh with the default halo and up to four multigrid levels.
    pub fn new(context: &Context, surface: &Surface, levels: &Levels) -> Result<Self> {
        Self::builder().build(context, surface, levels)
    }

    /// Starts a mesh with another halo depth or number of multigrid levels.
    pub fn builder() -> MeshBuilder {
        MeshBuilder { halo_depth: 2, multigrid_levels: 4 }
    }

    /// A mesh of the same columns with other layers, such as those of the soil. A kernel on one of the
    /// two takes the other's fields as [`OwnLayers`](crate::space::OwnLayers). Its ground is flat.
    #[must_use]
    pub fn with_levels(&self, levels: &Levels) -> Self {
        self.remade(levels, None, self.coarser().map(|coarse| coarse.with_levels(levels)))
    }

    /// The same columns with these levels, over the corner heights of each stored column.
    pub(crate) fn remade(
        &self,
        levels: &Levels,
        ground: Option<Vec<[f64; 4]>>,
        coarser: Option<Self>,
    ) -> Self {
        Self(Rc::new(Inner {
            context: self.context().clone(),
            topology: self.topology().clone().extruded(levels, ground),
            attachments: Attachments::default(),
            level: self.0.level,
            columns: self.0.columns,
            footprint: self.0.footprint.clone(),
            coarser,
            tables: RefCell::default(),
        }))
    }

    /// Whether it is the other, or comes from it by [`with_levels`](Self::with_levels), or the reverse.
    pub(crate) fn has_columns_of(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0.footprint, &other.0.footprint)
    }

    /// The rings of other ranks' columns that it stores, which limit a stencil's extent.
    pub fn halo_depth(&self) -> usize {
        self.topology().halo
    }

    /// The ranks and threads that it runs on.
    pub fn context(&self) -> &Context {
        &self.0.context
    }

    /// The sphere or plane that it lies on.
    pub fn domain(&self) -> Domain {
        self.topology().domain
    }

    /// Whether it has been [given a ground](Self::with_ground), even one at zero.
    pub fn has_ground(&self) -> bool {
        self.topology().ground.is_some()
    }

    /// The vertical grid, as it lies over flat ground.
    pub fn levels(&self) -> &Levels {
        &self.topology().levels
    }

    /// The number of layers.
    pub fn layers(&self) -> usize {
        self.topology().layers
    }

    /// The number of columns, over all ranks.
    pub fn columns(&self) -> usize {
        self.0.columns
    }

    /// The number of cells, over all ranks.
    pub fn cells(&self) -> usize {
        self.columns() * self.layers()
    }

    /// The number of columns that this rank owns.
    pub fn owned_columns(&self) -> usize {
        self.topology().owned.len()
    }

    /// The colours of its columns, from red to black, the same on every rank.
    pub fn colours(&self) -> &[Colour] {
        &self.topology().colours.present
    }

    /// The mesh whose columns each cover four of this one's, with the same layers.
    pub fn coarser(&self) -> Option<&Self> {
        self.0.coarser.as_ref()
    }

    /// This mesh and all coarser ones.
    pub fn hierarchy(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |mesh| mesh.coarser())
    }

    pub(crate) fn topology(&self) -> &Topology {
        &self.0.topology
    }

    /// A table, built on first use. The coarsest mesh is nobody's children.
    pub(crate) fn table(&self, kind: TableKind) -> Rc<Table> {
        let build = || match (kind, self.coarser()) {
            (TableKind::Arms(extent), _) => Table::arms(self.topology(), extent),
            (TableKind::Lines(extent), _) => Table::lines(self.topology(), extent),
            (TableKind::Region(extent), _) => Table::region(self.topology(), extent),
            (TableKind::Offsets(extent), _) => {
                Table::offsets(self.topology(), &self.table(TableKind::Region(extent)), extent)
            }
            (TableKind::Children, Some(coarse)) => {
                Table::children(coarse.topology(), self.topology())
            }
            (TableKind::Quarters, Some(coarse)) => {
                let (children, nests) = (self.table(TableKind::Children), &self.topology().nests);
                Table::new(coarse.topology().global.len(), |column, row| {
                    row.extend(children.row(column));
                    row.sort_by_key(|&child| nests[child as usize]);
                })
            }
            (_, None) => Table::default(),
        };
        let known = self.0.tables.borrow().get(&kind).cloned();
        known.unwrap_or_else(|| {
            let table = Rc::new(build());
            self.0.tables.borrow_mut().insert(kind, table.clone());
            table
        })
    }
}

/// Two handles are equal if they are to the same mesh.
impl PartialEq for Mesh {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

impl std::fmt::Debug for Mesh {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "a mesh of {} columns and {} layers", self.columns(), self.layers())
    }
}
