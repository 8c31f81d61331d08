//! Checkpoints: the whole state, in the order of the given mesh, so any layout can read it.

use super::Model;
use super::step::fault_in;
use super::tracers::{Origin, Tracers};
use crate::state::State;
use pilaster::prelude::*;
use pilaster::ugrid::Input;
use pilaster::{Error, Holds, Result, require};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// The version of the format. A change to it needs a new number, and a way to read the old.
/// Version 1 has no tracers and no ground.
const VERSION: u32 = 2;

/// The variable in which a file has its mesh's ground.
const GROUND: &str = "ground_corners";

/// The attribute that lists the tracers, in TOML.
const TRACERS: &str = "pilaster_tracers";

#[derive(Deserialize, Serialize)]
struct List {
    tracers: Vec<Origin>,
}

fn load<S: Holds<f64>>(file: &Input, name: &str, field: &mut Field<S>) -> Result<()> {
    file.read_field(name, field)?;
    file.check_digest(name, field.mesh().context())
}

fn damaged(attribute: &str) -> Error {
    Error::Input(format!("its attribute {attribute} is missing or damaged"))
}

fn number<N: std::str::FromStr>(file: &Input, name: &str) -> Result<N> {
    file.attribute(name).and_then(|text| text.parse().ok()).ok_or_else(|| damaged(name))
}

impl Model {
    /// Writes a checkpoint atomically: if this fails, an older one at the path is left whole.
    pub fn save(&self, path: &Path) -> Result<()> {
        let (State { flux, air }, mut file) = (&self.state, self.new_file()?);
        file.attribute("pilaster_checkpoint_version", &VERSION.to_string())?;
        file.attribute("steps", &self.steps.to_string())?;
        file.attribute("seconds", &format!("{:e}", self.time))?;
        file.attribute("initial_mass", &format!("{:e}", self.initial_mass))?;
        let sides = "volume flux through the west, east, south and north faces";
        file.unknowns("side_flux", &flux.side, "m3 s-1", sides)?;
        file.unknowns("vertical_flux", &flux.vertical, "m3 s-1", "upward volume flux")?;
        file.unknowns("density", &air.density, "kg m-3", "density")?;
        file.unknowns("theta", &air.theta, "K", "potential temperature")?;
        file.unknowns("exner", &air.exner, "1", "Exner pressure")?;
        let list = toml::to_string(&List { tracers: self.tracers.origins.clone() });
        file.attribute(TRACERS, &list.map_err(Error::failed)?)?;
        for (tracer, ratio) in self.tracers.iter() {
            file.unknowns(&tracer.name, ratio, &tracer.units, "mixing ratio")?;
        }
        file.write(path)
    }

    /// Takes the state, the tracers and the clock from a checkpoint of the same mesh and levels. Any other
    /// tracer of the case starts now.
    ///
    /// If the checkpoint has a ground and the case names none, the model is built again on that ground, with a
    /// new [`mesh`](Self::mesh) and the case's own transport. Any other ground is refused.
    pub fn restore(&mut self, path: &Path) -> Result<()> {
        Input::open(path)
            .and_then(|file| self.restore_from(&file))
            .map_err(|error| error.about(path.display()))?;
        self.add_missing_tracers()
    }

    fn tracers_in(&self, file: &Input) -> Result<Tracers> {
        let list = file.attribute(TRACERS).and_then(|text| toml::from_str::<List>(&text).ok());
        let list = list.ok_or_else(|| damaged(TRACERS))?;
        let mut tracers = Tracers::default();
        for origin in list.tracers {
            let mut ratio = Field::zeros(self.mesh());
            load(file, &origin.config.name, &mut ratio)?;
            tracers.push(origin, ratio)?;
        }
        Ok(tracers)
    }

    fn restore_from(&mut self, file: &Input) -> Result<()> {
        require!(
            file.attribute("pilaster_checkpoint_version").is_some(),
            "it is not a checkpoint: write one with --checkpoint"
        );
        let version: u32 = number(file, "pilaster_checkpoint_version")?;
        require!(
            (1..=VERSION).contains(&version),
            "it has checkpoint format {version}, and this release reads formats 1 to {VERSION}"
        );
        if file.has(GROUND) || file.attribute(&format!("{GROUND}_digest")).is_some() {
            file.check_digest(GROUND, self.mesh().context())?;
        }
        self.over_ground_of(file, true, |model| model.load_state(file, version))
    }

    fn load_state(&mut self, file: &Input, version: u32) -> Result<()> {
        let mut state = State::zeros(self.mesh());
        load(file, "side_flux", &mut state.flux.side)?;
        load(file, "vertical_flux", &mut state.flux.vertical)?;
        load(file, "density", &mut state.air.density)?;
        load(file, "theta", &mut state.air.theta)?;
        load(file, "exner", &mut state.air.exner)?;
        let tracers = if version > 1 { self.tracers_in(file)? } else { Tracers::default() };
        fault_in(&state)
            .or_else(|| tracers.fault())
            .map_or(Ok(()), |fault| Err(Error::Input(fault)))?;
        (self.steps, self.time, self.initial_mass) =
            (number(file, "steps")?, number(file, "seconds")?, number(file, "initial_mass")?);
        (self.state, self.tracers, self.initial_file) =
            (state, tracers, file.attribute(super::settings::INITIAL_FILE));
        Ok(())
    }
}
