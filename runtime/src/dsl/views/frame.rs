//! Seeing another column in the frame of the kernel's own.

use super::site::Column;
use crate::dsl::index::Face;
use crate::mesh::topology::{COMPASS, RING};
use std::ops::{Index, IndexMut, Neg};

/// How another column's ξ and η lie to the kernel's own. They differ by quarter turns across the
/// edges of a cubed sphere's panels, and may do so anywhere in a mesh from a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Turn(pub(super) usize);

impl Turn {
    /// That of a column which lies beyond our `side`, and faces us with its own side `back`.
    #[inline(always)]
    pub(super) fn between(side: Face, back: Face) -> Self {
        Self((RING[back] + 6 - RING[side]) % 4)
    }

    /// The other column's name for the face that we would give this name.
    #[inline(always)]
    pub fn face(self, ours: Face) -> Face {
        match ours {
            Face::Bottom | Face::Top => ours,
            side => Face::SIDES[COMPASS[(RING[side] + self.0) % 4] as usize],
        }
    }

    /// A vector's components along our ξ and η, from those along the other column's.
    #[inline(always)]
    pub fn components<V: Neg<Output = V>>(self, [xi, eta]: [V; 2]) -> [V; 2] {
        match self.0 {
            0 => [xi, eta],
            1 => [eta, -xi],
            2 => [-xi, -eta],
            _ => [-eta, xi],
        }
    }
}

/// One of the four columns inside a coarser one, named in that one's frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Quarter {
    SouthWest,
    SouthEast,
    NorthEast,
    NorthWest,
}

impl Quarter {
    /// All four, in the order of a [chart's corners](crate::Chart::corners).
    pub const ALL: [Self; 4] = [Self::SouthWest, Self::SouthEast, Self::NorthEast, Self::NorthWest];

    /// The two sides of the coarse column that it touches: west or east, then south or north.
    #[inline(always)]
    pub fn sides(self) -> [Face; 2] {
        let is_east = matches!(self, Self::SouthEast | Self::NorthEast);
        [Face::SIDES[usize::from(is_east)], Face::SIDES[2 + self as usize / 2]]
    }

    /// The two that touch a side.
    #[inline(always)]
    pub fn along(side: Face) -> [Self; 2] {
        [Self::ALL[RING[side]], Self::ALL[(RING[side] + 1) % 4]]
    }
}

impl<V> Index<Quarter> for [V; 4] {
    type Output = V;
    #[inline(always)]
    fn index(&self, quarter: Quarter) -> &V {
        &self[quarter as usize]
    }
}

impl<V> IndexMut<Quarter> for [V; 4] {
    #[inline(always)]
    fn index_mut(&mut self, quarter: Quarter) -> &mut V {
        &mut self[quarter as usize]
    }
}

impl Column<'_> {
    /// Which quarter of its parent it is, and how its own frame lies to the parent's.
    ///
    /// # Panics
    ///
    /// On the coarsest mesh.
    #[inline(always)]
    #[track_caller]
    pub fn in_parent(&self) -> (Quarter, Turn) {
        let nest = self.mesh.nests.get(self.index).expect("there is no coarser mesh");
        let (theirs, own) = (usize::from(*nest) / 4 % 4, usize::from(*nest) % 4);
        (Quarter::ALL[theirs], Turn((own + 4 - theirs) % 4))
    }

    /// The same column, with its edges and nodes under the names of a frame from which it is turned.
    #[inline(always)]
    pub(crate) fn seen_with(self, turn: Turn) -> Self {
        let side = |ours| self.sides[turn.face(ours)];
        let sides = [side(Face::West), side(Face::East), side(Face::South), side(Face::North)];
        Self { sides, turn, ..self }
    }
}
