//! The `pilaster` command.

#![forbid(unsafe_code)]

#[cfg(not(unix))]
compile_error!("The command needs Linux or macOS. On Windows, build it under WSL.");

mod commands;
mod maps;
mod options;
mod outputs;
mod plots;
mod print;
mod table;

use clap::{CommandFactory, Parser, Subcommand};
use commands::{bench, compare, export, run, solve};
use pilaster::{Context, Error, Result};
use pilaster_apps::linear::ALL_SOLVERS;
use pilaster_apps::model::ALL_CASES;
use pilaster_apps::text;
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
    /// Solve one problem with several solvers, and tabulate and plot them
    Compare(compare::Arguments),
    /// Run the model
    Run(run::Arguments),
    /// Write the linear systems as Matrix Market files
    Export(export::Arguments),
    /// Print a shell's completions
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Print a built-in solver's or case's file, to start your own from
    Show {
        /// Its name
        name: String,
    },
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
        Command::Compare(arguments) => compare::run(context, &arguments),
        Command::Show { name } => print::result(
            context,
            text::built_in(&[ALL_SOLVERS, ALL_CASES].concat(), "solver or case", &name)?.trim_end(),
        ),
        Command::Run(arguments) => run::run(context, &arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "pilaster", &mut script);
            print::result(context, String::from_utf8_lossy(&script))
        }
        Command::Export(arguments) => export::run(context, &arguments),
        Command::Bench(arguments) => bench::run(context, &arguments),
        Command::Solve(arguments) => solve::run(context, &arguments),
    }
}

fn main() -> ExitCode {
    pilaster::math::declare_portable();
    // With this signal caught, a file that passes its `ulimit` gives an error and does not end the program.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default());
    pilaster::launch(run)
}
