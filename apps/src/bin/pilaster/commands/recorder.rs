//! What a run leaves in its output folder: a log, states and pictures.

use super::folder::{self, LOG, Rows};
use crate::maps::lon_lat::{LonLat, USUAL_LEVELS};
use crate::outputs::{Inputs, on_root};
use crate::plots::atlas::Atlas;
use pilaster::{Context, Result, files};
use pilaster_apps::model::{Diagnostics, Model, StepReport};
use pilaster_apps::spec;
use std::path::{Path, PathBuf};

const HEADER: &str = "step,seconds,mass,mass_drift,energy,courant,iterations,min_surface_pressure,max_surface_pressure,max_wind";

/// The flags that say what goes into the folder.
#[derive(clap::Args)]
pub struct Contents {
    /// Write the state every so many steps [default: the case's interval]
    #[arg(long, value_name = "N", requires = "output", value_parser = clap::value_parser!(u64).range(1..), allow_negative_numbers = true)]
    output_every: Option<u64>,

    /// Remove another run's files from the folder
    #[arg(long)]
    overwrite: bool,

    /// The fields of each state file: theta, density, exner, surface_pressure, eastward_wind, northward_wind, upward_wind, sea_level_pressure, or a tracer [default: all]
    #[arg(long, value_name = "A,B", requires = "output", value_delimiter = ',')]
    fields: Vec<String>,

    /// Also write the state on pressure levels, on a longitude-latitude grid with this spacing
    #[arg(long, value_name = "DEGREES", requires = "output", value_parser = spec::positive, allow_hyphen_values = true)]
    lon_lat: Option<f64>,

    /// Those levels [default: 19, from 1000 to 1]
    #[arg(long, value_name = "HPA,HPA", requires = "lon_lat", value_delimiter = ',', value_parser = spec::positive)]
    pressure_levels: Vec<f64>,
}

impl Contents {
    fn fields(&self) -> Vec<&str> {
        self.fields.iter().map(String::as_str).collect()
    }
}

pub struct Recorder<'a> {
    context: Context,
    folder: PathBuf,
    contents: &'a Contents,
    atlas: Atlas,
    lon_lat: Option<LonLat>,
    /// Only on rank 0.
    rows: Rows,
}

impl<'a> Recorder<'a> {
    pub fn new(
        folder: &Path,
        contents: &'a Contents,
        model: &Model,
        is_restart: bool,
        inputs: &Inputs,
    ) -> Result<Self> {
        let context = model.mesh().context().clone();
        model.check_names(&contents.fields())?;
        let levels = if contents.pressure_levels.is_empty() {
            &USUAL_LEVELS[..]
        } else {
            &contents.pressure_levels
        };
        let lon_lat =
            contents.lon_lat.map(|degrees| LonLat::new(model, degrees, levels)).transpose()?;
        let restarted = is_restart.then(|| model.diagnose());
        let rows = on_root(&context, || {
            folder::claim(folder, model, restarted, contents.overwrite, inputs)
        })?;
        Ok(Self {
            context,
            folder: folder.into(),
            contents,
            atlas: Atlas::new(model),
            lon_lat,
            rows,
        })
    }

    /// Whether the step that has just ended is the nearest to a time of output.
    pub fn is_due(&self, model: &Model) -> bool {
        let passed = |steps: f64, interval: f64| {
            ((model.time() + steps * model.case().dt) / interval + 1e-9).floor()
        };
        match (self.contents.output_every, model.case().output.interval) {
            (Some(every), _) => model.steps().is_multiple_of(every),
            (None, interval) => interval
                .is_some_and(|it| it <= model.case().dt || passed(-0.5, it) < passed(0.5, it)),
        }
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
        let (steps, time) = (model.steps(), model.time());
        let row = format!(
            "{steps},{time},{mass:e},{mass_drift:e},{energy:e},{},{},{low},{high},{max_wind}",
            step.courant, step.iterations
        );
        // Later rows are from before a restart, and stay only while the run repeats itself.
        if self.context.is_root()
            && self.rows.insert(steps, row.clone()).is_some_and(|old| old != row)
        {
            self.rows.split_off(&(steps + 1));
        }
    }

    /// Gives the log a row for a state that no step of this run has made.
    pub fn log_start(&mut self, model: &Model) {
        let now = model.diagnose();
        if !self.rows.contains_key(&model.steps()) {
            self.log(model, &StepReport::default(), &now);
        }
    }

    pub fn write_log(&self) -> Result<()> {
        on_root(&self.context, || {
            files::write_atomically(&self.folder.join(LOG), |file| {
                writeln!(file, "{HEADER}")?;
                self.rows.values().try_for_each(|row| writeln!(file, "{row}"))
            })
        })
    }

    pub fn write_state(&self, model: &Model) -> Result<()> {
        let path = |kind: &str| self.folder.join(format!("{kind}-{:06}.nc", model.steps()));
        self.write_log()?;
        match &self.contents.fields()[..] {
            [] => model.write_output(&path("state")),
            fields => model.write_named(&path("state"), fields),
        }?;
        self.lon_lat.iter().try_for_each(|grid| grid.write(model, &path("lon-lat")))?;
        self.atlas.draw(model, &self.folder)
    }
}
