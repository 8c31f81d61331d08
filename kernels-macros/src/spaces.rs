//! What the macros know of the function spaces, by their names.
//!
//! A name that is not here may be a group's, or an alias, and gets no message or shortcut from them.

/// Where a space's unknowns live.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    /// In each column's own cells.
    Cells,
    /// On faces, edges or nodes that columns share.
    Shared,
    /// It is made from other spaces.
    Derived,
}

/// The values along a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// Some lie on levels, so there is one at the lid.
    Levels,
    /// All lie in layers.
    Layers,
    /// There is one, of any plain type.
    Single,
}

#[derive(Clone, Copy)]
pub struct Space {
    pub home: Home,
    pub extent: Extent,
    /// Whether at lowest order a layer alone names an unknown: `x[k]`.
    pub is_columnar: bool,
}

impl Space {
    pub fn named(name: &str) -> Option<Self> {
        use {Extent::*, Home::*};
        let (home, extent, is_columnar) = match name {
            "W0" | "W1" | "W2" | "Trace" => (Shared, Levels, false),
            "W2H" | "TraceH" => (Shared, Layers, false),
            "W3" => (Cells, Layers, true),
            "Wtheta" | "W2V" | "TraceV" => (Cells, Levels, true),
            "Broken" | "WChi" => (Cells, Levels, false),
            "PerColumn" => (Cells, Single, false),
            "PerEdge" => (Shared, Single, false),
            "Multi" | "Many" | "CellMatrix" | "Banded" => (Derived, Levels, false),
            _ => return None,
        };
        Some(Self { home, extent, is_columnar })
    }
}
