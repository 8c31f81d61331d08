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
        let all = paint(level);
        let of_column: Vec<_> = global.iter().map(|&column| all[column as usize]).collect();
        let order = |(own, links): (&Colour, &[u32; 4])| {
            let bits = |(side, link): (usize, &u32)| {
                let other = of_column[*link as usize / 4];
                (u8::from(other < *own) | u8::from(other > *own) << 4) << side
            };
            links.iter().enumerate().map(bits).sum()
        };
        let mut columns = <[Vec<u32>; Colour::COUNT]>::default();
        (0..).zip(&of_column).for_each(|(column, colour)| columns[colour.0 as usize].push(column));
        let is_present =
            |colour: &Colour| [Colour::RED, Colour::BLACK].contains(colour) || all.contains(colour);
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

/// Each column takes the opposite of its latest neighbour on the curve. That makes a chessboard of
/// each panel, and leaves the clashes on their edges.
fn paint(level: &Level) -> Vec<Colour> {
    let (mut is_black, mut colours) = (Vec::<bool>::new(), Vec::<Colour>::new());
    for (column, links) in level.surface.links.iter().enumerate() {
        let earlier = || links.iter().map(|link| link.face()).filter(|&other| other < column);
        is_black.push(earlier().max().is_some_and(|latest| !is_black[latest]));
        let wanted = if is_black[column] { Colour::BLACK } else { Colour::RED };
        let is_free = |colour: &Colour| earlier().all(|other| colours[other] != *colour);
        let found = std::iter::once(wanted).chain((1..Colour::BLACK.0).map(Colour)).find(is_free);
        colours.push(found.expect("four neighbours cannot have five colours"));
    }
    colours
}
