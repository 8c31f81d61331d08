//! The `pilaster` command.

#![forbid(unsafe_code)]

mod bench;
mod options;
mod print;
mod solve;

use clap::{Parser, Subcommand};
use pilaster::{Context, Error, Result};
use std::process::ExitCode;

/// Matrix-free solvers and a dynamical core for the compressible Euler equations.
///
/// Exit status: 0 done, 1 failed while running, 2 bad input.
#[derive(Parser)]
#[command(name = "pilaster", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve the linear system of one semi-implicit time step
    Solve(solve::Arguments),
    /// Time the kernels and solvers beside the machine's memory bandwidth
    Bench(bench::Arguments),
}

fn run(context: &Context) -> Result<()> {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(help) if !help.use_stderr() => {
            return print::result(context, help.render().to_string().trim_end());
        }
        Err(error) => {
            let text = error.render().to_string();
            let missing = if text.starts_with("error: ") { "" } else { "name a command\n\n" };
            return Err(Error::Input(format!(
                "{missing}{}",
                text.trim_start_matches("error: ").trim_end()
            )));
        }
    };
    match cli.command {
        Command::Bench(arguments) => bench::run(context, &arguments),
        Command::Solve(arguments) => solve::run(context, &arguments),
    }
}

fn main() -> ExitCode {
    pilaster::launch(run)
}
