//! The frame of the small programs that each compose one solver.

use crate::input::spec;
use crate::linear::{Implicit, LinearSystem, Problem};
use crate::state::State;
use pilaster::prelude::*;
use pilaster::solver::Solver;
use pilaster::{Error, require};
use std::io::Write;
use std::process::ExitCode;
use std::rc::Rc;

/// Solves the standard problem, with 30 layers and a step of an hour, on the mesh that the
/// program's one argument names, or on C96.
pub fn run<S: Solver<State>>(compose: impl FnOnce(&Rc<LinearSystem>) -> S) -> ExitCode {
    pilaster::launch(|context| {
        let arguments: Vec<_> = std::env::args_os().skip(1).collect();
        let is_flag = arguments.iter().any(|argument| argument.to_string_lossy().starts_with('-'));
        require!(
            arguments.len() <= 1 && !is_flag,
            "this program takes only a mesh, such as C24 or a UGRID file; `pilaster solve` has the options"
        );
        let surface = spec::surface(arguments.first().map_or("C96".as_ref(), AsRef::as_ref))?;
        let mesh = Mesh::new(context, &surface, &Levels::quadratic(30, 30e3)?)?;
        let solution =
            Problem::standard(&surface, &mesh, Implicit::centred(3600.0))?.solve_with(compose);
        let (report, checksum) = (&solution.report, solution.increment.checksum());
        let summary = format!(
            "{} iterations, residual {:.3e}, {:.3} s, checksum {checksum:016x}",
            report.iterations(),
            report.residual(),
            solution.solve_seconds
        );
        if context.is_root() {
            writeln!(std::io::stdout(), "{summary}").or_else(|cause| match cause.kind() {
                std::io::ErrorKind::BrokenPipe => Ok(()),
                _ => Err(Error::failed(cause)),
            })?;
        }
        report.check()
    })
}
