//! The rules of halos and fusion, as pure functions.

use crate::mesh::partition::Extent;

/// What a loop runs over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Default)]
pub enum Over {
    /// Columns of cells.
    #[default]
    Columns,
    /// Columns of side faces.
    Edges,
    /// Unknowns.
    Unknowns,
}

/// What a loop does to a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Intent {
    Read,
    Write,
    ReadWrite,
    Inc,
    ReadInc,
}

/// The values of a `Write` argument that every call is sure to assign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fills {
    /// It cannot be proved of any.
    #[default]
    Unknown,
    /// Those of all layers, which leaves out the lid.
    Layers,
    /// All.
    All,
}

impl Fills {
    pub(crate) fn covers(self, has_lid: bool) -> bool {
        self == Self::All || self == Self::Layers && !has_lid
    }
}

/// Where a call finds a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    Own,
    Stencil(usize),
    /// The two columns at an edge.
    Banks,
    Children,
    Parent,
}

/// One loop's use of one field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Touch {
    pub over: Over,
    pub intent: Intent,
    pub reach: Reach,
    /// Whether the field has unknowns on edges or nodes.
    pub shared: bool,
    /// Whether the loop is sure to assign every value. If not, some may keep their old ones.
    pub whole: bool,
}

impl Touch {
    pub fn writes(self) -> bool {
        self.intent != Intent::Read
    }

    /// Whether several calls write one unknown. Such a loop is coloured, and runs into halo 1:
    /// partial sums are never sent, so a rank recomputes its neighbours' contributions.
    pub fn assembles(self) -> bool {
        self.over == Over::Columns && self.shared && self.writes()
    }

    /// Whether a call touches only what its column is the home of.
    fn stays_home(self) -> bool {
        self.reach == Reach::Own && !(self.over == Over::Columns && self.shared)
    }

    /// How far the field must be valid for a loop that runs to `extent`.
    pub fn needs(self, extent: Extent) -> Extent {
        match self.intent {
            Intent::Write | Intent::Inc => Extent::OWNED,
            _ => self.reaches(extent),
        }
    }

    /// How far such a loop touches it.
    pub fn reaches(self, extent: Extent) -> Extent {
        let depth = extent.depth();
        match self.reach {
            Reach::Own => extent,
            Reach::Stencil(reach) => Extent::halo(depth.saturating_add(reach)),
            Reach::Banks => Extent::halo(depth + 1),
            Reach::Children => Extent::halo(2 * depth),
            Reach::Parent => Extent::halo(depth.div_ceil(2)),
        }
    }

    /// How far the field is valid after a loop that runs to `extent`.
    pub fn leaves(self, extent: Extent, before: Extent) -> Extent {
        // The outermost shared unknowns miss the columns beyond them.
        let complete =
            if self.assembles() { Extent::halo(extent.depth().saturating_sub(1)) } else { extent };
        let after = match self.intent {
            Intent::Read => before,
            _ if self.whole => complete,
            _ => complete.min(before),
        };
        if self.shared { after } else { after.max(Extent::ANNEXED) }
    }

    /// Whether a later use of the same field can run tile by tile with this one.
    pub fn fuses_with(self, later: Self) -> bool {
        // An entity's home is the first column to reach it, so whatever is done there comes
        // before every contribution of a coloured loop.
        !(self.writes() || later.writes())
            || self.stays_home() && (later.stays_home() || later.assembles())
    }
}

#[cfg(test)]
mod tests {
    use super::{Extent, Intent::*, Over::*, Reach::*, Touch};

    const OWNED: Extent = Extent::OWNED;
    const ANNEXED: Extent = Extent::ANNEXED;
    const H: fn(usize) -> Extent = Extent::halo;

    #[test]
    fn needs_and_leaves_follow_the_table() {
        // over, intent, reach, shared, loop extent, valid before => needed, valid after
        let table = [
            (Columns, Read, Own, true, ANNEXED, H(2), ANNEXED, H(2)),
            (Columns, Read, Own, false, H(1), H(1), H(1), H(1)),
            (Columns, Read, Stencil(2), false, H(1), H(3), H(3), H(3)),
            (Columns, Read, Children, false, H(1), H(2), H(2), H(2)),
            (Columns, Read, Parent, false, H(3), H(2), H(2), H(2)),
            (Columns, Write, Own, false, ANNEXED, H(2), OWNED, ANNEXED),
            (Columns, Write, Own, false, H(2), ANNEXED, OWNED, H(2)),
            (Columns, Write, Own, true, H(1), OWNED, OWNED, ANNEXED),
            (Columns, ReadWrite, Own, false, H(1), H(2), H(1), H(1)),
            (Columns, Inc, Own, true, H(1), OWNED, OWNED, OWNED),
            (Columns, Inc, Own, true, H(1), H(2), OWNED, ANNEXED),
            (Columns, Inc, Own, true, H(3), H(3), OWNED, H(2)),
            (Columns, ReadInc, Own, true, H(1), H(1), H(1), ANNEXED),
            (Edges, Read, Banks, false, OWNED, H(1), H(1), H(1)),
            (Edges, Write, Own, true, OWNED, H(1), OWNED, OWNED),
            (Unknowns, Read, Own, true, OWNED, OWNED, OWNED, OWNED),
            (Unknowns, ReadWrite, Own, true, OWNED, H(1), OWNED, OWNED),
            (Unknowns, Write, Own, false, OWNED, H(1), OWNED, ANNEXED),
        ];
        for (over, intent, reach, shared, extent, before, needed, after) in table {
            let touch = Touch { over, intent, reach, shared, whole: intent == Write };
            assert_eq!(
                (touch.needs(extent), touch.leaves(extent, before)),
                (needed, after),
                "{touch:?} to {extent}"
            );
        }
    }

    #[test]
    fn a_write_that_may_skip_values_leaves_a_stale_halo_stale() {
        let touch = Touch { over: Columns, intent: Write, reach: Own, shared: true, whole: false };
        assert_eq!([OWNED, H(2)].map(|before| touch.leaves(H(2), before)), [OWNED, H(1)]);
    }
}
