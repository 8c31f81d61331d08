//! Starting from a file that has the variables of the output.

use super::tracers::is_taken;
use super::{Model, Quantity, TracerConfig};
use crate::state::{Flux, State};
use pilaster::prelude::*;
use pilaster::ugrid::Input;
use pilaster::{Error, Holds, Result, require};
use pilaster_kernels::dynamics::initial::diagnose_density;
use pilaster_kernels::dynamics::wind::from_compass;
use std::path::Path;

/// How often the fluxes are corrected towards the winds at cells' centres. Once would smooth them,
/// and many times would amplify the shortest waves.
const CORRECTIONS: usize = 4;

/// NetCDF fills what was never written with 9.97e36, and other tools mark gaps with 1e20.
const LARGEST: f64 = 1e10;
/// The same for a tracer, which may count particles.
const LARGEST_RATIO: f64 = 9e19;

/// Whether two texts are one of our units, as people spell them.
fn is_unit(theirs: &str, ours: &str) -> bool {
    let theirs = theirs.to_lowercase().replace([' ', '.', '*', '^'], "");
    let spellings: &[&str] = match ours {
        "K" => &["k", "kelvin", "degk", "deg_k", "degrees_k"],
        "m s-1" => &["ms-1", "m/s", "m/sec", "meter/second", "metre/second"],
        "kg m-3" => &["kgm-3", "kg/m3"],
        _ => &["1", "-", "none", "dimensionless"],
    };
    theirs.is_empty() || spellings.contains(&&*theirs)
}

fn read<S: Holds<f64>>(file: &Input, name: &str, field: &mut Field<S>) -> Result<()> {
    let (ours, theirs) =
        (Quantity::named(name)?.units, file.annotation(name, "units").unwrap_or_default());
    require!(is_unit(&theirs, ours), "its {name} is in \"{theirs}\", but must be in {ours}");
    read_below(LARGEST, file, name, field)
}

fn read_below<S: Holds<f64>>(
    largest: f64,
    file: &Input,
    name: &str,
    field: &mut Field<S>,
) -> Result<()> {
    file.read_field(name, field)?;
    invoke! {
        let squares = dot(field, field);
        let low = min(field);
        let high = max(field);
    }
    require!(
        squares.is_finite() && high.max(-low) < largest,
        "its {name} has values that are missing, NaN or infinite"
    );
    Ok(())
}

impl Model {
    /// Takes the state from a file on this mesh, and sets the clock to zero. Nothing is rebalanced.
    ///
    /// The file needs `theta`, `exner`, `eastward_wind` and `northward_wind`, as the output has them.
    /// Without `upward_wind` that is zero, and without `density` the equation of state gives it.
    /// Any other variable with the dimensions of `exner` is a tracer, in place of the case's of that name.
    /// The result is how far the density is from that equation, as a relative rms.
    ///
    /// A ground in the file is treated as [`restore`](Self::restore) treats it.
    pub fn start_from(&mut self, path: &Path) -> Result<f64> {
        let start = |file: Input| {
            require!(
                file.attribute("pilaster_checkpoint_version").is_none(),
                "it is a checkpoint: use --restart"
            );
            // Our own output is on flat ground, unless it shows another.
            let is_ours = file.attribute("source").is_some_and(|it| it.starts_with("Pilaster"));
            let name = path.file_name().map(|name| name.to_string_lossy().into());
            self.over_ground_of(&file, is_ours, |model| model.start_with(&file, name))
        };
        Input::open(path).and_then(start).map_err(|error| error.about(path.display()))
    }

    fn start_with(&mut self, file: &Input, name: Option<String>) -> Result<f64> {
        let (state, tracers) = (self.state_in(file)?, self.ratios_in(file)?);
        let (air, mut misfit) = (&state.air, Field::unset(self.mesh()));
        invoke! {
            diagnose_density(&mut misfit, &air.theta, &air.exner);
            axpy(&mut misfit, -1.0, &air.density);
            let error = dot(&misfit, &misfit);
            let size = dot(&air.density, &air.density);
        }
        self.state = state;
        self.begin(name)?;
        for (config, ratio) in tracers {
            self.add_tracer_field(&config, ratio)?;
        }
        self.add_missing_tracers()?;
        let is_used = self.case.initial_state.prescribed_wind().is_none();
        Ok(if is_used { (error / size).sqrt() } else { 0.0 })
    }

    fn ratios_in(&self, file: &Input) -> Result<Vec<(TracerConfig, Field<W3>)>> {
        let tracer = |name: String| {
            let described = self.case.tracers.iter().find(|it| it.name.eq_ignore_ascii_case(&name));
            let mut config =
                described.cloned().unwrap_or_else(|| TracerConfig::uniform(&name, 0.0));
            config.units = file.annotation(&name, "units").unwrap_or(config.units);
            config.check()?;
            let mut ratio = Field::zeros(self.mesh());
            read_below(LARGEST_RATIO, file, &name, &mut ratio).map(|()| (config, ratio))
        };
        file.shaped_like("exner")?.into_iter().filter(|name| !is_taken(name)).map(tracer).collect()
    }

    fn state_in(&self, file: &Input) -> Result<State> {
        let (mut state, mut wind) =
            (State::zeros(self.mesh()), <[Field<W3>; 3]>::zeros(self.mesh()));
        let State { flux, air } = &mut state;
        read(file, "theta", &mut air.theta)?;
        read(file, "exner", &mut air.exner)?;
        match file.has("density") {
            true => read(file, "density", &mut air.density)?,
            false => diagnose_density(&mut air.density, &air.theta, &air.exner).run(),
        }
        read(file, "eastward_wind", &mut wind[0])?;
        read(file, "northward_wind", &mut wind[1])?;
        if file.has("upward_wind") {
            read(file, "upward_wind", &mut wind[2])?;
        }
        invoke! { from_compass(&mut wind); }
        for _ in 0..CORRECTIONS {
            let (mut missing, mut rows) =
                (self.winds.at_centres::<f64>(flux), Flux::zeros(self.mesh()));
            invoke! { aypx(&mut missing, -1.0, &wind); }
            self.winds.add_projected(&mut rows, &missing);
            self.momentum.add_solution(flux, &rows, 0.0);
        }
        super::step::fault_in(&state).map_or(Ok(state), |fault| Err(Error::Input(fault)))
    }

    /// Refuses a file whose coordinates of height, where it has any, are not this mesh's.
    pub(super) fn check_heights(&self, file: &Input) -> Result<()> {
        let levels = self.mesh().levels();
        let centres = (0..levels.layers()).map(|k| levels.centre(k)).collect();
        for (name, ours, extra) in [("level", levels.heights().to_vec(), 1), ("layer", centres, 0)]
        {
            if !file.has(name) {
                continue;
            }
            let theirs = file.values(name)?;
            require!(
                theirs.len() == ours.len(),
                "it is from another mesh, of {} layers, not {}",
                theirs.len().saturating_sub(extra),
                levels.layers()
            );
            // A file may have been saved in single precision.
            let is_same = |(&theirs, &ours): (&f64, &f64)| {
                (theirs - ours).abs() <= 1e-12 * ours || theirs == f64::from(ours as f32)
            };
            require!(
                theirs.iter().zip(&ours).all(is_same),
                "it is from another mesh: its levels are at other heights"
            );
        }
        Ok(())
    }
}
