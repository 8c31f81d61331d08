//! Red and black columns, for sweeps of Gauss–Seidel.

use crate::surface::hierarchy::Level;

/// The columns from one count of each colour to the next.
const MARK: usize = 16;

/// A set of columns of which no two share a side. The global mesh alone decides it.
///
/// Nearly all columns are red or black. Where two colours cannot do, as along some edges of a cubed
/// sphere, a few columns take others, which come between the two in [`Mesh::colours`](crate::Mesh::colours).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Colour(u8);

impl Colour {
    /// The first.
    pub const RED: Self = Self(0);
    /// The last.
    pub const BLACK: Self = Self(5);
    const COUNT: usize = 6;

    pub(crate) fn bit(self) -> u8 {
        1 << self.0
    }
}

/// The colours of a rank's columns.
#[derive(Clone, Debug)]
pub(crate) struct Colours {
    pub of_column: Vec<Colour>,
    /// For each column, a bit for each side across which the colour is earlier, and four bits up,
    /// one for each where it is later.
    pub order: Vec<u8>,
    /// Those that the global mesh has.
    pub present: Vec<Colour>,
    columns: [Vec<u32>; Colour::COUNT],
    /// How many of each come before every `MARK`th column.
    marks: Vec<[u32; Colour::COUNT]>,
}

impl Colours {
    /// `global` and `across` are the tables of a `Topology`.
    pub fn new(level: &Level, global: &[u32], across: &[[u32; 4]]) -> Self {
        let paint = Paint::new(level);
        let of_column: Vec<_> =
            global.iter().map(|&column| paint.colour(column as usize)).collect();
        let order = |(own, links): (&Colour, &[u32; 4])| {
            let bits = |(side, link): (usize, &u32)| {
                let other = of_column[*link as usize / 4];
                (u8::from(other < *own) | u8::from(other > *own) << 4) << side
            };
            links.iter().enumerate().map(bits).sum()
        };
        let mut columns = <[Vec<u32>; Colour::COUNT]>::default();
        (0..).zip(&of_column).for_each(|(column, colour)| columns[colour.0 as usize].push(column));
        let present = paint.present();
        let is_present = |colour: &Colour| present & colour.bit() != 0;
        let mark = |first| {
            columns.each_ref().map(|list| list.partition_point(|&column| column < first) as u32)
        };
        Self {
            marks: (0..=global.len() as u32).step_by(MARK).map(mark).collect(),
            order: of_column.iter().zip(across).map(order).collect(),
            present: (0..Colour::COUNT as u8).map(Colour).filter(is_present).collect(),
            of_column,
            columns,
        }
    }

    /// The columns of one colour, in order.
    pub fn columns(&self, colour: Colour) -> &[u32] {
        &self.columns[colour.0 as usize]
    }

    /// How many of those come before a column.
    pub fn before(&self, colour: Colour, column: usize) -> usize {
        let (known, rest) = (column / MARK, column / MARK * MARK..column);
        let same = self.of_column[rest].iter().filter(|&&other| other == colour);
        self.marks[known][colour.0 as usize] as usize + same.count()
    }
}

/// The colours of the global mesh, stored only for the coarsest of its hierarchy.
///
/// Each column there takes the opposite of its latest neighbour on the curve, and on finer meshes each
/// is a chessboard that carries on that neighbour's. That makes a chessboard of each panel, and leaves
/// the clashes on their edges, where the later column takes another colour.
enum Paint<'a> {
    Coarsest(Vec<Colour>),
    Finer {
        level: &'a Level,
        /// Bits from a column's number to its chessboard's.
        shift: u32,
        /// For each chessboard, whether its first column is black. They alternate along the curve.
        starts: Vec<bool>,
        /// Those that clash with a neighbour.
        clashing: Vec<usize>,
    },
}

