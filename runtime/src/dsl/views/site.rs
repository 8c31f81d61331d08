//! Where a kernel call is: its column or edge.
//!
//! Invariant: the `index` of a [`Column`] or an [`Edge`] is below the mesh's count of that kind, and
//! the mesh's tables name stored columns, so they are read unchecked. A column has its mesh's layers.

#![allow(unsafe_code)]

use super::{Strip, Turn, Values, memory::LEVELS};
use crate::dsl::index::{Bank, Face, Height, Tall, Within};
use crate::mesh::topology::Topology;
use crate::number::pack::LANES;
use crate::{Chart, Colour, Domain, Levels, Number, Relief};
use std::marker::PhantomData;

/// A column's place and shape. A kernel over columns that declares `column: Column` is given it;
/// the caller passes nothing.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a> {
    pub(crate) mesh: &'a Topology,
    pub(crate) index: usize,
    pub(crate) height: Height,
    /// Its row of the mesh's table of sides, in the frame that it is seen in.
    pub(super) sides: [u32; 4],
    /// How its own frame lies to that one.
    pub(super) turn: Turn,
    pub(super) call: Within<'a>,
}

impl<'a> Column<'a> {
    /// # Safety
    /// The module's invariant must hold.
    #[inline(always)]
    pub(crate) unsafe fn new(mesh: &'a Topology, height: Height, index: usize) -> Self {
        // SAFETY: the table has a row for each stored column.
        let sides = unsafe { *mesh.sides.as_ptr().add(index) };
        Self { mesh, index, height, sides, turn: Turn(0), call: PhantomData }
    }

    /// Its nodes, in the frame that it is seen in.
    #[inline(always)]
    pub(super) fn corners(&self) -> [u32; 4] {
        // SAFETY: the table has a row for each stored column.
        let (own, turn) = (unsafe { &*self.mesh.corners.as_ptr().add(self.index) }, self.turn.0);
        [own[turn % 4], own[(turn + 1) % 4], own[(turn + 2) % 4], own[(turn + 3) % 4]]
    }

    /// Which of its neighbours have an earlier colour, and which a later one.
    #[inline(always)]
    pub(super) fn order(&self) -> u8 {
        // SAFETY: likewise.
        unsafe { *self.mesh.colours.order.as_ptr().add(self.index) }
    }

    /// Its row of the mesh's table of what lies across each side.
    #[inline(always)]
    pub(super) fn links(&self) -> [u32; 4] {
        // SAFETY: likewise.
        unsafe { *self.mesh.across.as_ptr().add(self.index) }
    }

    /// The column across a side, and its side that faces back.
    #[inline(always)]
    pub(super) fn across(&self, side: Face) -> (Self, Face) {
        // SAFETY: the link is from the mesh's tables.
        unsafe { Self::from_link(self.mesh, self.height, self.links()[side]) }
    }

    /// # Safety
    /// As for `new`.
    #[inline(always)]
    unsafe fn from_link(mesh: &'a Topology, height: Height, link: u32) -> (Self, Face) {
        // SAFETY: by the caller's promise.
        (unsafe { Self::new(mesh, height, link as usize / 4) }, Face::SIDES[link as usize % 4])
    }

    /// One of the mesh's own strips, which must not be written.
    #[inline(always)]
    pub(super) fn constants<T: Number>(&self, guarded: &'a [f64]) -> Values<T> {
        // SAFETY: they are padded with zeros, lie between guards, and never change.
        unsafe {
            Values::new(guarded.as_ptr().wrapping_add(2 * LANES).cast_mut().cast(), self.height)
        }
    }

    /// The true height of each level, over the column's centre.
    #[inline(always)]
    pub fn heights(&self) -> Strip<'a, f64> {
        Strip::new(self.constants(self.mesh.heights_over(self.index)), None, LEVELS)
    }

    /// Their heights over flat ground.
    #[inline(always)]
    pub(crate) fn flat_heights(&self) -> Strip<'a, f64> {
        Strip::new(self.constants(&self.mesh.heights), None, LEVELS)
    }

    /// Its ground, if the mesh has one.
    #[inline(always)]
    pub(crate) fn given_relief(&self) -> Option<Relief> {
        self.mesh.ground.as_ref().map(
            #[inline(always)]
            |_| self.relief(),
        )
    }

    /// Its face's number in the [`Surface`](crate::Surface), the same on any ranks.
    #[inline(always)]
    pub fn number(&self) -> usize {
        self.mesh.original[self.index] as usize
    }

    /// Its colour.
    #[inline(always)]
    pub fn colour(&self) -> Colour {
        self.mesh.colours.of_column[self.index]
    }

    /// The map from the unit square onto its footprint.
    #[inline(always)]
    pub fn chart(&self) -> Chart {
        Chart::new(self.mesh.domain, self.mesh.points[self.index])
    }

    /// The sphere or plane that the mesh lies on.
    #[inline(always)]
    pub fn domain(&self) -> Domain {
        self.mesh.domain
    }

    /// The ground under it, which is at zero unless the mesh [has one](crate::Mesh::with_ground).
    #[inline(always)]
    pub fn relief(&self) -> Relief {
        self.mesh.relief(self.index)
    }

    /// The vertical grid, as it lies over flat ground. [`heights`](Self::heights) gives the true levels.
    #[inline(always)]
    pub fn grid(&self) -> &'a Levels {
        &self.mesh.levels
    }

    /// Whether a side is on the rim of the mesh.
    #[inline(always)]
    pub fn is_wall(&self, side: Face) -> bool {
        self.mesh.walls[self.index] >> side as u8 & 1 == 1
    }

    /// Which bank of the edge on that side this column is.
    #[inline(always)]
    pub fn bank(&self, side: Face) -> Bank {
        Bank::BOTH[self.sides[side] as usize % 2]
    }
}

impl<'a> Tall<'a> for Column<'a> {
    #[inline(always)]
    fn height(&self) -> Height {
        self.height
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
    /// # Safety
    /// The module's invariant must hold.
    #[inline(always)]
    pub(crate) unsafe fn new(mesh: &'a Topology, height: Height, index: usize) -> Self {
        // SAFETY: the table has a row for each stored edge.
        unsafe {
            let [behind, ahead] = *mesh.banks.as_ptr().add(index);
            Self {
                index,
                banks: [
                    Column::from_link(mesh, height, behind),
                    Column::from_link(mesh, height, ahead),
                ],
            }
        }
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
    fn height(&self) -> Height {
        self.banks[0].0.height
    }
}
