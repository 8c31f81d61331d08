//! `pilaster bench`.

use crate::options::Common;
use crate::plots::roofline;
use crate::print;
use crate::table::Table;
use pilaster::bench::{Cost, Triad};
use pilaster::{Context, Domain, Mesh, Result, require};
use pilaster_apps::linear::{Implicit, SolverConfig};
use pilaster_apps::model::{Case, TracerConfig};
use pilaster_apps::workloads::{self, Workload};
use serde_json::{Value, json};
use std::path::PathBuf;

const STEP: &str = "time step";

/// Solves are of the standard problem, with --solver or else schur-mg, hybrid-mg and fast. The time
/// step is of the baroclinic wave, with a quarter of --dt and the case's own stopping rule. Higher
/// orders have no time step.
#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: Common,

    /// Run only the rows whose names contain this; may be repeated
    #[arg(long, value_name = "TEXT")]
    only: Vec<String>,

    /// How often to time each kernel. Solves and steps are timed a third as often
    #[arg(long, value_name = "N", default_value_t = 9, value_parser = clap::value_parser!(u16).range(1..))]
    repeats: u16,

    /// Carry so many tracers in the time step
    #[arg(long, value_name = "N", default_value_t = 0)]
    tracers: u16,

    /// Write bench.csv and roofline.svg to this folder
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
}

const COLUMNS: [(&str, &str, usize); 6] = [
    ("", "name", 0),
    ("ms", "milliseconds", 2),
    ("bytes a cell", "bytes_per_cell", 0),
    ("moved", "moved_per_cell", 0),
    ("share of triad", "bandwidth_share", 2),
    ("triad GB/s", "triad_gigabytes_per_second", 1),
];

fn row(name: &str, cost: Cost, cells: usize) -> Value {
    json!({
        "name": name,
        "cells": cells,
        "milliseconds": 1e3 * cost.seconds,
        "bytes_per_cell": cost.bytes() / cells as f64,
        "moved_per_cell": cost.bytes_moved / cells as f64,
        "bandwidth_share": cost.share(),
        "triad_gigabytes_per_second": 1e-9 * cost.bandwidth,
    })
}

impl Arguments {
    fn wants(&self, name: &str) -> bool {
        self.only.is_empty()
            || self.only.iter().any(|text| name.to_lowercase().contains(&text.to_lowercase()))
    }

    fn repeats(&self, long: bool) -> usize {
        usize::from(if long { self.repeats.div_ceil(3) } else { self.repeats })
    }

    /// The rows of the kernels and solves, and their mesh.
    fn linear(&self, context: &Context, triad: &mut Triad, table: &mut Table) -> Result<Mesh> {
        let grid = &self.common.grid;
        let usual = &["schur-mg", "hybrid-mg", "fast", "hybrid-fast"]
            [..3 + usize::from(grid.order.is_lowest())];
        let names = self
            .common
            .solver
            .clone()
            .map_or(usual.iter().map(PathBuf::from).collect(), |name| vec![name]);
        let configs = names
            .iter()
            .map(|name| self.common.load_solver(name, &[]))
            .collect::<Result<Vec<_>>>()?;
        // The trace kernels need this solver's halo.
        let mut widest = SolverConfig::named("hybrid-mg")?;
        widest.multigrid = configs[0].multigrid;
        let (surface, mesh) = self.common.build_mesh(context, &widest)?;
        let implicit = Implicit::centred(grid.dt());
        let solvers = names.iter().map(|name| name.display().to_string()).zip(&configs);
        if grid.order.is_lowest() {
            let problem = grid.problem(&surface, mesh, implicit)?;
            let mut all = workloads::kernels(&problem);
            all.extend(
                solvers.flat_map(|(name, config)| workloads::solver(&problem, &name, config)),
            );
            return self.time(all, &problem.geometry.mesh, triad, table);
        }
        let problem = grid.higher_order_problem(&surface, &mesh, implicit, false)?;
        let mut all = workloads::higher_order_kernels(&problem);
        for (name, config) in solvers {
            all.extend(workloads::higher_order_solver(&problem, &name, config)?);
        }
        self.time(all, &mesh, triad, table)
    }

