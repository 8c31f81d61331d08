//! `pilaster compare`.

use super::experiment;
use super::sweep::{self, Point, Sweep};
use crate::options::{Common, Weights};
use crate::plots::chart::{self, Series};
use crate::print;
use crate::table::Table;
use pilaster::{Context, Error, Result, Timing, Vector};
use pilaster_apps::linear::{ALL_SOLVERS, Solution, SolverConfig};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// Solvers to compare, built-in or files, besides --solver [default: all built-in ones]
    #[arg(value_name = "SOLVER")]
    solvers: Vec<PathBuf>,

    #[command(flatten)]
    common: Common,

    #[command(flatten)]
    weights: Weights,

    /// Repeat for each value of mesh, dt, layers, orography or a solver file's key, such as multigrid.weight=0.7,0.9; may be repeated
    #[arg(long, value_name = "KEY=A,B", value_parser = Sweep::parse)]
    sweep: Vec<Sweep>,

    /// In a sweep of meshes, take --dt for the first and scale it with the width of the columns
    #[arg(long)]
    fixed_courant: bool,

    /// Run the paper's experiment in place of one solve: steps of the baroclinic wave
    #[arg(long, conflicts_with_all = ["tau_u", "tau_rho", "tau_theta"])]
    paper: bool,

    /// The steps of that experiment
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
        if names.is_empty() {
            names = ALL_SOLVERS.iter().map(|(name, _)| name.into()).collect();
        }
        let (mut jobs, mut first_columns) = (Vec::new(), None);
        for mut point in sweep::points(&self.common, &self.sweep)? {
            let configs = names
                .iter()
                .map(|name| point.common.load_solver(name, &point.changes))
                .collect::<Result<Vec<_>>>()?;
            let largest = configs
                .iter()
                .max_by(|a, b| a.fields().total_cmp(&b.fields()))
                .expect("there is a solver");
            let columns = point.common.surface(context, largest)?.columns() as f64;
            if self.fixed_courant {
                point.common.grid.dt = Some(
                    point.common.grid.dt()
                        * (*first_columns.get_or_insert(columns) / columns).sqrt(),
                );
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

fn solve(context: &Context, Job { name, point, config }: &Job, weights: &Weights) -> Result<Value> {
    let (surface, mesh) = point.common.build_mesh(context, config)?;
    let problem =
        point.common.grid.problem(&surface, mesh, weights.implicit(point.common.grid.dt()))?;
    let label = format!("{name}{}", point.label);
    let (bar, monitor) = print::residual_bar(context, &label, config.outer.tolerance);
    let solution = problem.solve(config, monitor);
    bar.finish_and_clear();
    let Solution { report, solve_seconds, .. } = &solution;
    print::note(
        context,
        format_args!("{label} {} after {} iterations", report.stop, report.iterations()),
    );
    let each = |seconds: f64| 1e3 * seconds / report.iterations().max(1) as f64;
    let [operator, smoother, coarse, sums, other] = split(&solution.timings).map(each);
    Ok(json!({
        "label": label,
        "solver": name,
        "mesh": point.common.grid.mesh_name().display().to_string(),
        "cells": problem.geometry.mesh.cells(),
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
        "checksum": format!("{:016x}", solution.increment.checksum()),
        "residuals": report.residuals,
        "seconds": report.seconds,
    }))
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

fn write_residuals(folder: &Path, table: &Table) -> Result<()> {
    let (mut history, mut by_iteration, mut by_time) = (Table::default(), Vec::new(), Vec::new());
    for row in &table.0 {
        let list = |key: &str| {
            row[key]
                .as_array()
                .into_iter()
                .flatten()
                .map(|value| value.as_f64().unwrap_or(f64::NAN))
        };
        let steps: Vec<_> = [(0.0, 1.0)]
            .into_iter()
            .chain(list("seconds").zip(list("residuals")))
            .zip(0u32..)
            .collect();
        let name = row["label"].as_str().unwrap_or_default();
        history.0.extend(steps.iter().map(|((seconds, residual), i)| json!({ "label": name, "iteration": i, "seconds": seconds, "residual": residual })));
        by_iteration.push(Series {
            name: name.into(),
            points: steps.iter().map(|(point, i)| (f64::from(*i), point.1)).collect(),
        });
        by_time
            .push(Series { name: name.into(), points: steps.iter().map(|step| step.0).collect() });
    }
    history.write_csv(&folder.join("residuals.csv"))?;
    chart::residuals(&folder.join("residual-by-iteration.svg"), "iteration", &by_iteration)?;
    chart::residuals(&folder.join("residual-by-time.svg"), "seconds", &by_time)
}

pub fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    arguments.common.start_threads(context)?;
    let jobs = arguments.jobs(context)?;
    let folder = arguments.output.as_deref().filter(|_| context.is_root());
    if let Some(folder) = &arguments.output {
        let meshes = jobs.iter().flat_map(|job| &job.point.common.grid.mesh);
        let names =
            ["compare.csv", "residuals.csv", "residual-by-iteration.svg", "residual-by-time.svg"];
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
            solve(context, job, &arguments.weights)?
        });
        // After each solve, so that an interrupted sweep keeps its rows.
        if let Some(folder) = folder {
            table.write_csv(&folder.join("compare.csv"))?;
            if !arguments.paper {
                write_residuals(folder, &table)?;
            }
        }
    }
    match arguments.common.json {
        true => print::result(
            context,
            json!({ "ranks": context.ranks(), "threads": context.threads(), "simd": pilaster::instruction_set(), "rows": table.0 }),
        )?,
        false => print::result(
            context,
            table.text(if arguments.paper { &experiment::COLUMNS } else { &COLUMNS }),
        )?,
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
