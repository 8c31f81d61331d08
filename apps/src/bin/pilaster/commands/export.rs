//! `pilaster export`.

use crate::options::{Grid, Weights, prepare_folder};
use crate::print;
use clap::ValueEnum;
use pilaster::{Context, Mesh, Result, files, require, sparse};
use pilaster_apps::linear::{Assembled, Problem};
use pilaster_apps::{memory, spec};
use std::path::PathBuf;

#[derive(Clone, Copy, ValueEnum)]
enum System {
    /// Side fluxes, vertical fluxes and pressure, with weighted rows
    Mixed,
    /// The approximate Schur complement
    Pressure,
    /// The hybridised system
    Trace,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The systems to write [default: all]
    #[arg(value_name = "SYSTEM", ignore_case = true)]
    systems: Vec<System>,

    #[command(flatten)]
    grid: Grid,

    #[command(flatten)]
    weights: Weights,

    /// The folder for SYSTEM.mtx and SYSTEM-rhs.mtx
    #[arg(long, value_name = "DIR")]
    output: PathBuf,
}

pub fn run(
    context: &Context,
    Arguments { systems, grid, weights, output }: &Arguments,
) -> Result<()> {
    require!(context.ranks() == 1, "export runs on one rank: start it without mpirun");
    let systems = if systems.is_empty() { System::value_variants() } else { systems };
    let paths = |system: &System| {
        let name = system.to_possible_value().unwrap_or_default();
        [".mtx", "-rhs.mtx"].map(|ending| output.join(format!("{}{ending}", name.get_name())))
    };
    let levels = grid.vertical_grid()?;
    let surface = spec::checked_surface(grid.mesh_name(), |columns| {
        memory::check(context, columns, levels.layers(), memory::PROBLEM_FIELDS + Assembled::FIELDS)
    })?;
    prepare_folder(output, "mixed.mtx")?;
    systems.iter().flat_map(paths).try_for_each(|path| files::check_writable(&path))?;
    let mesh = Mesh::new(context, &surface, &levels)?;
    let problem = Problem::standard(&surface, &mesh, weights.implicit(grid.dt()))?;
    for system in systems {
        let Assembled { matrix, rhs, .. } = match system {
            System::Mixed => Assembled::mixed(&problem),
            System::Pressure => Assembled::pressure(&problem),
            System::Trace => Assembled::trace(&problem),
        }?;
        let [matrix_path, rhs_path] = paths(system);
        matrix.write(&matrix_path)?;
        sparse::write_vector(&rhs_path, &rhs)?;
        let (path, size, entries) = (matrix_path.display(), matrix.size(), matrix.entries());
        print::result(context, format_args!("{path}: {size} rows, {entries} entries"))?;
    }
    Ok(())
}