    fn time(
        &self,
        all: Vec<Workload>,
        mesh: &Mesh,
        triad: &mut Triad,
        table: &mut Table,
    ) -> Result<Mesh> {
        for workload in all.into_iter().filter(|workload| self.wants(&workload.name)) {
            print::note(mesh.context(), format_args!("timing {}", workload.name));
            let (mut work, mut outcome) = ((workload.prepare)(), Ok(()));
            let cost = triad.measure(self.repeats(workload.long), || outcome = work());
            outcome.map_err(|error| error.about(&workload.name))?;
            table.0.push(row(&workload.name, cost, mesh.cells()));
        }
        Ok(mesh.clone())
    }

    /// The row of a time step, and one for each of its parts.
    fn step(&self, context: &Context, triad: &mut Triad, table: &mut Table) -> Result<()> {
        print::note(context, format_args!("timing {STEP}"));
        let (mut flags, grid) = (self.common.clone(), &self.common.grid);
        (flags.grid.mesh, flags.grid.dt, flags.tol) =
            (Some(grid.mesh_name().into()), Some(0.25 * grid.dt()), None);
        let mut case = Case::load("baroclinic-wave".as_ref())?;
        case.set_ground(grid.ground(None)?);
        case.tracers.extend((0..self.tracers.into()).map(TracerConfig::for_testing));
        let mut model = flags.build_model(context, case, None, &[])?;
        model.start()?;
        let mut outcome = Ok(model.step()?);
        context.take_timings();
        let cost = triad
            .measure(self.repeats(true), || outcome = outcome.clone().and_then(|_| model.step()));
        outcome?;
        let (timings, cells) = (context.take_timings(), model.mesh().cells());
        table.0.push(row(STEP, cost, cells));
        for part in
            timings.iter().filter(|timing| timing.path[0] == "step" && timing.path.len() <= 2)
        {
            let (name, seconds) = part
                .path
                .get(1)
                .map_or(("the rest", part.own_seconds), |name| (name, part.seconds));
            let mut share = cost;
            (share.seconds, share.bytes_moved) =
                (cost.seconds * seconds / timings[0].seconds, f64::NAN);
            table.0.push(row(&format!("{STEP}: {name}"), share, cells));
        }
        Ok(())
    }
}

pub fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    arguments.common.start_threads(context)?;
    let folder = arguments.output.as_deref().filter(|_| context.is_root());
    if let Some(folder) = &arguments.output {
        arguments.common.inputs().check_folder(context, folder, &["bench.csv", "roofline.svg"])?;
    }
    print::note(context, print::layout(context));
    let (mut triad, mut table) = (Triad::new(context), Table::default());
    let (mesh, order) =
        (arguments.linear(context, &mut triad, &mut table)?, arguments.common.grid.order);
    let (unknowns, is_sphere) =
        (order.unknowns(&mesh), matches!(mesh.domain(), Domain::Sphere { .. }));
    drop(mesh);
    if is_sphere && order.is_lowest() && arguments.wants(STEP) {
        arguments.step(context, &mut triad, &mut table)?;
    }
    require!(!table.0.is_empty(), "no benchmark's name contains any of {:?}", arguments.only);
    if let Some(folder) = folder {
        table.write_csv(&folder.join("bench.csv"))?;
        roofline::write(&folder.join("roofline.svg"), &table)?;
    }
    match arguments.common.json {
        true => print::result(
            context,
            json!({ "ranks": context.ranks(), "threads": context.threads(), "simd": pilaster::instruction_set(), "order": order.both(), "unknowns": unknowns, "rows": table.0 }),
        ),
        false => print::result(context, table.text(&COLUMNS)),
    }
}
