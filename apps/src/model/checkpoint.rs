//! Checkpoints: the whole state, in the order of the given mesh, so any layout can read it.

use super::Model;
use super::step::fault_in;
use crate::state::State;
use pilaster::prelude::*;
use pilaster::ugrid::{Input, Output};
use pilaster::{Error, Holds, Result, require};
use std::path::Path;

/// The version of the format. A change to it needs a new number, and a way to read the old.
const VERSION: u32 = 1;

/// FNV-1a over the values' bits, a word at a time. It finds damage, not tampering.
fn digest(values: &[f64]) -> String {
    let hash = values.iter().fold(0xcbf2_9ce4_8422_2325_u64, |hash, value| {
        (hash ^ value.to_bits()).wrapping_mul(0x0100_0000_01b3).rotate_left(23)
    });
    format!("{hash:016x}")
}

fn store<S: Holds<f64>>(
    file: &mut Output,
    name: &str,
    field: &Field<S>,
    units: &str,
    long_name: &str,
) -> Result<()> {
    file.attribute(&format!("{name}_digest"), &digest(&field.gather().unwrap_or_default()))?;
    file.unknowns(name, field, units, long_name)
}

fn load<S: Holds<f64>>(file: &Input, name: &str, field: &mut Field<S>) -> Result<()> {
    let values = file.values_for(name, field)?;
    require!(
        file.attribute(&format!("{name}_digest")) == Some(digest(&values)),
        "its field {name} is damaged: it does not match its digest"
    );
    field.scatter(&values)
}

fn number<N: std::str::FromStr>(file: &Input, name: &str) -> Result<N> {
    file.attribute(name)
        .and_then(|text| text.parse().ok())
        .ok_or_else(|| Error::Input(format!("its attribute {name} is missing or damaged")))
}

impl Model {
    /// Writes a checkpoint atomically: if this fails, an older one at the path is left whole.
    pub fn save(&self, path: &Path) -> Result<()> {
        let (State { flux, air }, mut file) =
            (&self.state, Output::new(&self.surface, self.mesh())?);
        file.attribute("pilaster_checkpoint_version", &VERSION.to_string())?;
        file.attribute("steps", &self.steps.to_string())?;
        file.attribute("seconds", &format!("{:e}", self.time))?;
        file.attribute("initial_mass", &format!("{:e}", self.initial_mass))?;
        store(
            &mut file,
            "side_flux",
            &flux.side,
            "m3 s-1",
            "volume flux through the west, east, south and north faces",
        )?;
        store(&mut file, "vertical_flux", &flux.vertical, "m3 s-1", "upward volume flux")?;
        store(&mut file, "density", &air.density, "kg m-3", "density")?;
        store(&mut file, "theta", &air.theta, "K", "potential temperature")?;
        store(&mut file, "exner", &air.exner, "1", "Exner pressure")?;
        file.write(path)
    }

    /// Takes the state and the clock from a checkpoint of the same mesh and levels.
    pub fn restore(&mut self, path: &Path) -> Result<()> {
        Input::open(path)
            .and_then(|file| self.restore_from(&file))
            .map_err(|error| error.about(path.display()))
    }

    fn restore_from(&mut self, file: &Input) -> Result<()> {
        require!(
            file.attribute("pilaster_checkpoint_version").is_some(),
            "it is not a checkpoint: write one with --checkpoint"
        );
        let version: u32 = number(file, "pilaster_checkpoint_version")?;
        require!(
            version == VERSION,
            "it has checkpoint format {version}, and this release reads format {VERSION}"
        );
        self.check_mesh(&file.mesh()?, &file.values("level")?)?;
        let mut state = State::zeros(self.mesh());
        load(file, "side_flux", &mut state.flux.side)?;
        load(file, "vertical_flux", &mut state.flux.vertical)?;
        load(file, "density", &mut state.air.density)?;
        load(file, "theta", &mut state.air.theta)?;
        load(file, "exner", &mut state.air.exner)?;
        fault_in(&state).map_or(Ok(()), |fault| Err(Error::Input(fault)))?;
        (self.steps, self.time, self.initial_mass) =
            (number(file, "steps")?, number(file, "seconds")?, number(file, "initial_mass")?);
        self.state = state;
        Ok(())
    }

    fn check_mesh(&self, theirs: &Surface, heights: &[f64]) -> Result<()> {
        let (ours, levels) = (&self.surface, self.mesh().levels());
        require!(
            theirs.columns() == ours.columns(),
            "it is from another mesh, of {} columns, not {}",
            theirs.columns(),
            ours.columns()
        );
        if let (Domain::Sphere { radius: theirs }, Domain::Sphere { radius: ours }) =
            (theirs.domain(), ours.domain())
        {
            require!(
                theirs == ours,
                "it is from another mesh, on a sphere of radius {theirs} m, not {ours} m"
            );
        }
        let periodic = |surface: &Surface| {
            if let Domain::Plane { periods } = surface.domain() {
                Some(periods.map(|period| period.is_some()))
            } else {
                None
            }
        };
        require!(
            periodic(theirs) == periodic(ours),
            "it is from another mesh, with other boundaries"
        );
        for face in 0..ours.columns() {
            let (ours, theirs) = (ours.chart(face).corners(), theirs.chart(face).corners());
            let same = (0..4).all(|corner| {
                (ours[corner] - theirs[corner]).norm() < 1e-6 * (ours[0] - ours[2]).norm()
            });
            require!(
                same,
                "it is from another mesh: face {face} (counted from 0) has other corners"
            );
        }
        require!(
            heights.len() == levels.layers() + 1,
            "it is from another mesh, of {} layers, not {}",
            heights.len().saturating_sub(1),
            levels.layers()
        );
        require!(
            heights
                .iter()
                .zip(levels.heights())
                .all(|(theirs, ours)| (theirs - ours).abs() <= 1e-12 * ours),
            "it is from another mesh: its levels are at other heights"
        );
        Ok(())
    }
}
