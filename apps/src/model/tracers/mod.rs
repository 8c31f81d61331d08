//! Tracers: mixing ratios that move with the air.

mod carry;
mod config;

pub(super) use config::is_taken;
pub use config::{Shape, TracerConfig};

use super::Model;
use config::Extent;
use pilaster::prelude::*;
use pilaster::{Error, Result, require};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

/// All that a checkpoint keeps of a tracer, beside its values.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct Origin {
    pub config: TracerConfig,
    pub initial_mass: f64,
    /// Whether `config` gives its values at time zero.
    pub is_as_described: bool,
}

/// A model's tracers, by name. Between steps, a kernel of your own can add their sources and sinks:
///
/// ```
/// use pilaster::prelude::*;
/// use pilaster_apps::model::{Case, Model, TracerConfig};
///
/// /// Turns a share of one tracer into another.
/// #[kernel(unknowns)]
/// fn decay(parent: ReadWrite<W3>, daughter: Inc<W3>, share: f64) {
///     daughter += share * parent;
///     parent -= share * parent;
/// }
///
/// let mut case = Case::load("baroclinic-wave".as_ref())?;
/// case.mesh = "C2".into();
/// case.tracers = vec![TracerConfig::uniform("radon", 1.0), TracerConfig::uniform("lead", 0.0)];
/// let mut model = Model::new(&Context::serial(), &case)?;
/// model.start()?;
/// for _ in 0..2 {
///     model.step()?;
///     let [radon, lead] = model.tracers.several_mut(["radon", "lead"])?;
///     invoke! { decay(radon, lead, 0.5); }
/// }
/// assert_eq!(max(model.tracers.get("lead")?).run(), 0.75);
/// # Ok::<(), pilaster::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Tracers {
    pub(super) origins: Vec<Origin>,
    pub(super) ratios: Vec<Field<W3>>,
    /// Their places, by their names in lower case.
    places: HashMap<String, usize>,
}

impl Tracers {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.ratios.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ratios.is_empty()
    }

    /// Each one's description and mixing ratio.
    pub fn iter(&self) -> impl Iterator<Item = (&TracerConfig, &Field<W3>)> {
        self.origins.iter().map(|origin| &origin.config).zip(&self.ratios)
    }

    /// The same, to change the ratios.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&TracerConfig, &mut Field<W3>)> {
        self.origins.iter().map(|origin| &origin.config).zip(&mut self.ratios)
    }

    /// Names that differ only in letter case are one, as files' names are on some systems.
    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.places.get(&name.to_ascii_lowercase()).copied()
    }

    fn index(&self, name: &str) -> Result<usize> {
        self.position(name).ok_or_else(|| {
            let names: Vec<_> = self.iter().map(|(config, _)| config.name.as_str()).collect();
            Error::Input(format!("there is no tracer {name} among [{}]", names.join(", ")))
        })
    }

    /// The mixing ratio of one.
    pub fn get(&self, name: &str) -> Result<&Field<W3>> {
        Ok(&self.ratios[self.index(name)?])
    }

    /// The same, to change it.
    pub fn get_mut(&mut self, name: &str) -> Result<&mut Field<W3>> {
        self.several_mut([name]).map(|[ratio]| ratio)
    }

    /// Those of several, for a kernel that couples them.
    pub fn several_mut<const N: usize>(&mut self, names: [&str; N]) -> Result<[&mut Field<W3>; N]> {
        let mut indices = [0; N];
        for (index, name) in indices.iter_mut().zip(names) {
            *index = self.index(name)?;
        }
        let twice = |_| Error::Input(format!("a tracer is named twice in [{}]", names.join(", ")));
        self.ratios.get_disjoint_mut(indices).map_err(twice)
    }

    /// A hash of their values that goes on from another, such as the state's. With no tracers it is that one.
    pub fn checksum(&self, start: u64) -> u64 {
        self.ratios.iter().fold(start, |sum, ratio| sum.rotate_left(7) ^ ratio.checksum())
    }

    pub(super) fn push(&mut self, origin: Origin, ratio: Field<W3>) -> Result<()> {
        let name = &origin.config.name;
        origin.config.check()?;
        require!(self.position(name).is_none(), "two tracers are named {name}");
        self.places.insert(name.to_ascii_lowercase(), self.origins.len());
        self.origins.push(origin);
        self.ratios.push(ratio);
        Ok(())
    }

    /// Says which is the first that is not finite.
    pub(super) fn fault(&self) -> Option<String> {
        let (config, _) = self.iter().find(|(_, ratio)| !sum(*ratio).run().is_finite())?;
        Some(format!("the tracer `{}` holds a NaN or an infinity", config.name))
    }
}

