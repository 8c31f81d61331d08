//! Compiles the Fortran routine into a static library.

use std::env;
use std::process::{Command, ExitCode};

fn run(command: &mut Command) -> Result<(), String> {
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("{command:?} has ended with {status}")),
        Err(cause) => Err(format!("cannot run {command:?}: {cause}. Install gfortran, or set FC")),
    }
}

fn build() -> Result<(), String> {
    let folder = env::var("OUT_DIR").map_err(|cause| cause.to_string())?;
    let (object, library) = (format!("{folder}/adjust.o"), format!("{folder}/libadjust.a"));
    let mut compiler = Command::new(env::var("FC").unwrap_or("gfortran".into()));
    run(compiler.args([
        "-O2",
        "-fPIC",
        "-ffp-contract=off",
        "-c",
        "src/adjust.f90",
        "-o",
        &object,
    ]))?;
    run(Command::new("ar").args(["crs", &library, &object]))?;
    // A routine that prints, or uses array intrinsics, needs `cargo::rustc-link-lib=gfortran` too.
    println!("cargo::rustc-link-search={folder}\ncargo::rustc-link-lib=static=adjust");
    Ok(())
}

fn main() -> ExitCode {
    println!("cargo::rerun-if-changed=src/adjust.f90\ncargo::rerun-if-env-changed=FC");
    match env::var_os("CARGO_FEATURE_COMPILER").map_or(Ok(()), |_| build()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            eprintln!("{cause}");
            ExitCode::FAILURE
        }
    }
}
