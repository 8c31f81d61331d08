//! A mesh and its coarsenings, numbered along one space-filling curve and coloured.
//!
//! Everything here depends on the global mesh alone. That makes the *canonical order* of columns,
//! by colour and then along the curve, the same on any ranks and threads.
//!
//! Of a cubed sphere, only the meshes that are four halvings coarser, or the coarsest, are stored.

use super::curve::{Descent, Listing};
use super::table::Stars;
use super::{Chart, Link, Shape, Surface};
use smallvec::SmallVec;
use std::rc::Rc;

#[derive(Debug)]
enum Order {
    Listed(Rc<Listing>),
    Descent(Box<Descent>),
}

/// One mesh of a hierarchy, with its columns numbered along the curve. The children of coarse
/// column `c` are `4c..4c + 4` on the next finer.
#[derive(Debug)]
pub(crate) struct Level {
    /// In the order in which it was given or found.
    pub surface: Surface,
    order: Order,
    stars: Stars,
    /// The coarsest mesh that halving gives, unless this is it.
    pub root: Option<Rc<Level>>,
    /// How many consecutive columns are coloured together.
    pub tile: usize,
    /// Tiles of one colour share no node.
    colours: Vec<u16>,
}

/// Up to `count` of the levels that halving gives, finest first.
pub(crate) fn hierarchy(finest: &Surface, count: usize) -> Vec<Rc<Level>> {
    let (mut surfaces, mut children) = (vec![finest.clone()], Vec::new());
    while let Some((coarse, blocks)) = surfaces[children.len()].halved() {
        surfaces.push(coarse);
        children.push(blocks);
    }
    let base = Descent::DEEPEST.min(children.len());
    let mut listing = Rc::new(Listing::of_coarsest(&surfaces[children.len()]));
    let mut levels: Vec<Rc<Level>> = Vec::new();
    for (index, surface) in surfaces.into_iter().enumerate().rev() {
        let order = match (&surface.shape, children.get(index)) {
            (Shape::Cube(cube), _) if index < base => {
                Order::Descent(Box::new(Descent::new(cube, listing.clone(), base - index)))
            }
            (_, blocks) => {
                listing = blocks.map_or(listing.clone(), |blocks| Rc::new(listing.refined(blocks)));
                Order::Listed(listing.clone())
            }
        };
        levels.insert(0, Rc::new(Level::new(surface, order, &levels)));
    }
    levels.truncate(count);
    levels
}

impl Level {
    fn new(surface: Surface, order: Order, coarser: &[Rc<Self>]) -> Self {
        let tile = [256, 64, 16, 4]
            .into_iter()
            .find(|tile| 64 * tile <= surface.columns())
            .unwrap_or(1usize);
        // A cubed sphere's tiles touch where their ancestors do.
        let (stars, halvings) = match &surface.shape {
            Shape::Table(table) => (Stars::new(table), 0),
            Shape::Cube(_) => (Stars::default(), coarser.len().min(tile.ilog2() as usize / 2)),
        };
        let (root, colours) = (coarser.last().cloned(), Vec::new());
        let level = Self { surface, order, stars, root, tile, colours };
        let ancestor = halvings.checked_sub(1).map_or(&level, |index| &coarser[index]);
        Self { colours: ancestor.colour_tiles(tile >> (2 * halvings)), ..level }
    }

    fn colour_tiles(&self, tile: usize) -> Vec<u16> {
        let mut colours = Vec::new();
        for start in (0..self.columns()).step_by(tile) {
            let touching = (start..self.columns().min(start + tile)).flat_map(|c| self.touching(c));
            let mut taken: Vec<u16> =
                touching.filter(|&c| c < start).map(|c| colours[c / tile]).collect();
            taken.sort_unstable();
            let is_free = |colour: &u16| taken.binary_search(colour).is_err();
            colours.push((0..u16::MAX).find(is_free).unwrap_or(u16::MAX));
        }
        colours
    }

    pub fn columns(&self) -> usize {
        self.surface.columns()
    }

    /// A column's number in the mesh as it was given or found.
    #[inline]
    pub fn original(&self, column: usize) -> usize {
        match &self.order {
            Order::Listed(listing) => listing.faces[column] as usize,
            Order::Descent(descent) => descent.face(column),
        }
    }

    #[inline]
    fn renumbered(&self, link: Link) -> Link {
        let column = match &self.order {
            Order::Listed(listing) => listing.places[link.face()] as usize,
            Order::Descent(descent) => descent.place(link.face()),
        };
        Link::new(column, link.side())
    }

    /// 4 × the corner of its parent that a column has, plus its own number for that corner.
    pub fn nest(&self, column: usize) -> u8 {
        match &self.order {
            Order::Listed(listing) => listing.nests[column],
            Order::Descent(descent) => descent.nest(column),
        }
    }

