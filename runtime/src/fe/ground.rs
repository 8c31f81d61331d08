//! Giving a mesh its ground.

use crate::space::PerColumn;
use crate::{Children, Field, Launch, Max, Mesh, Read, Result, Sum, Vec3, Write, kernel, require};

/// The heights of the ground at each column's [corners](crate::Chart::corners), in metres.
pub type Ground = Field<PerColumn, [f64; 4]>;

/// A coarse column has its children's mean height, and no slope.
#[kernel]
fn level_out(coarse: Write<PerColumn, [f64; 4]>, fine: Children<PerColumn, [f64; 4]>) {
    let total: f64 = (0..4usize).map(|child| fine[child].iter().sum::<f64>()).sum();
    *coarse = [total / 16.0; 4];
}

#[kernel]
fn survey(ground: Read<PerColumn, [f64; 4]>, gaps: Sum, highest: Max) {
    for height in ground {
        gaps += if height.is_finite() { 0.0 } else { 1.0 };
        highest.include(if height.is_finite() { height } else { 0.0 });
    }
}

impl Mesh {
    /// The same mesh with levels that follow a ground, as [`Relief`](crate::Relief) says. Columns should
    /// agree on the corners that they share. All ranks must call it, and fields are then made anew.
    ///
    /// ```
    /// use pilaster::prelude::*;
    ///
    /// let plane = Surface::plane([2, 1], [2e3, 1e3], [false; 2])?;
    /// let flat = Mesh::new(&Context::serial(), &plane, &Levels::uniform(2, 1e3)?)?;
    /// let mesh = flat.with_ground(&flat.sample_ground(|at| 100.0 + 0.1 * at[0]))?;
    /// let mut heights = Field::<Wtheta>::zeros(&mesh);
    /// heights.fill(|place| place.height);
    /// assert_eq!(heights.gather().unwrap(), [50.0, 525.0, 1e3, 150.0, 575.0, 1e3]);
    /// # Ok::<(), pilaster::Error>(())
    /// ```
    pub fn with_ground(&self, ground: &Ground) -> Result<Self> {
        require!(ground.mesh() == self, "the ground is on another `Mesh`");
        let ((gaps, highest), top) = (survey(ground).run(), self.levels().top());
        require!(gaps == 0.0, "the ground has heights that are missing, NaN or infinite");
        require!(
            highest < top,
            "the ground rises to {highest:.0} m, and so reaches the lid, at {top} m"
        );
        Ok(self.raised(ground))
    }

    fn raised(&self, ground: &Ground) -> Self {
        let coarser = self.coarser().map(|mesh| {
            let mut coarse = Ground::unset(mesh);
            level_out(&mut coarse, ground).run();
            mesh.raised(&coarse)
        });
        self.remade(self.levels(), Some(ground.stored_columns()), coarser)
    }

    /// The heights that a function gives at the nodes: unit vectors on a sphere, and (x, y, 0) on a plane.
    pub fn sample_ground(&self, height: impl Fn(Vec3) -> f64) -> Ground {
        let mut ground = Ground::unset(self);
        ground.set_columns(|column, list| {
            list[0] = self.topology().points[column].map(&height);
        });
        ground
    }

    /// Its own ground, which is zero if it has been given none.
    pub fn ground(&self) -> Ground {
        let mut ground = Ground::unset(self);
        ground.set_columns(|column, list| list[0] = self.topology().relief(column).corners);
        ground
    }
}
