//! `pilaster compare`.

use super::answer::Question;
use super::experiment;
use super::figures;
use super::sweep::{self, Point, Sweep};
use crate::options::{Common, Weights};
use crate::print;
use crate::table::Table;
use pilaster::{Context, Error, Result, Timing};
use pilaster_apps::linear::{ALL_SOLVERS, Solution, SolverConfig, higher_order};
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// Solvers to compare, built-in or files, besides --solver [default: all built-in ones that serve the orders]
    #[arg(value_name = "SOLVER")]
    solvers: Vec<PathBuf>,

    #[command(flatten)]
    common: Common,

    #[command(flatten)]
    weights: Weights,

    /// Repeat for each value of mesh, dt, layers, order, orography or a solver file's key, such as multigrid.weight=0.7,0.9; may be repeated
    #[arg(long, value_name = "KEY=A,B", value_parser = Sweep::parse)]
    sweep: Vec<Sweep>,

    /// In a sweep of meshes, take --dt for the first and scale it with the width of the columns
    #[arg(long)]
    fixed_courant: bool,

    /// In a sweep of meshes, take --layers for the first and scale their thickness with the width of the columns
    #[arg(long)]
    fixed_aspect: bool,

    /// Run the paper's experiment in place of one solve: steps of the baroclinic wave
    #[arg(long, conflicts_with_all = ["tau_u", "tau_rho", "tau_theta"])]
    paper: bool,

    /// Solve for a smooth solution that is known, and give its errors
    #[arg(long, conflicts_with = "paper")]
    manufactured: bool,

    /// The steps of the paper's experiment
    #[arg(long, value_name = "N", default_value_t = 12, requires = "paper", value_parser = clap::value_parser!(u64).range(1..))]
    steps: u64,

    /// Write the table and the residuals as CSV, and plots as SVG, to this folder
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
}

/// One row to be: a solver at one point of the sweeps.
struct Job {
    name: String,
    point: Point,
    config: SolverConfig,
}

impl Arguments {
    /// All the jobs, checked before any is run.
    fn jobs(&self, context: &Context) -> Result<Vec<Job>> {
        let mut names: Vec<PathBuf> =
            self.common.solver.iter().chain(&self.solvers).cloned().collect();
        let points = sweep::points(&self.common, &self.sweep)?;
        if names.is_empty() {
            names = match points.iter().all(|point| point.common.grid.order.is_lowest()) {
                true => ALL_SOLVERS.iter().map(|(name, _)| name.into()).collect(),
                false => higher_order::SOLVERS.map(PathBuf::from).into(),
            };
        }
        let (mut jobs, mut first_columns) = (Vec::new(), None);
        for mut point in points {
            let configs = names
                .iter()
                .map(|name| point.common.load_solver(name, &point.changes))
                .collect::<Result<Vec<_>>>()?;
            let size = |it: &&SolverConfig| match point.common.grid.order {
                order if order.is_lowest() => it.fields() as u64,
                order => higher_order::fields(order, it) as u64,
            };
            let largest = configs.iter().max_by_key(size).expect("there is a solver");
            let columns = point.common.surface(context, largest)?.columns() as f64;
            let width = (*first_columns.get_or_insert(columns) / columns).sqrt();
            if self.fixed_courant {
                point.common.grid.dt = Some(point.common.grid.dt() * width);
            }
            if self.fixed_aspect {
                let layers = point.common.grid.vertical_grid()?.layers() as f64;
                point.common.grid.layers = Some((layers / width).round().max(1.0) as usize);
                point.common.surface(context, largest)?;
            }
            jobs.extend(names.iter().zip(configs).map(|(name, config)| Job {
                name: name.display().to_string(),
                point: point.clone(),
                config,
            }));
        }
        Ok(jobs)
    }
}

/// A solve's seconds in the operator, the smoother, the pressure solve, vector updates with sums, and the rest.
fn split(timings: &[Timing]) -> [f64; 5] {
    let mut parts = [0.0; 5];
    for Timing { path, own_seconds, .. } in
        timings.iter().filter(|timing| timing.path[0] == "solve")
    {
        let own = path.iter().rev().find(|name| !["halo exchange", "collectives"].contains(name));
        let part = ["operator", "smoother", "", "vector updates and sums"]
            .iter()
            .position(|name| Some(name) == own);
        parts[if path.contains(&"pressure solve") { 2 } else { part.unwrap_or(4) }] += own_seconds;
    }
    parts
}