impl<'a> Paint<'a> {
    fn new(level: &'a Level) -> Self {
        let Some(root) = &level.root else { return Self::Coarsest(paint_coarsest(level)) };
        // Whether each board is black at corner 0.
        let (mut corners, mut clashing) = (Vec::<bool>::new(), Vec::new());
        for board in 0..root.columns() {
            let links = root.links(board);
            let fitting = |side: usize, corners: &[bool]| {
                corners[links[side].face()] ^ ((side + links[side].side()) % 2 == 1)
            };
            let earlier = (0..4).filter(|&side| links[side].face() < board);
            let latest = earlier.max_by_key(|&side| links[side].face());
            corners.push(latest.is_some_and(|side| fitting(side, &corners)));
            let known = |side: &usize| links[*side].face() <= board;
            if (0..4).filter(known).any(|side| fitting(side, &corners) != corners[board]) {
                clashing.push(board);
            }
        }
        let starts =
            (0..root.columns()).map(|it| corners[it] ^ (root.entry(it) % 2 == 1)).collect();
        Self::Finer { level, shift: (level.columns() / root.columns()).ilog2(), starts, clashing }
    }

    fn colour(&self, column: usize) -> Colour {
        let (level, shift, starts) = match self {
            Self::Coarsest(colours) => return colours[column],
            Self::Finer { level, shift, starts, .. } => (level, shift, starts),
        };
        let is_black = |column: usize| starts[column >> shift] ^ (column % 2 == 1);
        let rivals = level.links(column).map(|link| link.face());
        let rivals =
            rivals.iter().filter(|&&other| other < column && is_black(other) == is_black(column));
        let taken = rivals.fold(0, |taken, &other| taken | self.colour(other).bit());
        let choices = if is_black(column) { [5, 2, 4] } else { [0, 1, 3] };
        let found = choices.into_iter().map(Colour).find(|colour| taken & colour.bit() == 0);
        found.expect("a column has at most two sides on the rim of its board")
    }

    /// A bit for each colour that the mesh may have.
    fn present(&self) -> u8 {
        let ends = Colour::RED.bit() | Colour::BLACK.bit();
        match self {
            Self::Coarsest(colours) => colours.iter().fold(ends, |all, colour| all | colour.bit()),
            Self::Finer { shift, clashing, .. } => {
                // Only a board's corners can have two rivals. They are a third of its length apart.
                let corners =
                    |board| (0..4).map(move |i| (board << shift) + i * ((1 << shift) / 3));
                let spare = if clashing.is_empty() { 0 } else { Colour(1).bit() | Colour(2).bit() };
                let corners = clashing.iter().copied().flat_map(corners);
                corners.fold(ends | spare, |all, column| all | self.colour(column).bit())
            }
        }
    }
}

fn paint_coarsest(level: &Level) -> Vec<Colour> {
    let (mut is_black, mut colours) = (Vec::<bool>::new(), Vec::<Colour>::new());
    for column in 0..level.columns() {
        let links = level.links(column);
        let earlier = || links.iter().map(|link| link.face()).filter(|&other| other < column);
        is_black.push(earlier().max().is_some_and(|latest| !is_black[latest]));
        let wanted = if is_black[column] { Colour::BLACK } else { Colour::RED };
        let is_free = |colour: &Colour| earlier().all(|other| colours[other] != *colour);
        let found = std::iter::once(wanted).chain((1..Colour::BLACK.0).map(Colour)).find(is_free);
        colours.push(found.expect("four neighbours cannot have five colours"));
    }
    colours
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Surface;
    use crate::surface::hierarchy::hierarchy;

    #[test]
    fn neighbours_differ_and_every_colour_is_listed() {
        let spheres = [2, 6, 16, 20].map(Surface::cubed_sphere);
        let planes = [[6, 2], [12, 20]].map(|columns| Surface::plane(columns, [1.0; 2], [true; 2]));
        for level in spheres.into_iter().chain(planes).flat_map(|it| hierarchy(&it.unwrap(), 99)) {
            let paint = Paint::new(&level);
            let (present, mut others) = (paint.present(), 0);
            for column in 0..level.columns() {
                let colour = paint.colour(column);
                let mut beside = level.links(column).into_iter().map(|link| link.face());
                assert!(beside.all(|other| other == column || paint.colour(other) != colour));
                assert_ne!(present & colour.bit(), 0);
                others += usize::from(![Colour::RED, Colour::BLACK].contains(&colour));
            }
            assert!(others * others <= 16 * level.columns(), "{others} of {}", level.columns());
        }
    }
}
