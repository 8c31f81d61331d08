//! Handing a system to the program in `benches/petsc`.

use crate::Outcome;
use pilaster_apps::linear::Assembled;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

/// The codes that start a matrix and a vector in PETSc's binary files.
const MATRIX: usize = 1_211_216;
const VECTOR: usize = 1_211_214;

fn integers(file: &mut impl Write, all: impl IntoIterator<Item = usize>) -> io::Result<()> {
    all.into_iter().try_for_each(|n| {
        file.write_all(&i32::try_from(n).map_err(io::Error::other)?.to_be_bytes())
    })
}

fn reals<'a>(file: &mut impl Write, all: impl IntoIterator<Item = &'a f64>) -> io::Result<()> {
    all.into_iter().try_for_each(|value| file.write_all(&value.to_be_bytes()))
}

/// Writes the matrix and then the right-hand side, for `MatLoad` and `VecLoad`.
pub fn write(path: &Path, Assembled { matrix, rhs, .. }: &Assembled) -> io::Result<()> {
    let (file, n) = (&mut BufWriter::new(std::fs::File::create(path)?), matrix.size());
    let rows = || (0..n).map(|row| matrix.row(row));
    integers(file, [MATRIX, n, n, matrix.entries()])?;
    integers(file, rows().map(|row| row.0.len()))?;
    integers(file, rows().flat_map(|row| row.0).map(|&column| column as usize))?;
    reals(file, rows().flat_map(|row| row.1))?;
    integers(file, [VECTOR, n])?;
    reals(file, rhs)?;
    file.flush()
}

/// What the program measured.
pub struct Timing {
    pub iterations: f64,
    pub true_residual: f64,
    pub setup_seconds: f64,
    pub solve_seconds: f64,
}

/// Solves the system in a file, whose first rows are those of `fluxes`, with the program and the
/// options in a folder.
pub fn solve(folder: &Path, system: &Path, fluxes: usize) -> Outcome<Timing> {
    let output = Command::new(folder.join("solve"))
        .arg("-options_file")
        .arg(folder.join("options"))
        .args(["-fluxes", &fluxes.to_string(), "-system"])
        .arg(system)
        .stderr(Stdio::inherit())
        .output()?;
    let text = String::from_utf8_lossy(&output.stdout);
    let figures = text.lines().find_map(|line| line.strip_prefix("result ")).unwrap_or("");
    match figures.split(' ').flat_map(str::parse).collect::<Vec<f64>>()[..] {
        [iterations, true_residual, setup_seconds, solve_seconds] if output.status.success() => {
            Ok(Timing { iterations, true_residual, setup_seconds, solve_seconds })
        }
        _ => Err(format!("PETSc failed, with {}: {text}", output.status).into()),
    }
}
