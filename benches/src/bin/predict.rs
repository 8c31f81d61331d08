//! Predicts solve times on a cluster, from real partitions and the exchanges of a real solve.
//! docs/parallel.md states the assumptions. Usage: `predict [LATENCY_US [NODE_GB_PER_S]]`

use pilaster::bench::{Exchange, Partition};
use pilaster::prelude::*;
use pilaster::solver::Solver;
use pilaster::{Result, math, require};
use pilaster_apps::linear::{ALL_SOLVERS, Solution, SolverConfig};
use pilaster_apps::spec;
use std::collections::HashMap;

const CORES_A_NODE: f64 = 36.0;
/// The bytes of one exact sum.
const SUM_BYTES: f64 = 568.0;
/// The bytes of a checkpoint for each column of 30 layers, and those that rank 0 writes in a second.
const CHECKPOINT_BYTES: f64 = 8.0 * (8.0 * 30.0 + 8.0);
const DISK: f64 = 5e8;
/// The paper's weak scaling, then the rest of its strong scaling.
const RUNS: [(usize, usize); 7] =
    [(96, 216), (192, 864), (384, 3456), (768, 13_824), (384, 216), (384, 864), (384, 13_824)];

/// One solve at C96 on one core.
struct Measured {
    name: &'static str,
    seconds_a_column: f64,
    /// What its loops cost to start, whatever their size.
    overhead: f64,
    collectives: f64,
    exchanges: HashMap<Exchange, f64>,
}

fn measure(context: &Context, name: &'static str) -> Result<Measured> {
    let (config, problem) = (SolverConfig::named(name)?, pilaster_benches::problem(context, 96)?);
    let (mut solver, mut increment) =
        (config.build(&problem.system(), |_, _| {}), Vector::zeros(&problem.geometry.mesh));
    // The first solve also fills the halos of the coefficients.
    solver.solve(&mut increment, &problem.residual).check()?;
    context.take_counters();
    let timer = context.timer("solve");
    let mut exchanges = HashMap::new();
    for exchange in
        context.record_exchanges(|| drop(solver.solve(&mut increment, &problem.residual)))
    {
        *exchanges.entry(exchange).or_default() += 1.0;
    }
    let (seconds, counters) = (timer.stop(), context.take_counters());
    let Solution { solve_seconds, counters: tiny, .. } =
        pilaster_benches::problem(context, 1)?.solve(&config, |_, _| {});
    let overhead = solve_seconds / tiny.passes as f64 * counters.passes as f64;
    Ok(Measured {
        name,
        seconds_a_column: seconds / 55_296.0,
        overhead,
        collectives: counters.collectives as f64,
        exchanges,
    })
}

/// Seconds for a message, and for a byte.
struct Network(f64, f64);

impl Network {
    /// The slowest rank's time in the exchanges of the finest mesh, or of the others.
    fn exchanges(&self, solve: &Measured, partition: &Partition, finest: bool) -> f64 {
        let slowest = |exchange| {
            partition
                .traffic(exchange)
                .map(|(messages, bytes)| self.0 * messages as f64 + self.1 * bytes as f64)
                .fold(0.0, f64::max)
        };
        solve
            .exchanges
            .iter()
            .filter(|(exchange, _)| (exchange.level() == 0) == finest)
            .fold(0.0, |all, (exchange, count)| all + count * slowest(exchange))
    }

    fn collectives(&self, solve: &Measured, ranks: usize) -> f64 {
        solve.collectives * math::log2(ranks as f64).ceil() * (self.0 + 2.0 * SUM_BYTES * self.1)
    }
}

fn main() -> std::process::ExitCode {
    pilaster::launch(|context| {
        let given = std::env::args()
            .skip(1)
            .map(|text| spec::positive(&text))
            .collect::<Result<Vec<_>>>()?;
        require!(
            given.len() <= 2 && context.ranks() == 1,
            "run this on one rank, as: predict [LATENCY_US [NODE_GB_PER_S]]"
        );
        let (latency, bandwidth) =
            (given.first().copied().unwrap_or(1.5), given.get(1).copied().unwrap_or(10.0));
        let network = Network(1e-6 * latency, CORES_A_NODE / (1e9 * bandwidth));
        let solves = ALL_SOLVERS
            .iter()
            .map(|(name, _)| measure(context, name))
            .collect::<Result<Vec<_>>>()?;

        println!(
            "Predicted milliseconds a solve, for {latency} µs a message and {bandwidth} GB/s a node of {CORES_A_NODE} cores\n"
        );
        println!(
            "| Mesh | Cores | Solver | Total | Loops | Fine halos | Coarse halos | Sums |\n|---|--:|---|--:|--:|--:|--:|--:|"
        );
        for (n, ranks) in RUNS {
            let partition = Mesh::builder().partition(&Surface::cubed_sphere(n)?, ranks)?;
            let columns = partition.columns().iter().max().map_or(0.0, |&most| most as f64);
            for solve in &solves {
                let loops = solve.seconds_a_column * columns + solve.overhead;
                let parts = [
                    loops,
                    network.exchanges(solve, &partition, true),
                    network.exchanges(solve, &partition, false),
                    network.collectives(solve, ranks),
                ];
                let cells = [parts.iter().sum()]
                    .into_iter()
                    .chain(parts)
                    .map(|seconds: f64| format!(" {:.1} |", 1e3 * seconds));
                println!("| C{n} | {ranks} | {} |{}", solve.name, cells.collect::<String>());
            }
        }

        println!(
            "\n| Mesh | Cores | Start-up (s) | Checkpoint (GB) | Checkpoint or output (s) |\n|---|--:|--:|--:|--:|"
        );
        for (n, ranks) in RUNS {
            let (surface, levels) = (Surface::cubed_sphere(n)?, Levels::quadratic(30, 30e3)?);
            let start = Mesh::builder().time_part(&surface, &levels, ranks / 3, ranks)?;
            let bytes = surface.columns() as f64 * CHECKPOINT_BYTES;
            // A rank's patch is cut by slabs about once in each of its rows, for each of five fields.
            let messages = 5.0 * (surface.columns() as f64 * ranks as f64).sqrt();
            let seconds = bytes / DISK + bytes / (1e9 * bandwidth) + 4.0 * network.0 * messages;
            println!("| C{n} | {ranks} | {start:.2} | {:.2} | {seconds:.1} |", 1e-9 * bytes);
        }
        Ok(())
    })
}
