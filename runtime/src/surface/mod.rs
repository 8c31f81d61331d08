//! Whole horizontal meshes of quadrilaterals, before they are extruded and partitioned.

mod builtin;
mod chart;
mod coarsen;
mod connect;
pub(crate) mod hierarchy;

use crate::{Result, Vec3, require};
pub use chart::{Chart, ChartPoint};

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

/// A corner of a face: a node, moved by whole periods.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Corner {
    pub node: u32,
    pub shift: [i16; 2],
}

/// A face and one of its sides. Side `s` runs from corner `s` to the next.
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

/// A horizontal mesh of quadrilaterals, whole and in its author's order.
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
    pub(crate) domain: Domain,
    pub(crate) nodes: Vec<Vec3>,
    /// Anticlockwise, seen from above.
    pub(crate) faces: Vec<[Corner; 4]>,
    /// What lies across each side. A wall links to itself.
    pub(crate) links: Vec<[Link; 4]>,
    /// A file's own multigrid maps, finest first: the coarse face over each fine one.
    pub(crate) parents: Vec<Vec<u32>>,
}

impl Surface {
    /// The number of faces, each the footprint of one column.
    pub fn columns(&self) -> usize {
        self.faces.len()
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
        Chart::new(self.domain, self.faces[face].map(|corner| self.position(corner)))
    }

    /// The smallest and largest coordinates of any corner.
    pub fn bounds(&self) -> [Vec3; 2] {
        let mut bounds = [Vec3([f64::INFINITY; 3]), Vec3([f64::NEG_INFINITY; 3])];
        for point in self.faces.iter().flatten().map(|&corner| self.position(corner)) {
            for axis in 0..3 {
                bounds[0].0[axis] = bounds[0][axis].min(point[axis]);
                bounds[1].0[axis] = bounds[1][axis].max(point[axis]);
            }
        }
        bounds
    }

    pub(crate) fn position(&self, corner: Corner) -> Vec3 {
        let mut point = self.nodes[corner.node as usize];
        for (axis, period) in self.domain.periods().into_iter().enumerate() {
            point.0[axis] += f64::from(corner.shift[axis]) * period.unwrap_or(0.0);
        }
        point
    }

    pub(crate) fn is_wall(&self, face: usize, side: usize) -> bool {
        self.links[face][side] == Link::new(face, side)
    }
}
