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

    /// The folder for SYSTEM.mtx, SYSTEM-rhs.mtx and SYSTEM-index.csv, and for mixed-weights.mtx and mixed-lumped.mtx
    #[arg(long, value_name = "DIR")]
    output: PathBuf,
}

impl System {
    fn name(self) -> String {
        self.to_possible_value().unwrap_or_default().get_name().into()
    }

    fn files(self) -> Vec<String> {
        let endings = [".mtx", "-rhs.mtx", "-index.csv", "-weights.mtx", "-lumped.mtx"];
        let count = if matches!(self, Self::Mixed) { 5 } else { 3 };
        endings[..count].iter().map(|ending| self.name() + ending).collect()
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
        common.inputs().check_folder(
            context,
            output,
            &Vec::from_iter(names.iter().map(String::as_str)),
        )?;
    }
    let mesh = Mesh::new(context, &surface, &levels)?;
    let problem = grid.problem(&surface, mesh, weights.implicit(grid.dt()))?;
    let mut written = Vec::new();
    for system in systems {
        let assembled = match system {
            System::Mixed => Assembled::mixed(&problem),
            System::Pressure => Assembled::pressure(&problem),
            System::Trace => Assembled::trace(&problem),
        }?;
        let Assembled { matrix, rhs, .. } = &assembled;
        let paths = Vec::from_iter(system.files().iter().map(|name| output.join(name)));
        matrix.write(&paths[0])?;
        sparse::write_vector(&paths[1], rhs)?;
        write_index(&paths[2], matrix, system.fields())?;
        if let System::Mixed = system {
            for (path, values) in paths[3..].iter().zip(assembled.scalings(&problem)?) {
                sparse::write_vector(path, &values)?;
            }
        }
        let (path, size, entries) = (paths[0].display(), matrix.size(), matrix.entries());
        written.push(json!({ "system": system.name(), "matrix": path.to_string(), "rows": size, "entries": entries }));
        if !common.json {
            print::result(context, format_args!("{path}: {size} rows, {entries} entries"))?;
        }
    }
    if common.json { print::result(context, json!({ "systems": written })) } else { Ok(()) }
}
