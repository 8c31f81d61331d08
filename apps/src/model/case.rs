//! Cases described as data: the contents of a case file.

use super::{StandardState, TracerConfig};
use crate::input::orography::Orography;
use crate::input::text;
use pilaster::{Domain, Mesh, Result, math, require};
use pilaster_kernels::constants::{EARTH_RADIUS, ROTATION_RATE};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// The name and the file of each built-in case.
pub const ALL_CASES: &[(&str, &str)] = &text::files!("cases": "baroclinic-wave", "baroclinic-steady", "gravity-wave", "density-current", "dcmip-3-1", "held-suarez", "solid-body-tracers", "deformational-tracers", "dcmip-2-0-0", "schaer-mountain", "mountain-wave");

/// The first six of [`ALL_CASES`].
pub const CASES: [(&str, &str); 6] = *ALL_CASES.first_chunk().unwrap();

/// What carries the air.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// [`MethodOfLines`](super::MethodOfLines), for a case file that names none.
    #[default]
    MethodOfLines,
    /// [`FifthOrder`](super::FifthOrder), which is less diffusive and quicker.
    FifthOrder,
}

/// The vertical grid.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct VerticalGrid {
    /// `uniform`, `quadratic`, `dcmip`, or a file of levels.
    pub kind: PathBuf,
    /// The number of layers. A file gives its own.
    pub layers: Option<usize>,
    /// The height of the lid, in metres. A file gives its own.
    pub top: Option<f64>,
}

/// How gravity changes with height.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Gravity {
    /// As 1/r² on a sphere.
    Deep,
    /// Not at all.
    Constant,
}

/// The planet. The default is the Earth.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Planet {
    /// The radius of a spherical mesh, in metres.
    pub radius: f64,
    /// The rate of rotation about the z axis, which on a plane is the vertical, in rad/s.
    pub rotation: f64,
    /// How gravity changes with height.
    pub gravity: Gravity,
}

impl Default for Planet {
    fn default() -> Self {
        Self { radius: EARTH_RADIUS, rotation: ROTATION_RATE, gravity: Gravity::Deep }
    }
}

/// What drives the flow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Forcing {
    /// Nothing.
    #[default]
    None,
    /// Relaxation of θ, and drag near the ground.
    HeldSuarez,
}

/// The terms beyond the Euler equations. By default there are none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PhysicsConfig {
    /// The forcing.
    pub forcing: Forcing,
    /// The diffusivity of wind and θ, in m²/s.
    pub viscosity: f64,
    /// The rate at which the vertical wind is damped at the lid, in 1/s.
    pub damping_rate: f64,
    /// The height at which that damping starts, in metres.
    pub damping_base: f64,
}

/// What is written, if there is a folder for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct OutputConfig {
    /// Simulated seconds between outputs. The first and the last state are always written.
    pub interval: Option<f64>,
    /// Where the west-to-east slice lies: degrees north, or y in metres on a plane.
    pub slice: f64,
}

/// A whole run.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Case {
    /// The initial state.
    pub initial_state: StandardState,
    /// A built-in mesh, or a UGRID file.
    pub mesh: PathBuf,
    /// The time step, in seconds. Zero leaves it to `steps_per_n`.
    #[serde(default)]
    pub dt: f64,
    /// For a prescribed wind with no `dt`: a period on the mesh Cn takes n times so many steps.
    pub steps_per_n: Option<f64>,
    /// The length of the run, in simulated seconds.
    pub duration: f64,
    /// A built-in solver, or a solver file.
    pub solver: PathBuf,
    /// The tolerance of each linear solve, in place of the solver's own.
    pub tolerance: Option<f64>,
    /// Unless there is a `tolerance`: a step's solves all stop at this share of the residual of its first.
    pub step_tolerance: Option<f64>,
    /// What carries the air.
    #[serde(default)]
    pub transport: Scheme,
    /// The ground: an [`Orography`]'s source. Without it, that is flat, or else the ground of a file that the
    /// run starts from.
    pub orography: Option<PathBuf>,
    /// Its [variable](Orography::variable).
    pub orography_variable: Option<String>,
    /// Its [units](Orography::units).
    pub orography_units: Option<String>,
    /// Its height [outside](Orography::outside) a regional grid.
    pub orography_outside: Option<f64>,
    /// Its [floor](Orography::floor).
    pub orography_floor: Option<f64>,
    /// Its [smoothing](Orography::smoothing).
    pub orography_smoothing: Option<u32>,
    /// The vertical grid.
    pub levels: VerticalGrid,
    /// The planet.
    #[serde(default)]
    pub planet: Planet,
    /// The terms beyond the Euler equations.
    #[serde(default)]
    pub physics: PhysicsConfig,
    /// What is written.
    #[serde(default)]
    pub output: OutputConfig,
    /// The tracers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tracers: Vec<TracerConfig>,
}

impl Case {
    /// A built-in case, or a case file. Files that it names are looked for beside it.
    pub fn load(name: &Path) -> Result<Self> {
        let mut case = Self::parse(&text::built_in_or_file(ALL_CASES, "case", name)?)
            .map_err(|error| error.about(name.display()))?;
        for path in case.paths_mut() {
            let beside = name.with_file_name("").join(&path);
            if beside.is_file() {
                *path = beside;
            }
        }
        Ok(case)
    }

