//! What a run leaves in its output folder: a log, states and pictures.

use crate::options::prepare_folder;
use crate::plots::atlas::Atlas;
use pilaster::{Result, files};
use pilaster_apps::model::{Diagnostics, Model, StepReport};
use std::path::{Path, PathBuf};

const HEADER: &str = "step,seconds,mass,mass_drift,energy,courant,iterations,min_surface_pressure,max_surface_pressure,max_wind\n";

pub struct Recorder {
    folder: PathBuf,
    /// Only on rank 0.
    atlas: Option<Atlas>,
    log: String,
}

impl Recorder {
    /// After a restart, the log keeps its rows up to the restart's step.
    pub fn new(folder: &Path, model: &Model) -> Result<Self> {
        let (root, mut log) = (model.mesh().context().is_root(), HEADER.to_owned());
        if root {
            prepare_folder(folder, "log.csv")?;
            let earlier = |row: &&str| {
                row.split(',')
                    .next()
                    .and_then(|step| step.parse::<u64>().ok())
                    .is_some_and(|step| step <= model.steps())
            };
            let old = std::fs::read_to_string(folder.join("log.csv"))
                .ok()
                .filter(|_| model.steps() > 0)
                .unwrap_or_default();
            log.extend(old.lines().filter(earlier).flat_map(|row| [row, "\n"]));
        }
        Ok(Self { folder: folder.into(), atlas: root.then(|| Atlas::new(model.surface())), log })
    }

    pub fn log(&mut self, model: &Model, step: &StepReport, now: &Diagnostics) {
        let Diagnostics {
            mass,
            mass_drift,
            energy,
            min_surface_pressure: low,
            max_surface_pressure: high,
            max_wind,
            ..
        } = now;
        self.log += &format!(
            "{},{},{mass:e},{mass_drift:e},{energy:e},{},{},{low},{high},{max_wind}\n",
            model.steps(),
            model.time(),
            step.courant,
            step.iterations
        );
    }

    pub fn write_log(&self) -> Result<()> {
        self.atlas.iter().try_for_each(|_| {
            files::write_atomically(&self.folder.join("log.csv"), |file| {
                file.write_all(self.log.as_bytes())
            })
        })
    }

    pub fn write_state(&self, model: &Model) -> Result<()> {
        model.write_output(&self.folder.join(format!("state-{:06}.nc", model.steps())))?;
        Atlas::draw(self.atlas.as_ref(), model, &self.folder)?;
        self.write_log()
    }
}
