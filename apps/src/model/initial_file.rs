//! Starting from a file that has the variables of the output.

use super::tracers::is_taken;
use super::{Model, Quantity, TracerConfig};
use crate::state::{Flux, State};
use pilaster::prelude::*;
use pilaster::ugrid::Input;
use pilaster::{Error, Holds, Result, require, units};
use pilaster_kernels::dynamics::initial::diagnose_density;
use pilaster_kernels::dynamics::wind::from_compass;
use std::collections::HashMap;
use std::path::Path;

/// How often the fluxes are corrected towards the winds at cells' centres. Once would smooth them,
/// and many times would amplify the shortest waves.
const CORRECTIONS: usize = 4;

/// Some tools mark a gap with a number such as 1e20, and do not say so. A tracer may count particles, so only
/// that one can be told. Our own files have no such marks.
const LARGEST_RATIO: f64 = 9e19;

/// No air has so much of a quantity in these units. Such a value marks a gap, or is in other units.
fn largest(units: &str) -> f64 {
    match units {
        "m s-1" => 900.0,
        "1" => 20.0,
        _ => 1e10,
    }
}

/// The most by which a column's top layer has a higher pressure than its lowest.
#[kernel]
fn rise_with_height(exner: Read<W3>, rise: Max) {
    let (lowest, highest): (f64, f64) = (exner[0], exner[exner.layer_count() - 1]);
    rise.include(highest - lowest);
}

fn is_ours(file: &Input) -> bool {
    file.attribute("source").is_some_and(|it| it.starts_with("Pilaster"))
}

/// Reads a field in the output's units. One that has none is taken to be in those.
fn read<S: Holds<f64>>(file: &Input, name: &str, field: &mut Field<S>) -> Result<()> {
    let (ours, theirs) =
        (Quantity::named(name)?.units, file.annotation(name, "units").unwrap_or_default());
    let factor = if theirs.is_empty() { Some(1.0) } else { units::factor(&theirs, ours) };
    let factor = factor.ok_or_else(|| {
        Error::Input(format!("its {name} is in \"{theirs}\", but must be in {ours}"))
    })?;
    read_below(largest(ours) / factor, file, name, field)?;
    invoke! { scale(field, factor); }
    Ok(())
}

fn read_below<S: Holds<f64>>(
    largest: f64,
    file: &Input,
    name: &str,
    field: &mut Field<S>,
) -> Result<()> {
    file.read_field(name, field)?;
    invoke! {
        let total = sum(field);
        let size = max_abs(field);
    }
    require!(total.is_finite(), "its {name} has values that are missing, NaN or infinite");
    require!(
        size < largest,
        "its {name} has values that are missing, or in other units: they reach {size:.3e}"
    );
    Ok(())
}

impl Model {
    /// Takes the state from a file on this mesh, and sets the clock to zero. Nothing is rebalanced.
    ///
    /// The file needs `theta`, `exner`, `eastward_wind` and `northward_wind`, as the output has them,
    /// in any units that a factor converts.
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
            let name = path.file_name().map(|name| name.to_string_lossy().into());
            // Our own output is on flat ground, unless it shows another.
            self.over_ground_of(&file, is_ours(&file), |model| model.start_with(&file, name))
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
        let of_case: HashMap<_, _> =
            self.case.tracers.iter().map(|it| (it.name.to_ascii_lowercase(), it)).collect();
        let largest = if is_ours(file) { f64::INFINITY } else { LARGEST_RATIO };
        let tracer = |name: String| {
            let described = of_case.get(&name.to_ascii_lowercase()).copied();
            let mut config =
                described.cloned().unwrap_or_else(|| TracerConfig::uniform(&name, 0.0));
            config.units = file.annotation(&name, "units").unwrap_or(config.units);
            config.check()?;
            let mut ratio = Field::zeros(self.mesh());
            read_below(largest, file, &name, &mut ratio).map(|()| (config, ratio))
        };
        file.shaped_like("exner")?.into_iter().filter(|name| !is_taken(name)).map(tracer).collect()
    }

    fn state_in(&self, file: &Input) -> Result<State> {
        let (mut state, mut wind) =
            (State::zeros(self.mesh()), <[Field<W3>; 3]>::zeros(self.mesh()));
        let State { flux, air } = &mut state;
        read(file, "theta", &mut air.theta)?;
        read(file, "exner", &mut air.exner)?;
        require!(
            rise_with_height(&air.exner).run() <= 0.0,
            "its exner rises with height: put the ground first, or give the layers a coordinate that says which way they run"
        );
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
}