    /// The keys that may name files.
    pub(super) fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [&mut self.mesh, &mut self.solver, &mut self.levels.kind]
            .into_iter()
            .chain(&mut self.orography)
    }

    /// Its ground, if it names one.
    pub fn ground(&self) -> Option<Orography> {
        self.orography.clone().map(|source| Orography {
            source,
            variable: self.orography_variable.clone(),
            units: self.orography_units.clone(),
            outside: self.orography_outside,
            floor: self.orography_floor,
            smoothing: self.orography_smoothing.unwrap_or(0),
        })
    }

    /// Replaces that.
    pub fn set_ground(&mut self, ground: Option<Orography>) {
        let Orography { variable, units, outside, floor, smoothing, .. } =
            ground.clone().unwrap_or_default();
        (self.orography_units, self.orography_outside) = (units, outside);
        (self.orography, self.orography_variable) = (ground.map(|it| it.source), variable);
        (self.orography_floor, self.orography_smoothing) =
            (floor, (smoothing > 0).then_some(smoothing));
    }

    /// From the text of a case file.
    pub fn parse(source: &str) -> Result<Self> {
        let case: Self = text::parse_toml(
            source,
            &["mesh", "solver", "kind", "name", "units", "orography", "orography_variable"],
            &[],
        )?;
        case.check().map(|()| case)
    }

    /// Refuses values that no run could work with.
    pub fn check(&self) -> Result<()> {
        let (physics, interval) = (self.physics, self.output.interval.unwrap_or(1.0));
        let step = match self.steps_per_n {
            Some(steps) if self.dt == 0.0 => ("steps_per_n", steps),
            _ => ("dt", self.dt),
        };
        require!(step != ("dt", 0.0), "dt is missing or zero: it must be a positive number");
        require!(
            self.steps_per_n.is_none() || self.initial_state.prescribed_wind().is_some(),
            "steps_per_n is for a prescribed wind: give dt"
        );
        for (key, value) in
            [step, ("planet.radius", self.planet.radius), ("output.interval", interval)]
        {
            require!(
                value > 0.0 && value.is_finite(),
                "{key} must be a positive number, not {value}"
            );
        }
        for (key, value) in [
            ("duration", self.duration),
            ("physics.viscosity", physics.viscosity),
            ("physics.damping_rate", physics.damping_rate),
            ("physics.damping_base", physics.damping_base),
        ] {
            require!(
                value >= 0.0 && value.is_finite(),
                "{key} must be zero or a positive number, not {value}"
            );
        }
        for (key, value) in
            [("planet.rotation", self.planet.rotation), ("output.slice", self.output.slice)]
        {
            require!(value.is_finite(), "{key} must be a finite number, not {value}");
        }
        for (key, value) in [("tolerance", self.tolerance), ("step_tolerance", self.step_tolerance)]
        {
            require!(value.is_none_or(|it| it > 0.0 && it < 1.0), "{key} must lie between 0 and 1");
        }
        require!(
            self.orography.is_some()
                || (&self.orography_variable, self.orography_floor, self.orography_smoothing)
                    == (&None, None, None)
                    && (&self.orography_units, self.orography_outside) == (&None, None),
            "a key that starts with orography_ needs an orography"
        );
        let mut names = std::collections::BTreeSet::new();
        for tracer in &self.tracers {
            tracer.check()?;
            require!(
                names.insert(tracer.name.to_lowercase()),
                "two tracers are named {}",
                tracer.name
            );
        }
        Ok(())
    }

    /// The time step on a mesh.
    pub(super) fn step_on(&self, mesh: &Mesh) -> f64 {
        match self.steps_per_n.filter(|_| self.dt == 0.0) {
            Some(steps) => 1.0 / (steps * (mesh.columns() as f64 / 6.0).sqrt()).ceil(),
            None => self.dt,
        }
    }

    pub(super) fn check_on(&self, mesh: &Mesh) -> Result<()> {
        let (spherical, top) =
            (matches!(mesh.domain(), Domain::Sphere { .. }), mesh.levels().top());
        require!(
            self.physics.forcing == Forcing::None || spherical && mesh.layers() > 1,
            "the Held–Suarez forcing needs a sphere with two layers or more"
        );
        require!(
            self.initial_state.prescribed_wind().is_none() || !mesh.has_ground(),
            "a prescribed wind needs flat ground"
        );
        require!(
            self.physics.damping_base < top,
            "physics.damping_base must lie below the lid, at {top} m"
        );
        Ok(())
    }

    /// Each layer's rate of damping, which rises as sin² from the base to the lid.
    pub(super) fn damping(&self, mesh: &Mesh, scale: f64) -> pilaster::Profile<f64> {
        let PhysicsConfig { damping_rate, damping_base, .. } = self.physics;
        pilaster::Profile::of_layers(mesh, |levels, k| {
            let depth = (levels.centre(k) - damping_base).max(0.0) / (levels.top() - damping_base);
            scale * damping_rate * math::sin(std::f64::consts::FRAC_PI_2 * depth).powi(2)
        })
    }
}
