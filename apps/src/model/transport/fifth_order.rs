//! The split scheme: half a vertical step, a horizontal one of fifth order, and the other half.

use super::{Carried, MeshLines, SideStages, Transport, WIND_HAS, check_courant};
use crate::model::wind::Winds;
use crate::state::{Flux, converted};
use pilaster::Result;
use pilaster::prelude::*;
use pilaster_kernels::dynamics::masses::{add_level_masses, add_side_masses, subtract_masses};
use pilaster_kernels::dynamics::mesh_lines::{side_courants, side_values};
use pilaster_kernels::dynamics::vertical::{Lift, add_crossing, lift};
use std::rc::Rc;

/// The largest horizontal Courant number of a sub-step. In one dimension the limit is 1.43.
const SUB_STEP: f64 = 1.3;
const MAX_COURANT: f64 = 60.0;

/// Fifth-order upwind values along mesh lines under a three-stage Runge–Kutta method, between two vertical
/// half steps that interpolate a cubic. Each direction takes its own sub-steps.
///
/// Only changes are kept, so the wind and the density on faces are found in single precision. θ is not:
/// its waves can be a millionth of its size.
#[derive(Debug)]
pub struct FifthOrder {
    volume: Rc<Field<W3>>,
    winds: Rc<Winds>,
    lines: Rc<MeshLines>,
}

/// What a wind does in one space.
struct Motion<'a, S: Columnar> {
    lines: &'a MeshLines,
    sideways: Field<Multi<S, 4>, f32>,
    side_steps: usize,
    upward: &'a Field<S, f32>,
    upward_steps: &'a Field<PerColumn, i32>,
}

impl<S: Columnar> Motion<'_, S> {
    fn lift<T: Real>(&self, y: &mut Field<S, T>, q: &Field<S, T>) -> impl Calls {
        lift(y, q, self.upward, self.upward_steps)
    }

    /// The field after the first half step and the horizontal one. `each` sees every sub-step's mean.
    fn first_parts<T: Real>(
        &self,
        start: &Field<S, T>,
        each: &mut dyn FnMut(&Field<S, T>),
    ) -> Field<S, T> {
        let mut q = Field::unset(start.mesh());
        invoke! { self.lift(&mut q, start); }
        let mut stages = SideStages::new(self.lines, &self.sideways, 1.0 / self.side_steps as f64);
        for _ in 0..self.side_steps {
            stages.average(&q);
            each(&stages.mean);
            stages.finish(&mut q);
        }
        q
    }
}

impl FifthOrder {
    pub(in crate::model) fn new(
        volume: &Rc<Field<W3>>,
        winds: &Rc<Winds>,
        lines: &Rc<MeshLines>,
    ) -> Self {
        Self { volume: volume.clone(), winds: winds.clone(), lines: lines.clone() }
    }

    /// The mean density that crosses each column's sides, if it is upwind, and each level.
    fn face_densities(
        &self,
        density: &Field<W3>,
        motion: &Motion<W3>,
        upward: &Lift,
    ) -> (Field<Multi<W3, 4>, f32>, Field<W2V, f32>) {
        let (mesh, start): (_, Field<W3, f32>) = (density.mesh(), converted(density));
        let (mut on_sides, mut on_levels, mut mean) =
            (Field::unset(mesh), Field::unset(mesh), Field::<W3, f32>::zeros(mesh));
        let share = 1.0 / motion.side_steps as f32;
        let later = motion.first_parts(&start, &mut |own| axpy(&mut mean, share, own).run());
        invoke! {
            side_values(&mut on_sides, &mean, &self.lines.bends);
            set(&mut on_levels, 0.0);
            add_crossing(&mut on_levels, &start, upward, 0.5);
            add_crossing(&mut on_levels, &later, upward, 0.5);
        }
        (on_sides, on_levels)
    }

    fn carry(
        &self,
        sum: &mut Carried,
        masses: Option<&mut Flux>,
        carried: &Carried,
        wind: &Flux,
        dt: f64,
    ) -> Result<f64> {
        let (mesh, volume, lines) = (wind.mesh(), &*self.volume, &*self.lines);
        let (mut in_cells, mut on_levels) = (Field::unset(mesh), Field::unset(mesh));
        let horizontal = side_courants(&mut in_cells, &mut on_levels, &wind.side, volume, dt).run();
        let (upward, half) = Lift::new(&wind.vertical, volume, 0.5 * dt);
        let courant = horizontal + 2.0 * half;
        check_courant(WIND_HAS, courant, MAX_COURANT)?;
        let (side_steps, upward_steps) = ((horizontal / SUB_STEP) as usize + 1, &upward.steps);

        let motion =
            Motion { lines, sideways: on_levels, side_steps, upward: &upward.levels, upward_steps };
        let (later, mut end) =
            (motion.first_parts(&carried.theta, &mut |_| {}), Field::unset(mesh));
        invoke! {
            motion.lift(&mut end, &later);
            axpy(&mut end, -1.0, &carried.theta);
            axpy(&mut sum.theta, 1.0, &end);
        }
        drop((motion, later, end));

        let motion =
            Motion { lines, sideways: in_cells, side_steps, upward: &upward.cells, upward_steps };
        let (on_sides, on_levels) = self.face_densities(&carried.density, &motion, &upward);
        invoke! {
            subtract_masses(&mut sum.density, &on_sides, &on_levels, wind, volume, dt);
            if let Some(Flux { side, vertical }) = masses {
                add_side_masses(side, &on_sides, &wind.side, dt);
                add_level_masses(vertical, &on_levels, &wind.vertical, dt);
            }
        }
        drop((on_sides, on_levels));

        let (mut components, mut end) =
            (self.winds.at_centres::<f32>(&carried.momentum), Field::unset(mesh));
        for component in &mut components {
            let later = motion.first_parts(component, &mut |_| {});
            invoke! {
                motion.lift(&mut end, &later);
                aypx(component, -1.0, &end);
            }
        }
        self.winds.add_projected(&mut sum.momentum, &components);
        Ok(courant)
    }
}

impl Transport for FifthOrder {
    fn add_changes(
        &mut self,
        sum: &mut Carried,
        carried: &Carried,
        wind: &Flux,
        dt: f64,
    ) -> Result<f64> {
        self.carry(sum, None, carried, wind, dt)
    }

    fn add_changes_and_masses(
        &mut self,
        sum: &mut Carried,
        masses: &mut Flux,
        carried: &Carried,
        wind: &Flux,
        dt: f64,
    ) -> Result<f64> {
        self.carry(sum, Some(masses), carried, wind, dt)
    }
}
