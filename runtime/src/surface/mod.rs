//! Whole horizontal meshes of quadrilaterals, before they are extruded and partitioned.

mod builtin;
mod chart;
mod coarsen;
mod connect;
mod cube;
mod curve;
pub(crate) mod hierarchy;
mod table;

use crate::{Result, Vec3, require};
pub use chart::{Chart, ChartPoint};
use cube::{Cube, SQUARE};
use std::sync::Arc;
pub(crate) use table::{Corner, Table};

/// The most columns that a mesh may have: a cubed sphere of about C6500.
pub const MAX_COLUMNS: usize = 1 << 28;

/// What a mesh is drawn on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    /// A sphere, or part of one. Points are unit vectors.
    Sphere {
        /// The radius of the ground, in metres.
        radius: f64,
    },
    /// A plane. Points are (x, y, 0), in metres.
    Plane {
        /// The period in x and in y, or `None` where the mesh ends in walls.
        periods: [Option<f64>; 2],
    },
}

impl Domain {
    /// The Earth, with a radius of 6 371 229 m.
    pub const EARTH: Self = Self::Sphere { radius: 6_371_229.0 };

    /// The shortest step from one point to another, across a periodic seam if need be.
    pub fn displacement(self, from: Vec3, to: Vec3) -> Vec3 {
        let mut step = to - from;
        for (step, period) in step.0.iter_mut().zip(self.periods()) {
            *step -= period.map_or(0.0, |period| period * (*step / period).round());
        }
        step
    }

    pub(crate) fn periods(self) -> [Option<f64>; 2] {
        match self {
            Self::Sphere { .. } => [None; 2],
            Self::Plane { periods } => periods,
        }
    }

    fn check(self) -> Result<()> {
        let positive = |length: f64| length > 0.0 && length.is_finite();
        if let Self::Sphere { radius } = self {
            require!(positive(radius), "the sphere's radius must be positive, not {radius}");
        }
        for period in self.periods().into_iter().flatten() {
            require!(positive(period), "the plane's period must be positive, not {period}");
        }
        Ok(())
    }
}

/// A face and one of its sides or corners. Side `s` runs from corner `s` to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Link(u32);

impl Link {
    pub fn new(face: usize, side: usize) -> Self {
        Self((face << 2 | side) as u32)
    }

    pub fn face(self) -> usize {
        self.0 as usize >> 2
    }

    pub fn side(self) -> usize {
        self.0 as usize & 3
    }
}

/// A horizontal mesh of quadrilaterals, whole and in its author's order. A cubed sphere is a formula, and
/// takes no memory. Cloning gives another handle.
///
/// ```
/// use pilaster::Surface;
///
/// assert_eq!(Surface::cubed_sphere(4)?.columns(), 96);
/// let channel = Surface::plane([8, 2], [8e3, 2e3], [true, false])?;
/// assert_eq!(channel.chart(0).centre().0, [-3500.0, -500.0, 0.0]);
/// # Ok::<(), pilaster::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Surface {
    domain: Domain,
    pub(crate) shape: Shape,
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Cube(Cube),
    Table(Arc<Table>),
}

impl From<Table> for Surface {
    fn from(table: Table) -> Self {
        Self { domain: table.domain, shape: Shape::Table(Arc::new(table)) }
    }
}

/// The children of a coarse face, in the order of its corners, each with its own number for that corner.
type Children = Box<dyn Fn(usize) -> [Link; 4]>;

impl Surface {
    /// The number of faces, each the footprint of one column.
    pub fn columns(&self) -> usize {
        match &self.shape {
            Shape::Cube(cube) => cube.columns(),
            Shape::Table(table) => table.columns(),
        }
    }

    /// The sphere or plane that it lies on.
    pub fn domain(&self) -> Domain {
        self.domain
    }

    /// The same mesh on a sphere of another radius, in metres. A plane is left as it is.
    pub fn with_radius(mut self, radius: f64) -> Result<Self> {
        Domain::Sphere { radius }.check()?;
        if let Domain::Sphere { radius: old } = &mut self.domain {
            *old = radius;
        }
        Ok(self)
    }

    /// The map from the unit square onto one face.
    pub fn chart(&self, face: usize) -> Chart {
        assert!(face < self.columns(), "a mesh of {} faces has no face {face}", self.columns());
        match &self.shape {
            Shape::Cube(cube) => Chart::new(self.domain, cube.corners(face)),
            Shape::Table(table) => table.chart(face),
        }
    }

    /// The smallest and largest coordinates of any corner.
    pub fn bounds(&self) -> [Vec3; 2] {
        let faces: Box<dyn Iterator<Item = usize>> = match &self.shape {
            Shape::Cube(cube) => Box::new((0..6).map(|panel| cube.face(panel, [cube.n / 2; 2]))),
            Shape::Table(table) => Box::new(0..table.columns()),
        };
        let mut bounds = [Vec3([f64::INFINITY; 3]), Vec3([f64::NEG_INFINITY; 3])];
        for point in faces.flat_map(|face| self.chart(face).corners()) {
            for axis in 0..3 {
                bounds[0].0[axis] = bounds[0][axis].min(point[axis]);
                bounds[1].0[axis] = bounds[1][axis].max(point[axis]);
            }
        }
        bounds
    }

    /// The face across the side from one corner of a face to the next, and the corner at which that
    /// face's own side starts. Corners are numbered as in [`Chart::corners`]. A wall gives `None`.
    pub fn across(&self, face: usize, corner: usize) -> Option<(usize, usize)> {
        assert!(
            face < self.columns() && corner < 4,
            "the mesh has no corner {corner} of face {face}"
        );
        let link = self.link(face, corner);
        (link != Link::new(face, corner)).then_some((link.face(), link.side()))
    }

    #[inline]
    fn link(&self, face: usize, side: usize) -> Link {
        match &self.shape {
            Shape::Cube(cube) => cube.link(face, side),
            Shape::Table(table) => table.links[face][side],
        }
    }

    /// The mesh of 2 × 2 blocks, if it divides so.
    fn halved(&self) -> Option<(Self, Children)> {
        let (shape, children): (_, Children) = match &self.shape {
            Shape::Cube(cube) if cube.n % 2 == 1 => return None,
            Shape::Cube(cube) => {
                let (fine, coarse) = (cube.clone(), Cube::new(cube.n / 2));
                let shape = Shape::Cube(coarse.clone());
                let children = move |block| {
                    let (panel, at) = coarse.place(block);
                    [0, 1, 2, 3].map(|corner| {
                        let at = [0, 1].map(|axis| 2 * at[axis] + SQUARE[corner][axis]);
                        Link::new(fine.face(panel, at), corner)
                    })
                };
                (shape, Box::new(children))
            }
            Shape::Table(table) => {
                let (coarse, children) = table.coarsen()?;
                (Shape::Table(Arc::new(coarse)), Box::new(move |block| children[block]))
            }
        };
        Some((Self { domain: self.domain, shape }, children))
    }
}
