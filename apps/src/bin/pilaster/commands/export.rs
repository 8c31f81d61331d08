//! `pilaster export`.

use crate::options::{Common, Weights};
use crate::print;
use clap::ValueEnum;
use pilaster::sparse::SparseMatrix;
use pilaster::{Context, Mesh, Result, files, require, sparse};
use pilaster_apps::linear::Assembled;
use pilaster_apps::{memory, spec};
use serde_json::json;
use std::path::{Path, PathBuf};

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
    common: Common,

    #[command(flatten)]
    weights: Weights,

    /// The folder for SYSTEM.mtx, SYSTEM-rhs.mtx and SYSTEM-index.csv
    #[arg(long, value_name = "DIR")]
    output: PathBuf,
}

impl System {
    fn name(self) -> String {
        self.to_possible_value().unwrap_or_default().get_name().into()
    }

    fn files(self) -> [String; 3] {
        [".mtx", "-rhs.mtx", "-index.csv"].map(|ending| self.name() + ending)
    }

    /// The names of its blocks.
    fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Mixed => &["side_flux", "vertical_flux", "exner"],
            Self::Pressure => &["exner"],
            Self::Trace => &["side_trace", "vertical_trace"],
        }
    }
}

fn write_index(path: &Path, matrix: &SparseMatrix, fields: &[&str]) -> Result<()> {
    files::write_atomically(path, |file| {
        writeln!(file, "row,field,face,side,k")?;
        (0..matrix.size()).map(|row| (row + 1, matrix.unknown(row))).try_for_each(|(row, it)| {
            let side = it.side.map_or("", |side| ["west", "east", "south", "north"][side as usize]);
            writeln!(file, "{row},{},{},{side},{}", fields[it.field], it.column, it.k)
        })
    })
}

pub fn run(
    context: &Context,
    Arguments { systems, common, weights, output }: &Arguments,
) -> Result<()> {
    require!(context.ranks() == 1, "export runs on one rank: start it without mpirun");
    common.start_threads(context)?;
    if common.solver.is_some() || common.tol.is_some() || common.max_iterations.is_some() {
        print::note(context, "note: the systems are the same for every solver and tolerance");
    }
    let systems = if systems.is_empty() { System::value_variants() } else { systems };
    let (grid, levels) = (&common.grid, common.grid.vertical_grid()?);
    let surface = spec::checked_surface(grid.mesh_name(), |columns| {
        memory::check(context, columns, levels.layers(), memory::PROBLEM_FIELDS + Assembled::FIELDS)
    })?;
    for names in systems.iter().map(|system| system.files()) {
        common.inputs().check_folder(context, output, &names.each_ref().map(String::as_str))?;
    }
    let mesh = Mesh::new(context, &surface, &levels)?;
    let problem = grid.problem(&surface, mesh, weights.implicit(grid.dt()))?;
    let mut written = Vec::new();
    for system in systems {
        let Assembled { matrix, rhs, .. } = match system {
            System::Mixed => Assembled::mixed(&problem),
            System::Pressure => Assembled::pressure(&problem),
            System::Trace => Assembled::trace(&problem),
        }?;
        let [matrix_path, rhs_path, index_path] = system.files().map(|name| output.join(name));
        matrix.write(&matrix_path)?;
        sparse::write_vector(&rhs_path, &rhs)?;
        write_index(&index_path, &matrix, system.fields())?;
        let (path, size, entries) = (matrix_path.display(), matrix.size(), matrix.entries());
        written.push(json!({ "system": system.name(), "matrix": path.to_string(), "rows": size, "entries": entries }));
        if !common.json {
            print::result(context, format_args!("{path}: {size} rows, {entries} entries"))?;
        }
    }
    if common.json { print::result(context, json!({ "systems": written })) } else { Ok(()) }
}
