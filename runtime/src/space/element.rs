//! Tensor-product elements as data, and where each of a cell's unknowns is stored.
//!
//! A field is made of *strips*: one value for each layer, or for each level, stored together.
//! Each cell column, edge and node of the horizontal mesh holds a fixed number of strips, so a
//! higher order means more strips and no new loops.

/// The kinds of horizontal entity, as indices.
pub(crate) const CELLS: usize = 0;
pub(crate) const EDGES: usize = 1;
pub(crate) const NODES: usize = 2;

/// The highest order of a space.
pub const MAX_ORDER: usize = 2;
/// The unknowns of the largest element, W1 at the highest order.
const MAX_DOFS: usize = 3 * (MAX_ORDER + 1) * (MAX_ORDER + 2) * (MAX_ORDER + 2);

/// One of a cell's unknowns. They are numbered by vector component (ξ, η, vertical), then upwards,
/// then along η and, fastest, along ξ. Unlike with [`Face`](crate::Face), a flux counts along its axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Dof(pub usize);

/// A basis on the unit interval, for an order p.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Line {
    /// Degree p + 1, with a node at each end.
    Continuous,
    /// Degree p, with no node at the ends.
    Discontinuous,
    /// The two end points alone, for traces.
    Ends,
}

impl Line {
    pub const fn len(self, order: usize) -> usize {
        match self {
            Self::Continuous => order + 2,
            Self::Discontinuous => order + 1,
            Self::Ends => 2,
        }
    }

    /// The end, 0 or 1, at which node `i` lies.
    const fn end(self, order: usize, i: usize) -> Option<usize> {
        match self {
            Self::Discontinuous => None,
            _ if i == 0 => Some(0),
            _ if i + 1 == self.len(order) => Some(1),
            _ => None,
        }
    }
}

/// How a reference function becomes a physical one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mapping {
    /// Values are kept.
    Scalar,
    /// Circulations are kept: J⁻ᵀ v.
    Covariant,
    /// Fluxes are kept: J v / det J.
    Contravariant,
}

/// A product of three bases, for the vector component along `axis` or for a scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Component {
    pub lines: [Line; 3],
    pub axis: usize,
}

/// Where one unknown of a cell is stored.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    /// [`CELLS`], [`EDGES`] or [`NODES`].
    pub kind: u8,
    /// Which side (in the order of `Face`) or corner.
    pub entity: u8,
    /// The strip, for the cell behind an edge and for the cell ahead of it.
    pub strip: [u8; 2],
    /// Whether the stored value is minus the cell's, for the same two cells.
    pub negated: [bool; 2],
    /// Whether the strip has a value for each level, not for each layer.
    pub levels: bool,
    /// Whether the unknown is on top of the cell, so stored one level up.
    pub top: bool,
}

/// How many strips each kind of entity holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Strips {
    /// For one datum. Those with a value for each level come first.
    pub all: [usize; 3],
    pub levels: [usize; 3],
    /// How many times the pattern repeats on each entity.
    pub data: usize,
}

impl Strips {
    #[inline(always)]
    pub fn has_levels(&self, kind: usize, strip: usize) -> bool {
        strip % self.all[kind] < self.levels[kind]
    }
}

/// The description of a function space on the reference cube.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    pub(crate) components: &'static [Component],
    pub(crate) orders: [usize; 3],
    pub(crate) mapping: Mapping,
    pub(crate) strips: Strips,
    pub(crate) dofs: usize,
    pub(crate) slots: [Slot; MAX_DOFS],
}

impl Element {
    /// Its mapping, bases, orders and sharing in words. Files hold this name, so it must not change.
    pub(crate) fn name(&self, data: usize) -> String {
        let mapping = match self.mapping {
            Mapping::Scalar => "scalar",
            Mapping::Covariant => "covariant",
            Mapping::Contravariant => "contravariant",
        };
        let letter = |line| match line {
            Line::Continuous => 'C',
            Line::Discontinuous => 'D',
            Line::Ends => 'E',
        };
        let bases = self.components.iter().map(|each| String::from_iter(each.lines.map(letter)));
        let ([cells, edges, nodes], [across, _, up]) = (self.strips.all, self.orders);
        format!(
            "{mapping} {}, orders {across} {up}, strips {cells} {edges} {nodes}, data {data}",
            bases.collect::<Vec<_>>().join(" ")
        )
    }

