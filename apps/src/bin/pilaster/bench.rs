//! `pilaster bench`.

use crate::options::Common;
use crate::print;
use pilaster::bench::Triad;
use pilaster::{Context, Result, require};
use pilaster_apps::linear::{Implicit, Problem, SolverConfig};
use pilaster_apps::workloads;
use serde_json::json;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: Common,

    /// Run only the rows whose names contain this; may be repeated
    #[arg(long, value_name = "TEXT")]
    only: Vec<String>,

    /// How often to time each kernel. Solves are timed a third as often
    #[arg(long, value_name = "N", default_value_t = 9, value_parser = clap::value_parser!(u16).range(1..))]
    repeats: u16,
}

pub fn run(context: &Context, Arguments { common, only, repeats }: &Arguments) -> Result<()> {
    common.start_threads(context)?;
    let (name, config) = (
        common.solver_name().display().to_string(),
        common.load_solver(common.solver_name(), &[])?,
    );
    let (surface, mesh) = common.build_mesh(context, &SolverConfig::named("hybrid-mg")?)?;
    let problem = Problem::standard(&surface, &mesh, Implicit::centred(common.dt()))?;
    let mut list = workloads::kernels(&problem);
    list.extend(workloads::solver(&problem, &name, &config));
    list.retain(|workload| {
        only.is_empty()
            || only.iter().any(|text| workload.name.to_lowercase().contains(&text.to_lowercase()))
    });
    require!(!list.is_empty(), "no benchmark's name contains any of {only:?}");

    let (mut triad, cells, mut rows) = (Triad::new(context), mesh.cells() as f64, Vec::new());
    if !common.json {
        print::result(
            context,
            format_args!(
                "{:<34}{:>10}{:>14}{:>9}{:>7}{:>12}",
                "", "ms", "bytes a cell", "moved", "share", "triad GB/s"
            ),
        )?;
    }
    for workload in list {
        let cost = triad.measure(
            usize::from(if workload.long { repeats.div_ceil(3) } else { *repeats }),
            (workload.prepare)(),
        );
        if !common.json {
            print::result(
                context,
                format_args!(
                    "{:<34}{:>10.2}{:>14.0}{:>9.0}{:>6.0}%{:>12.1}",
                    workload.name,
                    1e3 * cost.seconds,
                    cost.bytes() / cells,
                    cost.bytes_moved / cells,
                    100.0 * cost.share(),
                    1e-9 * cost.bandwidth
                ),
            )?;
        }
        rows.push(json!({
            "name": workload.name,
            "seconds": cost.seconds,
            "bytes_per_cell": cost.bytes() / cells,
            "moved_per_cell": cost.bytes_moved / cells,
            "bandwidth_share": cost.share(),
            "triad_bytes_per_second": cost.bandwidth,
        }));
    }
    if common.json {
        print::result(
            context,
            json!({ "cells": mesh.cells(), "ranks": context.ranks(), "threads": context.threads(), "simd": pilaster::instruction_set(), "rows": rows }),
        )?;
    }
    Ok(())
}
