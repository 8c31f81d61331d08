//! `pilaster solve`.

use super::answer::{Answer, Question};
use crate::options::{Common, Weights};
use crate::print;
use pilaster::ugrid::Output;
use pilaster::{Context, Error, Result};
use pilaster_apps::linear::Solution;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: Common,

    #[command(flatten)]
    weights: Weights,

    /// Write the mesh and the increments of Exner pressure and density to this UGRID file
    #[arg(long, value_name = "FILE.nc")]
    output: Option<PathBuf>,
}

pub fn run(context: &Context, Arguments { common, weights, output }: &Arguments) -> Result<()> {
    common.start_threads(context)?;
    let (name, config) = (
        common.solver_name().display().to_string(),
        common.load_solver(common.solver_name(), &[])?,
    );
    output.iter().try_for_each(|path| common.inputs().check_file(context, path))?;
    let (surface, mesh) = common.build_mesh(context, &config)?;
    let levels = mesh.hierarchy().count();
    print::note(
        context,
        format_args!(
            "{}: {} columns, {} layers, {levels} multigrid levels; {}",
            common.grid.mesh_name().display(),
            mesh.columns(),
            mesh.layers(),
            print::layout(context)
        ),
    );

    let (grid, order) = (&common.grid, common.grid.order);
    let question = Question {
        grid,
        surface: &surface,
        implicit: weights.implicit(grid.dt()),
        is_manufactured: false,
    };
    let solution = question.solve(mesh, &config, &name)?;

    let Solution { increment, report, true_residual, counters, .. } = &solution;
    let Answer { checksum, means: [exner, density], .. } = increment;
    let (mesh, peak_memory) = (exner.mesh(), pilaster_apps::memory::peak(context));
    if common.json {
        print::result(
            context,
            json!({
                "solver": name,
                "cells": mesh.cells(),
                "layers": mesh.layers(),
                "order": order.both(),
                "unknowns": order.unknowns(mesh),
                "multigrid_levels": levels,
                "ranks": context.ranks(),
                "threads": context.threads(),
                "simd": pilaster::instruction_set(),
                "converged": report.converged(),
                "iterations": report.iterations(),
                "residuals": report.residuals,
                "true_residual": true_residual,
                "setup_seconds": solution.setup_seconds,
                "solve_seconds": solution.solve_seconds,
                "checksum": checksum,
                "timers": print::timings_json(&solution.timings),
                "exchanges": counters.exchanges,
                "bytes_sent": counters.bytes_sent,
                "collectives": counters.collectives,
                "peak_memory_bytes": peak_memory,
            }),
        )?;
    } else {
        let history: String = (1..)
            .zip(&report.residuals)
            .map(|(i, residual)| match residual.is_nan() && report.converged() {
                true => format!("{i:>9}  not measured\n"),
                false => format!("{i:>9}  {residual:.3e}\n"),
            })
            .collect();
        print::result(
            context,
            format_args!(
                "iteration  residual\n{history}\n{name} {} after {} iterations on {} cells\ntrue residual {true_residual:.3e}, checksum {checksum}\n\n{}\n\n{} exchanges, {} bytes sent, {} collectives",
                report.stop,
                report.iterations(),
                mesh.cells(),
                print::breakdown(&solution.timings),
                counters.exchanges,
                counters.bytes_sent,
                counters.collectives,
            ),
        )?;
    }
    report.check()?;
    if !true_residual.is_finite() {
        return Err(Error::Failed(format!(
            "the answer holds a NaN or an infinity: its true residual is {true_residual}"
        )));
    }

    if let Some(path) = output {
        let at_order = if order.is_lowest() { String::new() } else { format!(" at order {order}") };
        let mut file = Output::new(&surface, mesh)?;
        file.attribute("title", "The increments of one semi-implicit step")?;
        file.attribute(
            "history",
            &format!("Solved by {name}{at_order}, with a step of {} s", grid.dt()),
        )?;
        file.field("exner_increment", exner, "1", "increment of Exner pressure")?;
        file.field("density_increment", density, "kg m-3", "increment of density")?;
        file.write(path)?;
    }
    Ok(())
}