    /// Numbers the unknowns by component, then upwards, northwards and, fastest, eastwards.
    pub(crate) const fn new(
        components: &'static [Component],
        mapping: Mapping,
        orders: [usize; 3],
        broken: bool,
    ) -> Self {
        assert!(orders[0] <= MAX_ORDER && orders[2] <= MAX_ORDER, "orders go from 0 to 2");
        let blank = Slot {
            kind: 0,
            entity: 0,
            strip: [0; 2],
            negated: [false; 2],
            levels: false,
            top: false,
        };
        let strips = Strips { all: [0; 3], levels: [0; 3], data: 1 };
        let mut element =
            Self { components, orders, mapping, strips, dofs: 0, slots: [blank; MAX_DOFS] };
        // Strips in use so far, by kind, entity and whether they have levels.
        let mut used = [[[0; 2]; 4]; 3];
        let mut c = 0;
        while c < components.len() {
            let Component { lines, axis } = components[c];
            let n = [lines[0].len(orders[0]), lines[1].len(orders[1]), lines[2].len(orders[2])];
            let mut dof = 0;
            while dof < n[0] * n[1] * n[2] {
                let at = [dof % n[0], dof / n[0] % n[1], dof / (n[0] * n[1])];
                let mut ends = [None; 3];
                let mut direction = 0;
                while direction < 3 && !broken {
                    ends[direction] = lines[direction].end(orders[direction], at[direction]);
                    direction += 1;
                }
                let (kind, entity) = match (ends[0], ends[1]) {
                    (None, None) => (CELLS, 0),
                    (Some(x), None) => (EDGES, x),
                    (None, Some(y)) => (EDGES, 2 + y),
                    (Some(x), Some(y)) => (NODES, [[0, 3], [1, 2]][x][y]),
                };
                let mut slot = Slot { kind: kind as u8, entity: entity as u8, ..blank };
                if let Some(1) = ends[2] {
                    slot = element.slots[element.dofs - n[0] * n[1] * (n[2] - 1)];
                    slot.top = true;
                } else {
                    slot.levels = ends[2].is_some();
                    let strip = used[kind][entity][slot.levels as usize];
                    used[kind][entity][slot.levels as usize] += 1;
                    slot.strip = [strip as u8; 2];
                    if kind == EDGES {
                        let along = 1 - entity / 2;
                        let mirrored = strip + n[along] - 1 - 2 * at[along];
                        // An edge runs anticlockwise round the cell behind it; a cell's own
                        // coordinate does so on its east and south sides.
                        let against = if entity == 1 || entity == 2 { 1 } else { 0 };
                        slot.strip[against] = mirrored as u8;
                        if !matches!(mapping, Mapping::Scalar) && axis < 2 {
                            slot.negated[if axis == along { against } else { entity % 2 }] = true;
                        }
                    }
                }
                element.slots[element.dofs] = slot;
                element.dofs += 1;
                dof += 1;
            }
            c += 1;
        }
        element.put_level_strips_first(&used);
        element
    }

    const fn put_level_strips_first(&mut self, used: &[[[usize; 2]; 4]; 3]) {
        let mut kind = 0;
        while kind < 3 {
            let [layers, levels] = used[kind][0];
            self.strips.levels[kind] = levels;
            self.strips.all[kind] = layers + levels;
            kind += 1;
        }
        let mut dof = 0;
        while dof < self.dofs {
            let slot = &mut self.slots[dof];
            if !slot.levels {
                let skip = self.strips.levels[slot.kind as usize] as u8;
                slot.strip = [slot.strip[0] + skip, slot.strip[1] + skip];
            }
            dof += 1;
        }
    }

    /// The number of unknowns that one cell sees, LFRic's `ndf`.
    pub const fn dofs(&self) -> usize {
        self.dofs
    }

    /// The horizontal and the vertical order.
    pub const fn orders(&self) -> (usize, usize) {
        (self.orders[0], self.orders[2])
    }

    /// Whether neighbouring columns share unknowns.
    pub const fn is_shared(&self) -> bool {
        self.strips.all[EDGES] + self.strips.all[NODES] > 0
    }
}
