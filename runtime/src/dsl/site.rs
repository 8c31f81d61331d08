//! Where a kernel call is: its column or edge.

use super::arg::Ground;
use super::index::{Bank, Face};
use super::layer::Within;
use super::layer::sealed::Tall;
use crate::{Chart, Colour, Domain, Levels, Relief};

/// A column's place and shape. A kernel over columns that declares `column: Column` is given it;
/// the caller passes nothing.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a> {
    pub(super) ground: Ground<'a>,
    pub(super) index: usize,
    pub(super) sides: [u32; 4],
    pub(super) corners: [u32; 4],
    pub(super) call: Within<'a>,
}

impl<'a> Column<'a> {
    #[inline(always)]
    pub(super) fn shared(&self) -> Ground<'a> {
        self.ground
    }

    #[inline(always)]
    pub(super) fn is_watched(&self) -> bool {
        self.ground.watched
    }

    #[inline(always)]
    pub(super) fn unwatched(mut self, idle: bool) -> Self {
        self.ground.watched &= !idle;
        self
    }

    /// Its face's number in the [`Surface`](crate::Surface), the same on any ranks.
    #[inline(always)]
    pub fn number(&self) -> usize {
        self.ground.mesh.original[self.index] as usize
    }

    /// Its colour.
    #[inline(always)]
    pub fn colour(&self) -> Colour {
        self.ground.mesh.colours.of_column[self.index]
    }

    /// The map from the unit square onto its footprint.
    #[inline(always)]
    pub fn chart(&self) -> Chart {
        Chart::new(self.ground.mesh.domain, self.ground.mesh.points[self.index])
    }

    /// The sphere or plane that the mesh lies on.
    #[inline(always)]
    pub fn domain(&self) -> Domain {
        self.ground.mesh.domain
    }

    /// The ground under it, which is at zero unless the mesh [has one](crate::Mesh::with_ground).
    #[inline(always)]
    pub fn relief(&self) -> Relief {
        self.ground.mesh.relief(self.index)
    }

    /// The vertical grid, as it lies over flat ground. [`heights`](Self::heights) gives the true levels.
    #[inline(always)]
    pub fn grid(&self) -> &'a Levels {
        &self.ground.mesh.levels
    }

    /// Whether a side is on the rim of the mesh.
    #[inline(always)]
    pub fn is_wall(&self, side: Face) -> bool {
        self.ground.mesh.walls[self.index] >> side as u8 & 1 == 1
    }

    /// Which bank of the edge on that side this column is.
    #[inline(always)]
    pub fn bank(&self, side: Face) -> Bank {
        Bank::BOTH[self.sides[side] as usize % 2]
    }
}

impl<'a> Tall<'a> for Column<'a> {
    #[inline(always)]
    fn height(&self) -> (usize, bool) {
        (self.ground.layers, self.ground.watched)
    }
}

/// A column of side faces. A kernel over edges that declares `edge: Edge` is given it; the caller
/// passes nothing. At a wall both banks are the one column there.
#[derive(Clone, Copy, Debug)]
pub struct Edge<'a> {
    pub(super) index: usize,
    pub(super) banks: [(Column<'a>, Face); 2],
}

impl<'a> Edge<'a> {
    #[inline(always)]
    pub(super) fn shared(&self) -> Ground<'a> {
        self.banks[0].0.ground
    }

    #[inline(always)]
    pub(super) fn is_watched(&self) -> bool {
        self.banks[0].0.is_watched()
    }

    #[inline(always)]
    pub(super) fn unwatched(self, idle: bool) -> Self {
        let [(behind, from), (ahead, to)] = self.banks;
        Self { banks: [(behind.unwatched(idle), from), (ahead.unwatched(idle), to)], ..self }
    }

    /// The column on one bank.
    #[inline(always)]
    pub fn column(&self, bank: Bank) -> Column<'a> {
        self.banks[bank].0
    }

    /// Which side of that column this edge is.
    #[inline(always)]
    pub fn face(&self, bank: Bank) -> Face {
        self.banks[bank].1
    }

    /// Whether it is on the rim of the mesh.
    #[inline(always)]
    pub fn is_wall(&self) -> bool {
        self.banks[0].0.is_wall(self.banks[0].1)
    }

    /// Whether it has one column on both banks: at a wall, or round a mesh one column wide.
    #[inline(always)]
    pub fn has_one_column(&self) -> bool {
        self.banks[0].0.index == self.banks[1].0.index
    }
}

impl<'a> Tall<'a> for Edge<'a> {
    #[inline(always)]
    fn height(&self) -> (usize, bool) {
        (self.banks[0].0.ground.layers, self.banks[0].0.ground.watched)
    }
}
