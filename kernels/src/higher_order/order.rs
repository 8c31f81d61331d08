//! The orders of the elements, and how a column's unknowns are numbered.

use pilaster::prelude::*;
use pilaster::space::MAX_ORDER;
use pilaster::{Error, Result, require};

/// The most nodes along one direction of a cell.
pub const POINTS: usize = MAX_ORDER + 1;
/// The most vertical lines of nodes in a column.
pub const LINES: usize = POINTS * POINTS;
/// The most side fluxes in one sub-layer of a column.
pub const SIDES: usize = 2 * POINTS * (POINTS + 1);

/// The horizontal order p and the vertical order q of the elements. The default is the lowest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Order {
    horizontal: usize,
    vertical: usize,
}

impl Order {
    /// Each is 0, 1 or 2.
    pub fn new(horizontal: usize, vertical: usize) -> Result<Self> {
        let highest = horizontal.max(vertical);
        require!(highest <= MAX_ORDER, "orders go from 0 to {MAX_ORDER}, not to {highest}");
        Ok(Self { horizontal, vertical })
    }

    /// The horizontal and the vertical order.
    pub fn both(self) -> [usize; 2] {
        [self.horizontal, self.vertical]
    }

    /// Whether both are 0.
    pub fn is_lowest(self) -> bool {
        self == Self::default()
    }

    /// The nodes of a cell, which is its number of pressures.
    #[inline(always)]
    pub fn nodes(self) -> usize {
        self.lines() * self.up()
    }

    /// The fluxes and pressures of a mesh, without those on walls, the ground and the lid.
    pub fn unknowns(self, mesh: &Mesh) -> usize {
        let (columns, sub_layers) = (mesh.columns(), self.up() * mesh.layers());
        let edges = (4 * columns - self::walls(mesh)) / 2;
        (edges * self.across() + columns * self.inner()) * sub_layers
            + columns * self.lines() * (2 * sub_layers - 1)
    }
}

/// The numbering. Side fluxes on the *rim* of a column come first, side by side, and count outwards. The
/// *inner* ones follow, and count along their axis. Lines are numbered with ξ fastest.
#[doc(hidden)]
impl Order {
    /// p + 1
    #[inline(always)]
    pub fn across(self) -> usize {
        self.horizontal + 1
    }

    /// q + 1
    #[inline(always)]
    pub fn up(self) -> usize {
        self.vertical + 1
    }

    /// The vertical lines of nodes in a column.
    #[inline(always)]
    pub fn lines(self) -> usize {
        self.across() * self.across()
    }

    /// The fluxes on the rim of a sub-layer.
    #[inline(always)]
    pub fn rim(self) -> usize {
        4 * self.across()
    }

    /// Those inside it.
    #[inline(always)]
    pub fn inner(self) -> usize {
        2 * self.across() * self.horizontal
    }

    /// Both kinds.
    #[inline(always)]
    pub fn sides(self) -> usize {
        self.rim() + self.inner()
    }

    /// The same vertical order, with a horizontal one that the compiler knows.
    #[inline(always)]
    pub(super) fn with_horizontal<const P: usize>(self) -> Self {
        assert!(self.horizontal == P, "the kernel was compiled for another order");
        Self { horizontal: P, ..self }
    }

    /// The flux at Lobatto point `m` of row `j` along an axis.
    #[inline(always)]
    pub fn flux(self, axis: usize, j: usize, m: usize) -> usize {
        let n = self.across();
        match m {
            0 => 2 * axis * n + j,
            _ if m == n => (2 * axis + 1) * n + j,
            _ => self.rim() + (axis * n + j) * self.horizontal + m - 1,
        }
    }

    /// The side that Lobatto point `m` of a row along an axis lies on, if it is at an end.
    #[inline(always)]
    pub fn side(self, axis: usize, m: usize) -> Option<Face> {
        if m == 0 || m == self.across() { Some(Face::SIDES[2 * axis + m.min(1)]) } else { None }
    }

    /// The line at Gauss point `a` of row `j` along an axis.
    #[inline(always)]
    pub fn line(self, axis: usize, j: usize, a: usize) -> usize {
        if axis == 0 { j * self.across() + a } else { a * self.across() + j }
    }

    /// Each row along ξ and then along η, as its axis and its number.
    pub fn rows(self) -> impl Iterator<Item = (usize, usize)> {
        (0..2).flat_map(move |axis| (0..self.across()).map(move |j| (axis, j)))
    }

    /// Turns a row's number into its place on a side, counted anticlockwise round the column, and back.
    #[inline(always)]
    fn anticlockwise(self, side: Face, j: usize) -> usize {
        if matches!(side, Face::East | Face::South) { j } else { self.horizontal - j }
    }

    /// The datum that holds row `j` of a side, in a field on edges. Data run anticlockwise round the column behind.
    #[inline(always)]
    pub fn datum(self, column: Column, side: Face, j: usize) -> usize {
        let place = self.anticlockwise(side, j);
        if column.bank(side) == Bank::Behind { place } else { self.horizontal - place }
    }

    /// The neighbour's row that meets row `j` of a side, where `back` is its own name for that side.
    #[inline(always)]
    pub fn facing(self, side: Face, j: usize, back: Face) -> usize {
        self.anticlockwise(back, self.horizontal - self.anticlockwise(side, j))
    }
}

/// `P`, or `H,V`, or `H:V`.
impl std::str::FromStr for Order {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (horizontal, vertical) = text.split_once([',', ':']).unwrap_or((text, text));
        match [horizontal, vertical].map(|it| it.trim().parse()) {
            [Ok(horizontal), Ok(vertical)] => Self::new(horizontal, vertical),
            _ => {
                Err(Error::input("write an order as 1, or a horizontal and a vertical one as 1,0"))
            }
        }
    }
}

impl std::fmt::Display for Order {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.both() {
            [horizontal, vertical] if horizontal == vertical => write!(f, "{horizontal}"),
            [horizontal, vertical] => write!(f, "{horizontal},{vertical}"),
        }
    }
}

/// The sides on the rim of a mesh.
pub(super) fn walls(mesh: &Mesh) -> usize {
    count_walls(&Field::zeros(mesh)).run() as usize
}

#[kernel]
fn count_walls(_anywhere: Read<PerColumn, i32>, column: Column, count: Sum) {
    count += Face::SIDES.into_iter().filter(|&side| column.is_wall(side)).count() as f64;
}