    /// The corner at which the curve enters a column of the coarsest mesh.
    pub fn entry(&self, column: usize) -> usize {
        let Order::Listed(listing) = &self.order else { unreachable!("the coarsest is listed") };
        listing.passages[column].corner(0)
    }

    #[inline]
    pub fn colour(&self, column: usize) -> u16 {
        self.colours[column >> self.tile.trailing_zeros()]
    }

    pub fn chart(&self, column: usize) -> Chart {
        self.surface.chart(self.original(column))
    }

    /// What lies across each side. A wall links to itself.
    pub fn links(&self, column: usize) -> [Link; 4] {
        let face = self.original(column);
        [0, 1, 2, 3].map(|side| self.renumbered(self.surface.link(face, side)))
    }

    /// Each face at a corner of one, with its own corner there, all in the given numbering.
    #[inline]
    fn star(&self, face: usize, corner: usize, mut visit: impl FnMut(Link)) {
        match &self.surface.shape {
            Shape::Table(table) => {
                self.stars.at(table.faces[face][corner].node).iter().copied().for_each(visit)
            }
            Shape::Cube(cube) => {
                let mut at = Link::new(face, corner);
                loop {
                    visit(at);
                    let across = cube.link(at.face(), at.side());
                    at = Link::new(across.face(), (across.side() + 1) % 4);
                    if at.face() == face {
                        break;
                    }
                }
            }
        }
    }

    /// The other columns that share a node with this one.
    pub fn touching(&self, column: usize) -> impl Iterator<Item = usize> {
        let (face, mut faces) = (self.original(column), SmallVec::<[Link; 8]>::new());
        for corner in 0..4 {
            self.star(face, corner, |other| {
                if other.face() != face && faces.iter().all(|known| known.face() != other.face()) {
                    faces.push(other);
                }
            });
        }
        faces.into_iter().map(|other| self.renumbered(other).face())
    }

    /// The first of two in the canonical order.
    #[inline]
    fn earlier(&self, a: Link, b: Link) -> Link {
        std::cmp::min_by_key(a, b, |link| (self.colour(link.face()), link.0))
    }

    /// The home of each edge of a column: the first of its columns in the canonical order, with that
    /// column's side.
    pub fn edge_homes(&self, column: usize) -> [Link; 4] {
        let links = self.links(column);
        [0, 1, 2, 3].map(|side| self.earlier(Link::new(column, side), links[side]))
    }

    /// The same for its nodes, with that column's corner.
    pub fn node_homes(&self, column: usize) -> [Link; 4] {
        let face = self.original(column);
        [0, 1, 2, 3].map(|corner| {
            let mut home = Link::new(column, corner);
            self.star(face, corner, |other| home = self.earlier(home, self.renumbered(other)));
            home
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Domain;

    /// The same mesh as lists, with the connections that any file's would be given.
    fn listed(surface: &Surface) -> Surface {
        let Shape::Cube(cube) = &surface.shape else { unreachable!() };
        let corner = |node| super::super::Corner { node: node as u32, shift: [0; 2] };
        let faces = (0..cube.columns()).map(|face| cube.face_nodes(face).map(corner)).collect();
        let nodes = (0..cube.nodes()).map(|node| cube.node(node)).collect();
        super::super::Table::connect(Domain::EARTH, nodes, faces).unwrap().into()
    }

    #[test]
    fn a_cubed_sphere_by_formula_has_the_hierarchy_of_its_lists() {
        for n in [1, 2, 3, 10, 12, 64] {
            let surface = Surface::cubed_sphere(n).unwrap();
            let [ours, theirs] = [&surface, &listed(&surface)].map(|it| hierarchy(it, 99));
            assert_eq!(ours.len(), theirs.len());
            assert_eq!(surface.bounds().map(|it| it.0), theirs[0].surface.bounds().map(|it| it.0));
            for (a, b) in ours.iter().zip(&theirs) {
                let facts = |level: &Level, c: usize| {
                    let mut touching: Vec<_> = level.touching(c).collect();
                    touching.sort_unstable();
                    (
                        (
                            level.original(c),
                            level.colour(c),
                            level.root.as_ref().map(|_| level.nest(c)),
                        ),
                        [level.links(c), level.edge_homes(c), level.node_homes(c)],
                        level.chart(c).corners().map(|corner| corner.0),
                        touching,
                    )
                };
                (0..a.columns()).for_each(|c| assert_eq!(facts(a, c), facts(b, c), "C{n}, {c}"));
            }
        }
    }

    #[test]
    fn the_curve_steps_from_side_to_side() {
        let surfaces = [Surface::cubed_sphere(32), Surface::plane([16; 2], [1.0; 2], [false; 2])];
        for level in surfaces.into_iter().flat_map(|surface| hierarchy(&surface.unwrap(), 99)) {
            for column in 1..level.columns() {
                assert!(level.links(column).iter().any(|link| link.face() == column - 1));
            }
        }
    }
}
