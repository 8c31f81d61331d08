//! What a modeller looks at: totals, and fields for output.

use super::Model;
use pilaster::prelude::*;
use pilaster_kernels::dynamics::diagnostics::{
    budgets, exner_to_pressure, ground_exner, sea_level_pressure,
};
use pilaster_kernels::dynamics::wind::to_compass;

/// A state in a few numbers.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The total mass, in kg.
    pub mass: f64,
    /// Its relative change since the case's start.
    pub mass_drift: f64,
    /// The total kinetic, internal and potential energy, in J.
    pub energy: f64,
    /// The lowest surface pressure, in Pa.
    pub min_surface_pressure: f64,
    /// The highest, in Pa.
    pub max_surface_pressure: f64,
    /// The largest speed at a cell's centre, in m/s.
    pub max_wind: f64,
}

/// The fields that are derived from a state.
#[derive(Debug)]
#[non_exhaustive]
pub struct Snapshot {
    /// The pressure at the ground, in Pa.
    pub surface_pressure: Field<PerColumn>,
    /// That at height zero, by way of a standard lapse rate.
    pub sea_level_pressure: Field<PerColumn>,
    /// The eastward, northward and upward wind at cells' centres, in m/s.
    pub wind: [Field<W3>; 3],
}

impl Model {
    fn surface_exner(&self) -> Field<PerColumn> {
        let mut exner = Field::zeros(self.mesh());
        invoke! { ground_exner(&mut exner, &self.state.air.exner, &self.state.air.theta, &self.geopotential); }
        exner
    }

    /// The current state in a few numbers.
    pub fn diagnose(&self) -> Diagnostics {
        let (air, wind, mut pressure) =
            (&self.state.air, self.winds.at_centres(&self.state.flux), self.surface_exner());
        invoke! {
            exner_to_pressure(&mut pressure);
            let (mass, energy, fastest) = budgets(air, &wind, &self.volume, &self.geopotential);
            let min_surface_pressure = min(&pressure);
            let max_surface_pressure = max(&pressure);
        }
        Diagnostics {
            mass,
            mass_drift: (mass - self.initial_mass) / self.initial_mass,
            energy,
            min_surface_pressure,
            max_surface_pressure,
            max_wind: fastest.sqrt(),
        }
    }

    /// The fields that are derived from the current state.
    pub fn snapshot(&self) -> Snapshot {
        let mut wind = self.winds.at_centres(&self.state.flux);
        let (mut at_ground, mut at_sea) = (self.surface_exner(), Field::zeros(self.mesh()));
        invoke! {
            to_compass(&mut wind);
            sea_level_pressure(&mut at_sea, &at_ground, &self.state.air.theta);
            exner_to_pressure(&mut at_ground);
        }
        Snapshot { surface_pressure: at_ground, sea_level_pressure: at_sea, wind }
    }
}
