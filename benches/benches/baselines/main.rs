//! The matrix-free operator beside stored ones, and `fast` beside PETSc, on one thread: at C96, and at
//! order 1 with as many unknowns.
//! Each baseline's answer is checked. `scripts/petsc` runs this with its folder in `PILASTER_PETSC`.

mod cells;
mod petsc;

use cells::StoredCells;
use pilaster::bench::{Cost, Triad};
use pilaster::prelude::*;
use pilaster::solver::LinearOperator;
use pilaster::sparse::SparseMatrix;
use pilaster_apps::linear::higher_order::{self, Order};
use pilaster_apps::linear::{Assembled, Implicit, MixedOperator, Problem, Solution, SolverConfig};
use pilaster_apps::state::Mixed;
use std::path::Path;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

fn sparse_product(y: &mut [f64], matrix: &SparseMatrix, x: &[f64]) {
    for (row, y) in y.iter_mut().enumerate() {
        let (columns, values) = matrix.row(row);
        *y = columns.iter().zip(values).map(|(&column, a)| a * x[column as usize]).sum();
    }
}

fn check_same(name: &str, a: &[f64], b: &[f64]) -> Outcome {
    let misfit: f64 = a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum();
    match (misfit / b.iter().map(|b| b * b).sum::<f64>()).sqrt() {
        ..1e-9 => Ok(()),
        error => Err(format!("{name} differs from the matrix-free operator by {error:e}").into()),
    }
}

fn operators(problem: &Problem, triad: &mut Triad, matrix: &SparseMatrix) -> Outcome {
    let (system, mesh) = (problem.system(), &problem.geometry.mesh);
    let answer = problem.solve(&SolverConfig::named("fast")?, |_, _| {}).increment;
    let (x, mut y) = (Mixed { flux: answer.flux, exner: answer.air.exner }, Mixed::zeros(mesh));
    let (operator, stored) = (MixedOperator::new(&system), StoredCells::new(&system));
    let free = triad.measure(9, || operator.apply(&mut y, &x));
    let expected = matrix.flatten(&y)?;

    let cells = triad.measure(9, || stored.apply(&mut y, &x));
    operator.weigh(&mut y);
    check_same("the matrix for each cell", &matrix.flatten(&y)?, &expected)?;

    let (flat, mut image) = (matrix.flatten(&x)?, vec![0.0; matrix.size()]);
    let sparse = triad.measure(9, || sparse_product(&mut image, matrix, &flat));
    check_same("the sparse matrix", &image, &expected)?;

    let print = |name: &str, cost: Cost| {
        let (bytes, ratio) = (cost.bytes() / mesh.cells() as f64, cost.seconds / free.seconds);
        println!("mixed operator, {name}: {bytes:.0} bytes a cell, {ratio:.1} times matrix-free");
    };
    print("matrix-free", free);
    print("a matrix for each cell", cells);
    print("compressed rows", sparse);
    Ok(())
}

/// Our solve of a system, and then PETSc's. Costs are for each of its pressures.
fn solvers(
    solve: &dyn Fn() -> Outcome<Solution<()>>,
    triad: &mut Triad,
    folder: &Path,
    system: Assembled,
) -> Outcome {
    let (file, blocks) = (tempfile::NamedTempFile::new()?, system.matrix.blocks());
    petsc::write(file.path(), &system)?;
    drop(system);
    let (&nodes, fluxes) = blocks.split_last().ok_or("the matrix is empty")?;
    let theirs = petsc::solve(folder, file.path(), fluxes.iter().sum())?;

    let (mut bandwidth, mut ours) = (triad.pass(), solve()?);
    for _ in 0..2 {
        bandwidth = bandwidth.max(triad.pass());
        let again = solve()?;
        ours = if again.solve_seconds < ours.solve_seconds { again } else { ours };
    }
    let bytes = |seconds: f64| seconds * bandwidth / nodes as f64;
    let print = |name: &str, iterations: f64, residual: f64, setup: f64, solve: f64| {
        println!(
            "{name}: {iterations} iterations to {residual:.1e}; set-up {setup:.2} s, {:.0} bytes a cell; solve {solve:.2} s, {:.0} bytes a cell",
            bytes(setup),
            bytes(solve)
        );
    };
    print(
        "PETSc",
        theirs.iterations,
        theirs.true_residual,
        theirs.setup_seconds,
        theirs.solve_seconds,
    );
    print(
        "fast",
        ours.report.iterations() as f64,
        ours.true_residual,
        ours.setup_seconds,
        ours.solve_seconds,
    );
    println!("PETSc's solve takes {:.1} times as long", theirs.solve_seconds / ours.solve_seconds);
    Ok(())
}

fn main() -> Outcome {
    let context = Context::serial();
    let (problem, mut triad) = (pilaster_benches::problem(&context, 96)?, Triad::new(&context));
    let system = Assembled::mixed(&problem)?;
    operators(&problem, &mut triad, &system.matrix)?;
    let Some(folder) = std::env::var_os("PILASTER_PETSC") else {
        println!("Left out: PETSc, which scripts/petsc installs and runs.");
        return Ok(());
    };
    let config = SolverConfig::named("fast")?;
    solvers(
        &|| Ok(problem.solve(&config, |_, _| {}).map(drop)),
        &mut triad,
        folder.as_ref(),
        system,
    )?;
    drop(problem);

    println!("Order 1 on C48 with 15 layers:");
    let surface = Surface::cubed_sphere(48)?;
    let mesh = Mesh::new(&context, &surface, &Levels::quadratic(15, 30e3)?)?;
    let problem = higher_order::Problem::standard(
        &surface,
        &mesh,
        Order::new(1, 1)?,
        Implicit::centred(3600.0),
    )?;
    let solve = || Ok(problem.solve(&config, |_, _| {})?.map(drop));
    solvers(&solve, &mut triad, folder.as_ref(), problem.mixed_matrix()?)
}
