//! A tracer as a case file describes it.

use crate::model::Quantity;
use pilaster::{Domain, Result, Vec3, math, require};
use serde::{Deserialize, Serialize};
use std::f64::consts::{PI, TAU};

/// The names that our files use for other things, besides those of the output's fields.
const TAKEN: &str = "time layer level face node corner xy mesh face_nodes node_lon node_lat node_x node_y \
    face_lon face_lat face_x face_y domain_extents side_flux vertical_flux lon lat plev temperature height \
    surface_altitude ground_corners layer_b level_b";

/// The pattern of a tracer's starting values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Shape {
    /// 1 everywhere.
    #[default]
    Uniform,
    /// Slanting bands of 0 and 1, which the seed moves and turns.
    Stripes,
    /// A Gaussian hill of 0.95 on the equator, at 270° E.
    Hill,
    /// Two of them, at 150° E and 210° E (Nair and Lauritzen, 2010).
    Hills,
    /// Slotted cylinders of 1 at those two places, on 0.1.
    Cylinders,
}

/// A tracer's name and starting values.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TracerConfig {
    /// Its variable in files: a letter, and then letters, digits and `_`.
    pub name: String,
    /// The factor of its shape.
    pub value: f64,
    /// Its pattern.
    #[serde(default)]
    pub shape: Shape,
    /// Which stripes.
    #[serde(default)]
    pub seed: u32,
    /// It starts at zero outside these degrees east, or metres on a plane.
    pub x: Option<[f64; 2]>,
    /// The same in degrees north, or metres.
    pub y: Option<[f64; 2]>,
    /// The same in metres of height.
    pub z: Option<[f64; 2]>,
    /// Its units in files. It is an amount for each kilogram of air.
    #[serde(default = "mass_ratio")]
    pub units: String,
    /// Whether it is kept from making new extremes.
    #[serde(default = "yes")]
    pub limiter: bool,
}

fn mass_ratio() -> String {
    "kg kg-1".into()
}

fn yes() -> bool {
    true
}

/// What a shape is laid out on.
pub(super) struct Extent {
    pub domain: Domain,
    pub bounds: [Vec3; 2],
    pub top: f64,
}

/// Whether one of our files has something else of this name.
pub(in crate::model) fn is_taken(name: &str) -> bool {
    let mut ours = TAKEN.split(' ').chain(Quantity::ALL.iter().map(|it| it.name));
    name.ends_with("_unknown") || ours.any(|ours| ours.eq_ignore_ascii_case(name))
}

impl TracerConfig {
    /// A tracer with one value everywhere.
    pub fn uniform(name: &str, value: f64) -> Self {
        let (name, shape, units) = (name.into(), Shape::Uniform, mass_ratio());
        Self { name, value, shape, seed: 0, x: None, y: None, z: None, units, limiter: true }
    }

    /// One of those that `run --tracers` adds. Number 0 is 1 everywhere, and the others are stripes.
    pub fn for_testing(number: u32) -> Self {
        let shape = if number == 0 { Shape::Uniform } else { Shape::Stripes };
        Self { shape, seed: number, ..Self::uniform(&format!("tracer_{number}"), 1.0) }
    }

    pub(in crate::model) fn check(&self) -> Result<()> {
        let name = &self.name;
        require!(
            name.len() <= 64
                && name.starts_with(|it: char| it.is_ascii_alphabetic())
                && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_'),
            "a tracer cannot be named \"{name}\": use a letter, and then up to 63 letters, digits and _"
        );
        require!(
            !is_taken(name),
            "a tracer cannot be named {name}: the model's files use that name"
        );
        require!(self.value.is_finite(), "the value of the tracer {name} must be a finite number");
        for (key, range) in [("x", self.x), ("y", self.y), ("z", self.z)] {
            require!(
                range.is_none_or(|[low, high]| low < high),
                "{key} of the tracer {name} must rise from its first number to its second, as in [-10, 10]"
            );
        }
        Ok(())
    }

    pub(super) fn check_on(&self, domain: Domain) -> Result<()> {
        require!(
            matches!(self.shape, Shape::Uniform | Shape::Stripes)
                || matches!(domain, Domain::Sphere { .. }),
            "the shape of the tracer {} needs a sphere",
            self.name
        );
        self.check()
    }

    pub(super) fn is_bounded(&self) -> bool {
        [self.x, self.y, self.z].iter().any(Option::is_some)
    }

    /// Whether no wind can change it.
    pub(super) fn is_constant(&self) -> bool {
        self.shape == Shape::Uniform && !self.is_bounded()
    }

    /// Its starting value over a point of the ground.
    pub(super) fn at(&self, position: Vec3, height: f64, extent: &Extent) -> f64 {
        let ([low, high], (longitude, latitude)) = (extent.bounds, position.lon_lat());
        let (x, y, shares) = match extent.domain {
            Domain::Sphere { .. } => {
                let west = self.x.map_or(0.0, |[west, _]| west).max(-360.0);
                let east = west + (longitude.to_degrees() - west).rem_euclid(360.0);
                (east, latitude.to_degrees(), [longitude / TAU, latitude / PI])
            }
            Domain::Plane { .. } => (
                position[0],
                position[1],
                [0, 1].map(|i| (position[i] - low[i]) / (high[i] - low[i])),
            ),
        };
        let is_within =
            |(range, at): (Option<[f64; 2]>, f64)| range.is_none_or(|[a, b]| a <= at && at <= b);
        if ![(self.x, x), (self.y, y), (self.z, height)].into_iter().all(is_within) {
            return 0.0;
        }
        let on_equator = |degrees: f64| Vec3::from_lon_lat(degrees.to_radians(), 0.0);
        let hill =
            |degrees| 0.95 * math::exp(-5.0 * (position - on_equator(degrees)).norm().powi(2));
        let is_in_cylinder = |degrees: f64, slot_side: f64| {
            let is_in_slot = (longitude.rem_euclid(TAU) - degrees.to_radians()).abs() < 1.0 / 12.0
                && slot_side * latitude > -5.0 / 24.0;
            position.dot(on_equator(degrees)) >= math::cos(0.5) && !is_in_slot
        };
        self.value
            * match self.shape {
                Shape::Uniform => 1.0,
                Shape::Stripes => {
                    let [along, across] =
                        [self.seed % 3, self.seed / 3 % 2].map(|it| f64::from(it + 1));
                    let phase = along * shares[0] + across * shares[1] + height / extent.top;
                    f64::from(u8::from((phase + 0.37 * f64::from(self.seed)).rem_euclid(1.0) < 0.5))
                }
                Shape::Hill => hill(270.0),
                Shape::Hills => hill(150.0) + hill(210.0),
                Shape::Cylinders if is_in_cylinder(150.0, 1.0) || is_in_cylinder(210.0, -1.0) => {
                    1.0
                }
                Shape::Cylinders => 0.1,
            }
    }
}