fn solve(
    context: &Context,
    Job { name, point, config }: &Job,
    arguments: &Arguments,
) -> Result<Value> {
    let ((surface, mesh), grid) = (point.common.build_mesh(context, config)?, &point.common.grid);
    let (cells, unknowns, label) =
        (mesh.cells(), grid.order.unknowns(&mesh), format!("{name}{}", point.label));
    let (implicit, is_manufactured) =
        (arguments.weights.implicit(grid.dt()), arguments.manufactured);
    let solution = Question { grid, surface: &surface, implicit, is_manufactured }
        .solve(mesh, config, &label)?;
    let Solution { report, solve_seconds, .. } = &solution;
    print::note(
        context,
        format_args!("{label} {} after {} iterations", report.stop, report.iterations()),
    );
    let each = |seconds: f64| 1e3 * seconds / report.iterations().max(1) as f64;
    let [operator, smoother, coarse, sums, other] = split(&solution.timings).map(each);
    let mut row = json!({
        "label": label,
        "solver": name,
        "mesh": point.common.grid.mesh_name().display().to_string(),
        "cells": cells,
        "dt": point.common.grid.dt(),
        "converged": report.converged(),
        "iterations": report.iterations(),
        "true_residual": solution.true_residual,
        "setup_seconds": solution.setup_seconds,
        "solve_seconds": solve_seconds,
        "iteration_ms": each(*solve_seconds),
        "operator_ms": operator,
        "smoother_ms": smoother,
        "coarse_ms": coarse,
        "sums_ms": sums,
        "other_ms": other,
        "checksum": solution.increment.checksum,
        "residuals": report.residuals,
        "seconds": report.seconds,
        "order": grid.order.both(),
        "unknowns": unknowns,
    });
    if let Some([exner, wind]) = solution.increment.errors {
        (row["exner_error"], row["wind_error"]) = (exner.into(), wind.into());
    }
    Ok(row)
}

const COLUMNS: [(&str, &str, usize); 11] = [
    ("solver", "label", 0),
    ("converged", "converged", 0),
    ("iterations", "iterations", 0),
    ("set-up s", "setup_seconds", 3),
    ("solve s", "solve_seconds", 3),
    ("ms/iteration", "iteration_ms", 1),
    ("operator", "operator_ms", 1),
    ("smoother", "smoother_ms", 1),
    ("coarse", "coarse_ms", 1),
    ("sums", "sums_ms", 1),
    ("other", "other_ms", 1),
];

const ERRORS: [(&str, &str, usize); 2] =
    [("error of Π′", "exner_error", 10), ("of the wind", "wind_error", 10)];

pub fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    arguments.common.start_threads(context)?;
    let jobs = arguments.jobs(context)?;
    let folder = arguments.output.as_deref().filter(|_| context.is_root());
    if let Some(folder) = &arguments.output {
        let meshes = jobs.iter().flat_map(|job| &job.point.common.grid.mesh);
        let names = [&["compare.csv"][..], &figures::NAMES].concat();
        arguments
            .common
            .inputs()
            .and(&arguments.solvers)
            .and(meshes)
            .check_folder(context, folder, &names)?;
    }
    print::note(context, print::layout(context));

    let mut table = Table::default();
    for job in &jobs {
        table.0.push(if arguments.paper {
            experiment::run(context, &job.name, &job.point, arguments.steps)?
        } else {
            solve(context, job, arguments)?
        });
        // After each solve, so that an interrupted sweep keeps its rows.
        if let Some(folder) = folder {
            table.write_csv(&folder.join("compare.csv"))?;
            if !arguments.paper {
                figures::residuals(folder, &table)?;
            }
            figures::sweeps(
                folder,
                jobs.iter().map(|job| (&job.name[..], &job.point)).zip(&table.0),
            )?;
        }
    }
    match arguments.common.json {
        true => print::result(
            context,
            json!({ "ranks": context.ranks(), "threads": context.threads(), "simd": pilaster::instruction_set(), "rows": table.0 }),
        )?,
        false if arguments.paper => print::result(context, table.text(&experiment::COLUMNS))?,
        false if arguments.manufactured => {
            print::result(context, table.text(&[&COLUMNS[..5], &ERRORS].concat()))?
        }
        false => print::result(context, table.text(&COLUMNS))?,
    }
    let residual = |row: &Value| {
        row["residuals"].as_array().and_then(|list| list.last()?.as_f64()).unwrap_or(f64::NAN)
    };
    let failed = table.0.iter().filter(|row| row["converged"] == false);
    let failed: Vec<_> = failed
        .map(|row| {
            format!(
                "{} (residual {:.3e})",
                row["label"].as_str().unwrap_or_default(),
                residual(row)
            )
        })
        .collect();
    if failed.is_empty() {
        Ok(())
    } else {
        Err(Error::Failed(format!("no convergence for {}", failed.join(", "))))
    }
}
