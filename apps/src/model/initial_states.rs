//! The initial states of the standard test cases.

use super::prescribed::Prescribed;
use super::{Air, InitialState, Place};
use crate::input::orography::angle_from;
use pilaster::{Domain, Result, Vec3, math, require};
use pilaster_kernels::atmospheres::{baroclinic_wind, baroclinic_with_stratosphere};
use pilaster_kernels::constants::*;
use pilaster_kernels::geometry::radius;
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

/// The buoyancy frequency of both gravity waves, squared.
const N_SQUARED: f64 = 1e-4;

/// An initial state that a case file can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StandardState {
    /// The balanced jets of Ullrich et al. (2014), with their trigger at 20° E, 40° N.
    BaroclinicWave,
    /// The same without the trigger.
    BaroclinicSteady,
    /// Skamarock and Klemp (1994), on a plane. It starts at x = −60 km, and drifts to 0 in 3000 s.
    GravityWave,
    /// Straka et al. (1993), on a plane, at x = 0.
    DensityCurrent,
    /// The gravity wave on a small planet of Ullrich et al. (2012).
    #[serde(rename = "dcmip-3-1")]
    Dcmip31,
    /// An isothermal atmosphere at 275 K and at rest, on any mesh.
    Rest,
    /// Air at rest that cools by 6.5 K a kilometre from 300 K (Ullrich et al., 2012).
    #[serde(rename = "dcmip-2-0-0")]
    Dcmip200,
    /// 10 m/s in air of constant buoyancy frequency, on a plane (Schär et al., 2002).
    SchaerMountain,
    /// Isothermal air that turns with 20 m/s at the equator: test 5 of Jablonowski et al. (2008).
    MountainWave,
    /// No dynamics: tracers turn as a solid body, once a second.
    SolidBodyTracers,
    /// No dynamics: the flow of Nair and Lauritzen (2010) deforms tracers, and restores them each second.
    DeformationalTracers,
}

impl StandardState {
    pub(super) fn prescribed_wind(self) -> Option<Prescribed> {
        match self {
            Self::SolidBodyTracers => Some(Prescribed::SolidBody),
            Self::DeformationalTracers => Some(Prescribed::Deformational),
            _ => None,
        }
    }

    pub(super) fn check_on(self, domain: Domain) -> Result<()> {
        let planar = matches!(domain, Domain::Plane { .. });
        let wants_plane =
            matches!(self, Self::GravityWave | Self::DensityCurrent | Self::SchaerMountain);
        require!(
            matches!(self, Self::Rest | Self::Dcmip200) || planar == wants_plane,
            "this initial state needs a {} mesh",
            if wants_plane { "planar" } else { "spherical" }
        );
        Ok(())
    }
}

/// Air of constant buoyancy frequency, over this air at the ground.
fn stratified(ground: Air, height: f64) -> Air {
    let rise = math::exp(N_SQUARED * height / GRAVITY);
    Air {
        theta: ground.theta * rise,
        exner: ground.exner
            + GRAVITY * GRAVITY / (HEAT_CAPACITY * N_SQUARED * ground.theta) * (1.0 / rise - 1.0),
    }
}

/// The wind of the stream function −½ d₀ (1 − 3ζ² + 2ζ³) cos⁴(πd / 2d₀) that starts the baroclinic wave.
fn trigger(position: Vec3, height: f64) -> [f64; 2] {
    // Most places are too high, or beyond the latitudes from 30° to 50°, which is quick to see.
    let zeta = height / 15e3;
    if zeta >= 1.0 || !(0.5..0.77).contains(&position[2]) {
        return [0.0; 2];
    }
    let distance = angle_from(position, 20.0, 40.0);
    if distance >= 1.0 / 6.0 || distance == 0.0 {
        return [0.0; 2];
    }
    let phase = 3.0 * PI * distance;
    let slope = PI
        * (1.0 - 3.0 * zeta * zeta + 2.0 * zeta.powi(3))
        * math::cos(phase).powi(3)
        * math::sin(phase);
    let centre = Vec3::from_lon_lat(20f64.to_radians(), 40f64.to_radians());
    let [east, north, _] = pilaster_kernels::dynamics::wind::compass(Domain::EARTH, position);
    [centre.dot(north), -centre.dot(east)].map(|part| slope * part / math::sin(distance))
}