/// A tracer in a few numbers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TracerBudget {
    /// Its name.
    pub name: String,
    /// Its least mixing ratio.
    pub min: f64,
    /// Its greatest.
    pub max: f64,
    /// The total of its ratio times the air's mass.
    pub mass: f64,
    /// That total's relative change since the tracer's start.
    pub mass_drift: f64,
    /// Its relative error, weighted by volume, if it has had no sources or sinks. The answer is known for
    /// a constant, in the solid-body wind, and after whole periods of the deformational one.
    pub l2_error: Option<f64>,
}

impl Model {
    /// Adds a tracer to a model that has been started, with its starting values now.
    pub fn add_tracer(&mut self, config: &TracerConfig) -> Result<()> {
        config.check_on(self.mesh().domain())?;
        let ratio = self.sampled(config, |position| position);
        require!(
            !config.is_bounded() || config.value == 0.0 || max_abs(&ratio).run() > 0.0,
            "the tracer {} is zero in every cell: no cell's centre lies within its x, y and z",
            config.name
        );
        self.keep_tracer(config, ratio, self.time == 0.0 || config.is_constant())
    }

    /// The same with these values, in place of those that `config` describes.
    pub fn add_tracer_field(&mut self, config: &TracerConfig, ratio: Field<W3>) -> Result<()> {
        require!(
            ratio.mesh() == self.mesh(),
            "the tracer {} is not on the model's mesh",
            config.name
        );
        self.keep_tracer(config, ratio, false)
    }

    fn keep_tracer(
        &mut self,
        config: &TracerConfig,
        ratio: Field<W3>,
        is_as_described: bool,
    ) -> Result<()> {
        require!(
            !self.initial_mass.is_nan(),
            "start the model before a tracer is added, or put it in the case"
        );
        let initial_mass = dot(&ratio, &self.cell_masses()).run();
        require!(
            initial_mass.is_finite(),
            "the tracer {} has values that are not finite, or too large",
            config.name
        );
        self.tracers.push(Origin { config: config.clone(), initial_mass, is_as_described }, ratio)
    }

    /// Starts each of the case's tracers that the model does not have yet.
    pub(super) fn add_missing_tracers(&mut self) -> Result<()> {
        for config in self.case.tracers.clone() {
            if self.tracers.position(&config.name).is_none() {
                self.add_tracer(&config)?;
            }
        }
        Ok(())
    }

    /// The mass of the air in each cell, in kg.
    pub fn cell_masses(&self) -> Field<W3> {
        let mut masses = Field::unset(self.mesh());
        invoke! { multiply(&mut masses, &self.state.air.density, &*self.volume); }
        masses
    }

    /// Each cell gets the starting value at the point that its air has come from.
    fn sampled(&self, config: &TracerConfig, source: impl Fn(Vec3) -> Vec3) -> Field<W3> {
        let (mesh, mut ratio) = (self.mesh(), Field::unset(self.mesh()));
        let extent = Extent {
            domain: mesh.domain(),
            bounds: self.surface.bounds(),
            top: mesh.levels().top(),
        };
        ratio.fill(|place| {
            let ground = match extent.domain {
                Domain::Sphere { .. } => place.axes[2],
                Domain::Plane { .. } => place.position,
            };
            config.at(source(ground), place.height, &extent)
        });
        ratio
    }

    fn tracer_error(
        &self,
        Origin { config, is_as_described, .. }: &Origin,
        ratio: &Field<W3>,
    ) -> Option<f64> {
        let back =
            self.case.initial_state.prescribed_wind().and_then(|wind| wind.way_back(self.time));
        let mut exact = match back {
            _ if !is_as_described => return None,
            Some(back) => self.sampled(config, back),
            None if config.is_constant() => self.sampled(config, |position| position),
            None => return None,
        };
        let mut weighted = Field::unset(self.mesh());
        invoke! {
            multiply(&mut weighted, &exact, &*self.volume);
            let size = dot(&weighted, &exact);
            axpy(&mut exact, -1.0, ratio);
            multiply(&mut weighted, &exact, &*self.volume);
            let error = dot(&weighted, &exact);
        }
        Some(if error == 0.0 { 0.0 } else { (error / size).sqrt() })
    }

    /// Each tracer in a few numbers.
    pub fn tracer_budgets(&self) -> Vec<TracerBudget> {
        let masses = self.cell_masses();
        let budget = |(origin, ratio): (&Origin, &Field<W3>)| {
            invoke! {
                let least = min(ratio);
                let greatest = max(ratio);
                let mass = dot(ratio, &masses);
            }
            let change = mass - origin.initial_mass;
            TracerBudget {
                name: origin.config.name.clone(),
                min: least,
                max: greatest,
                mass,
                mass_drift: if change == 0.0 { 0.0 } else { change / origin.initial_mass.abs() },
                l2_error: self.tracer_error(origin, ratio),
            }
        };
        self.tracers.origins.iter().zip(&self.tracers.ratios).map(budget).collect()
    }
}
