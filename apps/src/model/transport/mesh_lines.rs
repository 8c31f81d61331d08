//! The horizontal stages along mesh lines, which the air and its tracers share.

use pilaster::prelude::*;
use pilaster_kernels::dynamics::mesh_lines::{FacingBends, advect_sides, facing_bends, line_bends};

/// How the lines of a mesh bend.
#[derive(Debug)]
pub(in crate::model) struct MeshLines {
    pub bends: Field<PerColumn, FacingBends>,
}

impl MeshLines {
    /// The columns that a stage reaches along a line.
    pub const HALO: usize = 3;

    /// On the mesh of any field.
    pub fn new(any: &Field<W3>) -> Self {
        let (mut own, mut bends) = (Field::unset(any.mesh()), Field::unset(any.mesh()));
        invoke! {
            line_bends(&mut own, any);
            facing_bends(&mut bends, &own);
        }
        Self { bends }
    }
}

/// A sub-step of the three-stage SSP Runge–Kutta method, and its work space.
pub(in crate::model) struct SideStages<'a, S: Columnar, T: Real> {
    lines: &'a MeshLines,
    courants: &'a Field<Multi<S, 4>, f32>,
    /// The sub-step's share of those.
    share: f64,
    work: Field<S, T>,
    /// The mean over the sub-step.
    pub mean: Field<S, T>,
}

impl<'a, S: Columnar, T: Real> SideStages<'a, S, T> {
    pub fn new(lines: &'a MeshLines, courants: &'a Field<Multi<S, 4>, f32>, share: f64) -> Self {
        let [work, mean] = Vector::unset(courants.mesh());
        Self { lines, courants, share, work, mean }
    }

    /// Finds the mean over a sub-step that starts from q.
    pub fn average(&mut self, q: &Field<S, T>) {
        Self::average_each(&mut [(self, q)]);
    }

    /// The same for several fields, which share each halo exchange.
    pub fn average_each(all: &mut [(&mut Self, &Field<S, T>)]) {
        invoke! {
            for (Self { lines, courants, share, work: half, .. }, q) in all.iter_mut() {
                advect_sides(half, *q, *q, *courants, &lines.bends, T::ZERO, T::of(*share / 2.0));
            }
        }
        invoke! {
            for (Self { lines, courants, share, work: half, mean }, q) in all.iter_mut() {
                advect_sides(mean, *q, &*half, *courants, &lines.bends, T::of(1.0 / 3.0), T::of(*share / 3.0));
            }
        }
    }

    /// Takes the sub-step whose mean is at hand.
    pub fn finish(&mut self, q: &mut Field<S, T>) {
        let Self { lines, courants, share, work: end, mean } = self;
        invoke! { advect_sides(end, q, mean, *courants, &lines.bends, T::ZERO, T::of(*share)); }
        std::mem::swap(q, end);
    }
}