/// Under a lid above 60 km the published state grows too cold for any likely layers to resolve its
/// pressure, so there it warms again from 30 km up.
fn stratosphere(top: f64) -> f64 {
    if top > 60e3 { 30e3 } else { f64::INFINITY }
}

/// The angular velocity of the mountain wave's air, and a place's distance from the axis. The published wind is
/// the same at all heights. In a deep atmosphere only that of a solid body is in balance.
fn turning(Place { position, height, domain, .. }: Place) -> (f64, f64) {
    (20.0 / radius(domain, 0.0), radius(domain, height) * math::hypot(position[0], position[1]))
}

impl InitialState for StandardState {
    fn air(&self, place @ Place { position, height, .. }: Place) -> Air {
        match self {
            Self::BaroclinicWave | Self::BaroclinicSteady => {
                baroclinic_with_stratosphere(position, height, stratosphere(place.top)).0
            }
            Self::GravityWave => stratified(Air { theta: 300.0, exner: 1.0 }, height),
            Self::DensityCurrent => {
                Air { theta: 300.0, exner: 1.0 - GRAVITY * height / (HEAT_CAPACITY * 300.0) }
            }
            Self::Dcmip31 => {
                let (limit, energy) = (
                    GRAVITY * GRAVITY / (N_SQUARED * HEAT_CAPACITY),
                    -800.0 * position[2] * position[2],
                );
                let temperature = limit
                    + (300.0 - limit) * math::exp(-N_SQUARED * energy / (4.0 * GRAVITY * GRAVITY));
                let log_pressure =
                    energy / (4.0 * limit * GAS_CONSTANT) + math::ln(temperature / 300.0) / KAPPA;
                stratified(Air::new(temperature, log_pressure), height)
            }
            Self::Dcmip200 => {
                let temperature = 300.0 - 6.5e-3 * height;
                Air::new(
                    temperature,
                    GRAVITY / (GAS_CONSTANT * 6.5e-3) * math::ln(temperature / 300.0),
                )
            }
            Self::SchaerMountain => stratified(Air { theta: 288.0, exner: 1.0 }, height),
            Self::MountainWave => {
                let (rate, arm) = turning(place);
                let energy = (0.5 * rate + ROTATION_RATE) * rate * arm * arm - GRAVITY * height;
                Air::new(288.0, math::ln(0.93) + energy / (GAS_CONSTANT * 288.0))
            }
            Self::Rest | Self::SolidBodyTracers | Self::DeformationalTracers => {
                Air::isothermal(275.0, height)
            }
        }
    }

    fn wind(&self, place @ Place { position, height, .. }: Place) -> [f64; 2] {
        match self {
            Self::BaroclinicWave => {
                let [u, v] = trigger(position, height);
                [baroclinic_wind(position, height, stratosphere(place.top)) + u, v]
            }
            Self::BaroclinicSteady => {
                [baroclinic_wind(position, height, stratosphere(place.top)), 0.0]
            }
            Self::GravityWave => [20.0, 0.0],
            Self::Dcmip31 => [20.0 * math::hypot(position[0], position[1]), 0.0],
            Self::SchaerMountain => [10.0, 0.0],
            Self::MountainWave => [turning(place).0 * turning(place).1, 0.0],
            _ => [0.0; 2],
        }
    }

    fn warming(&self, place: Place) -> f64 {
        let Place { position, height, top, domain, .. } = place;
        let east_of = |x: f64| domain.displacement(Vec3([x, 0.0, 0.0]), position)[0];
        let bump = |distance: f64| math::sin(PI * height / top) / (1.0 + (distance / 5e3).powi(2));
        match (self, domain) {
            (Self::GravityWave, _) => 0.01 * bump(east_of(-60e3)),
            (Self::Dcmip31, Domain::Sphere { radius }) => {
                bump(radius * angle_from(position, 120.0, 0.0))
            }
            (Self::DensityCurrent, _) => {
                let reach = math::hypot(east_of(0.0) / 4e3, (height - 3e3) / 2e3);
                if reach < 1.0 {
                    -7.5 * (1.0 + math::cos(PI * reach)) / self.air(place).exner
                } else {
                    0.0
                }
            }
            _ => 0.0,
        }
    }
}
