//! Starting from a file that has the variables of the output.

use super::{Model, Quantity};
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
    file.read_field(name, field)?;
    invoke! {
        let squares = dot(field, field);
        let low = min(field);
        let high = max(field);
    }
    require!(
        squares.is_finite() && high.max(-low) < LARGEST,
        "its {name} has values that are missing, NaN or infinite"
    );
    Ok(())
}

impl Model {
    /// Takes the state from a file on this mesh, and sets the clock to zero. Nothing is rebalanced.
    ///
    /// The file needs `theta`, `exner`, `eastward_wind` and `northward_wind`, as the output has them.
    /// Without `upward_wind` that is zero, and without `density` the equation of state gives it.
    /// The result is how far the density is from that equation, as a relative rms.
    pub fn start_from(&mut self, path: &Path) -> Result<f64> {
        let state = Input::open(path).and_then(|file| self.state_in(&file));
        let state = state.map_err(|error| error.about(path.display()))?;
        let (air, mut misfit) = (&state.air, Field::unset(self.mesh()));
        invoke! {
            diagnose_density(&mut misfit, &air.theta, &air.exner);
            axpy(&mut misfit, -1.0, &air.density);
            let error = dot(&misfit, &misfit);
            let size = dot(&air.density, &air.density);
            let mass = dot(&air.density, &*self.volume);
        }
        (self.state, self.steps, self.time, self.initial_mass) = (state, 0, 0.0, mass);
        self.initial_file = path.file_name().map(|name| name.to_string_lossy().into());
        Ok((error / size).sqrt())
    }

    fn state_in(&self, file: &Input) -> Result<State> {
        require!(
            file.attribute("pilaster_checkpoint_version").is_none(),
            "it is a checkpoint: use --restart"
        );
        file.check_mesh(self.mesh())?;
        self.check_heights(file)?;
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
