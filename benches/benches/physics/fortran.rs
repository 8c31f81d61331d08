//! Building the Fortran program, and running it on the same inputs.

use pilaster::bytemuck::cast_slice;
use std::error::Error;
use std::process::Command;
use std::time::Duration;
use std::{env, fs};
use tempfile::TempDir;

pub struct Fortran(TempDir);

fn output(command: &mut Command) -> Result<String, Box<dyn Error>> {
    let output = command.output().map_err(|cause| format!("cannot run {command:?}: {cause}"))?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

impl Fortran {
    /// Compiles it with this optimisation, and writes its input: the sizes and the map, then the fields.
    pub fn new(level: &str, whole: &[i32], fields: &[Vec<f64>]) -> Result<Self, Box<dyn Error>> {
        let folder = TempDir::new()?;
        fs::write(folder.path().join("physics.f90"), include_str!("physics.f90"))?;
        fs::write(
            folder.path().join("input"),
            [cast_slice(whole), cast_slice::<_, u8>(&fields.concat())].concat(),
        )?;
        let mut compiler = Command::new(env::var("FC").unwrap_or("gfortran".into()));
        output(compiler.current_dir(&folder).args([
            level,
            "-march=native",
            "physics.f90",
            "-o",
            "physics",
        ]))?;
        Ok(Self(folder))
    }

    /// The time of so many passes, by the program's own clock.
    pub fn time(&self, scheme: &str, passes: u64) -> Duration {
        let mut program = Command::new(self.0.path().join("physics"));
        let printed = output(program.current_dir(&self.0).args([
            scheme,
            &passes.to_string(),
            "input",
            "output",
        ]));
        Duration::from_secs_f64(printed.unwrap().trim().parse().unwrap())
    }

    /// The result of the last run.
    pub fn result(&self) -> Vec<f64> {
        let bytes = fs::read(self.0.path().join("output")).unwrap();
        bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect()
    }
}
