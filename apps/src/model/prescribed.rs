//! Winds that are given, for testing tracers. Both have a period of one second, on a sphere of any radius.

use super::{Model, StepReport};
use crate::state::Flux;
use pilaster::prelude::*;
use pilaster::{Result, math, require};
use pilaster_kernels::dynamics::masses::stream_fluxes;
use pilaster_kernels::dynamics::mesh_lines::side_courants;
use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

/// The axis of the solid body, which takes the equator's air over four of the cube's corners.
const AXIS: Vec3 = Vec3([-FRAC_1_SQRT_2, 0.0, FRAC_1_SQRT_2]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prescribed {
    SolidBody,
    /// That of Nair and Lauritzen (2010), which draws a tracer out and brings it back.
    Deformational,
}

impl Prescribed {
    /// ψ at a time, over the unit sphere. The wind is up × ∇ψ.
    fn stream(self, time: f64) -> impl Fn(Vec3) -> f64 + Sync {
        let (cosine, sine, strength) =
            (math::cos(TAU * time), math::sin(TAU * time), math::cos(PI * time));
        move |at| match self {
            Self::SolidBody => -TAU * AXIS.dot(at),
            Self::Deformational => {
                10.0 * strength * (at[1] * cosine - at[0] * sine).powi(2) - TAU * at[2]
            }
        }
    }

    /// From a point at this time to where its air was at the start, if that is known.
    pub fn way_back(self, time: f64) -> Option<impl Fn(Vec3) -> Vec3> {
        let is_whole = (time - time.round()).abs() < 1e-9;
        let angle = if is_whole { 0.0 } else { -TAU * time };
        let (cosine, sine) = (math::cos(angle), math::sin(angle));
        (is_whole || self == Self::SolidBody).then_some(move |at: Vec3| {
            cosine * at + sine * AXIS.cross(at) + (1.0 - cosine) * AXIS.dot(at) * AXIS
        })
    }
}

impl Model {
    fn prescribed_fluxes(&self, wind: Prescribed, time: f64) -> Result<Flux> {
        let (mut flux, stream) = (Flux::zeros(self.mesh()), wind.stream(time));
        let walls = stream_fluxes(&mut flux.side, &self.geometry.volume, &stream).run();
        require!(walls == 0.0, "a prescribed wind needs the whole sphere");
        Ok(flux)
    }

    /// Sets the wind at time zero, in air of unit density.
    pub(super) fn prescribe(&mut self, wind: Prescribed) -> Result<()> {
        self.state.flux = self.prescribed_fluxes(wind, 0.0)?;
        let air = &mut self.state.air;
        invoke! {
            set(&mut air.density, 1.0);
            set(&mut air.theta, 300.0);
            set(&mut air.exner, 1.0);
        }
        Ok(())
    }

    /// A step that moves the tracers alone, with the wind of its middle.
    pub(super) fn follow(&mut self, wind: Prescribed, report: &mut StepReport) -> Result<()> {
        let (mesh, dt) = (self.mesh(), self.case.dt);
        let mut masses = self.prescribed_fluxes(wind, self.time + 0.5 * dt)?;
        let (mut cells, mut levels) = (Field::unset(mesh), Field::unset(mesh));
        invoke! {
            let courant = side_courants(&mut cells, &mut levels, &masses.side, &self.volume, dt);
            scale(&mut masses.side, dt);
        }
        report.courant = courant;
        self.tracers.carry(&masses, [&self.state.air.density; 2], &self.volume, &self.lines)?;
        self.state.flux = self.prescribed_fluxes(wind, self.time + dt)?;
        Ok(())
    }
}
