//! The terms beyond the Euler equations.

use super::{Carried, Forcing, Model};
use crate::state::{Flux, State};
use pilaster::prelude::*;
use pilaster_kernels::dynamics::diagnostics::ground_exner;
use pilaster_kernels::dynamics::forcing::{diffusion, held_suarez_drag, held_suarez_relaxation};
use pilaster_kernels::geometry::radius;

impl Model {
    /// Adds one step's forcing to the fluxes and θ.
    pub(super) fn force(&self, forced: &mut Carried) {
        if self.case.physics.forcing == Forcing::HeldSuarez {
            let (air, mut ground) = (&self.state.air, Field::zeros(self.mesh()));
            invoke! {
                ground_exner(&mut ground, &air.exner, &air.theta, &self.geopotential);
                held_suarez_drag(&mut forced.momentum.side, &air.exner, &ground, self.case.dt);
                held_suarez_relaxation(&mut forced.theta, &air.exner, &ground, &self.geometry, self.case.dt);
            }
        }
    }

    /// One explicit step of viscosity, on θ and on the wind at cells' centres.
    pub(super) fn diffuse(&self, State { flux, air }: &mut State) {
        let (mesh, geometry, scale) =
            (self.mesh(), &self.geometry, self.case.physics.viscosity * self.case.dt);
        if scale == 0.0 {
            return;
        }
        // From the heights of a column's values, and the depth of air that each stands for.
        let weights = |k: usize, heights: &[f64], depth: f64| {
            let coupling = |other: Option<&f64>| {
                other.map_or(0.0, |other| 1.0 / (depth * (other - heights[k]).abs()))
            };
            [
                radius(mesh.domain(), heights[k]).powi(-2),
                coupling(heights.get(k.wrapping_sub(1))),
                coupling(heights.get(k + 1)),
            ]
        };
        let centres: Vec<_> = (0..mesh.layers()).map(|k| mesh.levels().centre(k)).collect();
        let layers =
            Profile::of_layers(mesh, |levels, k| weights(k, &centres, levels.thickness(k)));
        let levels = Profile::of_levels(mesh, |levels, k| {
            let z = levels.heights();
            weights(k, z, 0.5 * (z[(k + 1).min(levels.layers())] - z[k.saturating_sub(1)]))
        });

        let (mut warming, mut change, mut rows) =
            (Field::zeros(mesh), <[Field<W3>; 3]>::zeros(mesh), Flux::zeros(mesh));
        invoke! {
            diffusion(&mut warming, &air.theta, geometry, &levels, scale);
            axpy(&mut air.theta, 1.0, &warming);
        }
        for (change, component) in change.iter_mut().zip(&self.winds.at_centres(flux)) {
            invoke! { diffusion(change, component, geometry, &layers, scale); }
        }
        self.winds.add_projected(&mut rows, &change);
        self.momentum.add_solution(flux, &rows, 0.0);
    }
}
