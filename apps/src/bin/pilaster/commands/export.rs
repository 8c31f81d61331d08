//! `pilaster export`.

use crate::options::{Common, Weights};
use crate::print;
use clap::ValueEnum;
use pilaster::sparse::SparseMatrix;
use pilaster::{Context, Mesh, Result, files, require, sparse};
use pilaster_apps::linear::Assembled;
use pilaster_apps::linear::Problem;
use pilaster_apps::linear::higher_order::{self, Order};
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
    fn fields(self, order: Order) -> &'static [&'static str] {
        match self {
            Self::Mixed if !order.is_lowest() => {
                &["side_flux", "inner_flux", "vertical_flux", "exner"]
            }
            Self::Mixed => &["side_flux", "vertical_flux", "exner"],
            Self::Pressure => &["exner"],
            Self::Trace => &["side_trace", "vertical_trace"],
        }
    }
}

fn write_index(path: &Path, matrix: &SparseMatrix, fields: &[&str], order: Order) -> Result<()> {
    files::write_atomically(path, |file| {
        writeln!(file, "row,field,face,side,k{}", if order.is_lowest() { "" } else { ",datum" })?;
        (0..matrix.size()).map(|row| (row + 1, matrix.unknown(row))).try_for_each(|(row, it)| {
            let side = it.side.map_or("", |side| ["west", "east", "south", "north"][side as usize]);
            write!(file, "{row},{},{},{side},{}", fields[it.field], it.column, it.k)?;
            if order.is_lowest() { writeln!(file) } else { writeln!(file, ",{}", it.datum) }
        })
    })
}

enum Posed {
    Lowest(Box<Problem>),
    Higher(Box<higher_order::Problem>),
}

impl Posed {
    fn assemble(&self, system: System) -> Result<Assembled> {
        match (self, system) {
            (Self::Lowest(problem), System::Mixed) => Assembled::mixed(problem),
            (Self::Lowest(problem), System::Pressure) => Assembled::pressure(problem),
            (Self::Lowest(problem), System::Trace) => Assembled::trace(problem),
            (Self::Higher(problem), System::Mixed) => problem.mixed_matrix(),
            (Self::Higher(problem), System::Pressure) => problem.pressure_matrix(),
            (Self::Higher(problem), System::Trace) => problem.trace_matrix(),
        }
    }

    fn scalings(&self, mixed: &Assembled) -> Result<[Vec<f64>; 2]> {
        match self {
            Self::Lowest(problem) => mixed.scalings(problem),
            Self::Higher(problem) => problem.scalings(mixed),
        }
    }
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
    // At a higher order each node has more unknowns in its rows.
    let (order, implicit) = (grid.order, weights.implicit(grid.dt()));
    let fields = (memory::PROBLEM_FIELDS + Assembled::FIELDS)
        * (order.lines() * order.across().max(order.up())) as f64;
    let surface = spec::checked_surface(grid.mesh_name(), |columns| {
        memory::check(context, columns, levels.layers() * order.up(), fields)
    })?;
    for names in systems.iter().map(|system| system.files()) {
        common.inputs().check_folder(
            context,
            output,
            &Vec::from_iter(names.iter().map(String::as_str)),
        )?;
    }
    let mesh = Mesh::new(context, &surface, &levels)?;
    let unknowns = order.unknowns(&mesh);
    let problem = match order.is_lowest() {
        true => Posed::Lowest(grid.problem(&surface, mesh, implicit)?.into()),
        false => Posed::Higher(grid.higher_order_problem(&surface, &mesh, implicit, false)?.into()),
    };
    let mut written = Vec::new();
    for system in systems {
        let assembled = problem.assemble(*system)?;
        let Assembled { matrix, rhs, .. } = &assembled;
        let paths = Vec::from_iter(system.files().iter().map(|name| output.join(name)));
        matrix.write(&paths[0])?;
        sparse::write_vector(&paths[1], rhs)?;
        write_index(&paths[2], matrix, system.fields(order), order)?;
        if let System::Mixed = system {
            for (path, values) in paths[3..].iter().zip(problem.scalings(&assembled)?) {
                sparse::write_vector(path, &values)?;
            }
        }
        let (path, size, entries) = (paths[0].display(), matrix.size(), matrix.entries());
        written.push(json!({ "system": system.name(), "matrix": path.to_string(), "rows": size, "entries": entries }));
        if !common.json {
            print::result(context, format_args!("{path}: {size} rows, {entries} entries"))?;
        }
    }
    let results = json!({ "systems": written, "order": order.both(), "unknowns": unknowns });
    if common.json { print::result(context, results) } else { Ok(()) }
}
