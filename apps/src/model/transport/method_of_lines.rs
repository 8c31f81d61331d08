//! The unsplit scheme, with quadratic reconstructions.

use super::{Carried, Transport, WIND_HAS, check_courant};
use crate::model::wind::Winds;
use crate::state::{Flux, converted};
use pilaster::prelude::*;
use pilaster::{Result, require};
use pilaster_kernels::dynamics::masses::add_side_masses;
use pilaster_kernels::dynamics::reconstruction::*;
use pilaster_kernels::dynamics::transport::*;
use std::rc::Rc;

/// The method of lines: quadratic upwind reconstruction and the three-stage SSP Runge–Kutta
/// method, with sub-steps and no limiter.
#[derive(Debug)]
pub struct MethodOfLines {
    cells: FluxForm,
    winds: Rc<Winds>,
    weights: Field<PerColumn, SideWeights<f64>>,
    single_weights: Field<PerColumn, SideWeights<f32>>,
    layers: Profile<VerticalWeights<f64>>,
    single_layers: Profile<VerticalWeights<f32>>,
    levels: Profile<VerticalWeights<f64>>,
}

const MAX_COURANT: f64 = 30.0;

/// The stages of one scalar, and their work space.
struct Stages<'a, S: Columnar, T: Real> {
    rates: &'a Field<Multi<S, 3>, T>,
    weights: &'a Field<PerColumn, SideWeights<T>>,
    vertical: &'a Profile<VerticalWeights<T>>,
    on_sides: Field<Multi<S, 4>, T>,
    work: [Field<S, T>; 2],
}

impl<'a, S: Columnar, T: Real> Stages<'a, S, T> {
    fn new(
        rates: &'a Field<Multi<S, 3>, T>,
        weights: &'a Field<PerColumn, SideWeights<T>>,
        vertical: &'a Profile<VerticalWeights<T>>,
    ) -> Self {
        Self {
            rates,
            weights,
            vertical,
            on_sides: Field::unset(rates.mesh()),
            work: Vector::unset(rates.mesh()),
        }
    }

    /// Leaves the mean of q over a sub-step in `work[1]`, with its values on the sides.
    fn mean_over(&mut self, q: &Field<S, T>, step: f64) {
        let Self { rates, weights, vertical, on_sides, work: [half, mean] } = self;
        invoke! {
            reconstruct(on_sides, q, weights);
            advect(half, q, q, on_sides, rates, vertical, T::ZERO, T::of(step / 2.0));
            reconstruct(on_sides, half, weights);
            advect(mean, q, half, on_sides, rates, vertical, T::of(1.0 / 3.0), T::of(step / 3.0));
            reconstruct(on_sides, mean, weights);
        }
    }

    /// Takes the sub-step whose mean is at hand. `next` holds its start, unless that is given.
    fn finish(&mut self, next: &mut Field<S, T>, start: Option<&Field<S, T>>, step: f64) {
        let Self { rates, vertical, on_sides, work: [end, mean], .. } = self;
        invoke! { advect(end, start.unwrap_or(next), mean, on_sides, rates, vertical, T::ZERO, T::of(step)); }
        std::mem::swap(next, end);
    }

    fn carry(&mut self, end: &mut Field<S, T>, start: &Field<S, T>, step: f64, steps: usize) {
        for index in 0..steps {
            let first = (index == 0).then_some(start);
            self.mean_over(first.unwrap_or(end), step);
            self.finish(end, first, step);
        }
    }
}

impl MethodOfLines {
    pub(in crate::model) fn new(volume: &Rc<Field<W3>>, winds: &Rc<Winds>) -> Result<Self> {
        let mesh = volume.mesh();
        let (mut weights, mut single_weights) = (Field::zeros(mesh), Field::zeros(mesh));
        invoke! { let widest = side_reconstruction(&mut weights, &mut single_weights, volume); }
        require!(
            widest <= 9.0,
            "a column of this mesh touches {} others, but transport allows eight",
            widest - 1.0
        );
        Ok(Self {
            cells: FluxForm { volume: volume.clone(), ends: Profile::of_layers(mesh, layer_ends) },
            winds: winds.clone(),
            weights,
            single_weights,
            layers: Profile::of_layers(mesh, layer_differences),
            single_layers: Profile::of_layers(mesh, |levels, k| {
                layer_differences(levels, k).map(|weight| weight as f32)
            }),
            levels: Profile::of_levels(mesh, level_differences),
        })
    }

    /// The stages are advective, and only the sub-steps' mean fluxes change the density.
    fn carry_density(
        &self,
        sum: &mut Field<W3>,
        mut masses: Option<&mut Flux>,
        start: &Field<W3>,
        wind: &Flux,
        rates: &Field<Multi<W3, 3>>,
        (step, steps): (f64, usize),
    ) {
        let (mut stages, mut later) = (Stages::new(rates, &self.weights, &self.layers), None);
        for index in 0..steps {
            stages.mean_over(later.as_ref().unwrap_or(start), step);
            invoke! {
                subtract_fluxes(sum, &stages.work[1], &stages.on_sides, wind, &self.cells, step);
                if let Some(Flux { side, vertical }) = &mut masses {
                    add_side_masses(side, &stages.on_sides, &wind.side, step);
                    add_upward_fluxes(vertical, &stages.work[1], &wind.vertical, &self.cells, step);
                }
            }
            if index + 1 < steps {
                stages.finish(
                    later.get_or_insert_with(|| Field::unset(start.mesh())),
                    (index == 0).then_some(start),
                    step,
                );
            }
        }
    }

    /// The wind's components are carried in single precision, since only their change is kept.
    fn carry_momentum(
        &self,
        sum: &mut Flux,
        start: &Flux,
        rates: &Field<Multi<W3, 3>, f32>,
        step: f64,
        steps: usize,
    ) {
        let (mut wind, mut end) = (self.winds.at_centres::<f32>(start), Field::unset(start.mesh()));
        let mut stages = Stages::new(rates, &self.single_weights, &self.single_layers);
        for component in &mut wind {
            stages.carry(&mut end, component, step, steps);
            invoke! { aypx(component, -1.0, &end); }
        }
        self.winds.add_projected(sum, &wind);
    }

    fn carry(
        &self,
        sum: &mut Carried,
        masses: Option<&mut Flux>,
        carried: &Carried,
        wind: &Flux,
        dt: f64,
    ) -> Result<f64> {
        let mesh = wind.mesh();
        let (mut in_cells, mut on_levels) = (Field::unset(mesh), Field::unset(mesh));
        let courant = dt
            * crossing_rates(
                &mut in_cells,
                &mut on_levels,
                &wind.side,
                &wind.vertical,
                &self.cells.volume,
            )
            .run();
        check_courant(WIND_HAS, courant, MAX_COURANT)?;
        let steps = courant as usize + 1;
        let step = dt / steps as f64;

        let mut theta = Field::unset(mesh);
        Stages::new(&on_levels, &self.weights, &self.levels).carry(
            &mut theta,
            &carried.theta,
            step,
            steps,
        );
        invoke! {
            axpy(&mut theta, -1.0, &carried.theta);
            axpy(&mut sum.theta, 1.0, &theta);
        }
        drop((theta, on_levels));
        self.carry_density(
            &mut sum.density,
            masses,
            &carried.density,
            wind,
            &in_cells,
            (step, steps),
        );
        self.carry_momentum(
            &mut sum.momentum,
            &carried.momentum,
            &converted(&in_cells),
            step,
            steps,
        );
        Ok(courant)
    }
}

impl Transport for MethodOfLines {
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
