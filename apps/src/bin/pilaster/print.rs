//! What the command shows: results on standard output, progress on standard error, from rank 0.

use indicatif::{ProgressBar, ProgressStyle};
use pilaster::{Context, Error, Mesh, Result, Timing, math};
use std::io::{ErrorKind, IsTerminal, Write};

/// Prints results. A reader that has left, such as `head`, is no error.
pub fn result(context: &Context, text: impl std::fmt::Display) -> Result<()> {
    match context.is_root().then(|| writeln!(std::io::stdout(), "{text}")) {
        Some(Err(cause)) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Prints a line of progress, or a warning.
pub fn note(context: &Context, text: impl std::fmt::Display) {
    if context.is_root() {
        // Progress that cannot be shown is no reason to stop.
        let _ = writeln!(std::io::stderr(), "{text}");
    }
}

/// Warns if the ranks' shares of a mesh are very unequal.
pub fn balance(mesh: &Mesh) {
    mesh.imbalance()
        .iter()
        .for_each(|advice| note(mesh.context(), format_args!("warning: {advice}")));
}

/// A bar on a terminal, and nothing in a log.
pub fn bar(context: &Context, length: u64, template: &str) -> ProgressBar {
    if !context.is_root() || !std::io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    ProgressBar::new(length).with_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
    )
}

/// A bar that fills as the residual falls to the tolerance, and the monitor that moves it.
pub fn residual_bar(
    context: &Context,
    label: &str,
    tolerance: f64,
) -> (ProgressBar, impl FnMut(usize, f64) + use<>) {
    let bar = bar(context, 1000, "{prefix} {bar:30} {msg}").with_prefix(label.to_owned());
    let moved = bar.clone();
    (bar, move |iteration, residual: f64| {
        moved.set_message(format!("iteration {iteration}, residual {residual:.1e}"));
        moved.set_position((1000.0 * math::ln(residual) / math::ln(tolerance)) as u64);
    })
}

/// "1 rank, 2 threads, avx2"
pub fn layout(context: &Context) -> String {
    let count = |number: usize, noun: &str| {
        format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
    };
    format!(
        "{}, {}, {}",
        count(context.ranks(), "rank"),
        count(context.threads(), "thread"),
        pilaster::instruction_set()
    )
}

/// Timers as an indented table.
pub fn breakdown(timings: &[Timing]) -> String {
    let mut table = format!("{:<36}{:>10}{:>10}{:>8}", "time", "seconds", "its own", "calls");
    for Timing { path, seconds, own_seconds, calls, .. } in timings {
        let name = format!("{}{}", "  ".repeat(path.len() - 1), path[path.len() - 1]);
        table += &format!("\n{name:<36}{seconds:>10.3}{own_seconds:>10.3}{calls:>8}");
    }
    table
}

/// Timers as a JSON object, from each path to its seconds.
pub fn timings_json(timings: &[Timing]) -> serde_json::Value {
    timings.iter().map(|timing| (timing.path.join("/"), timing.seconds)).collect()
}

/// Simulated seconds, in days once they are many.
pub fn clock(seconds: f64) -> String {
    if seconds > 3600.0 {
        format!("day {:.2}", seconds / 86_400.0)
    } else {
        format!("{seconds:.1} s")
    }
}

/// Warns of a ground that looks like the sea's bed, or that the solvers will find steep.
pub fn ground(mesh: &Mesh, effective_slope: impl FnOnce() -> f64) {
    if !mesh.has_ground() {
        return;
    }
    let (lowest, slope) = (pilaster_apps::orography::lowest_height(mesh), effective_slope());
    if lowest < -500.0 {
        note(
            mesh.context(),
            format_args!(
                "warning: the ground falls to {lowest:.0} m: if that is the sea's bed, add --orography-floor 0"
            ),
        );
    }
    if slope > 1.0 {
        note(
            mesh.context(),
            format_args!(
                "warning: the ground's effective slope is {slope:.2}, and above 1 solves take more iterations: shorten the time step, or add --orography-smoothing"
            ),
        );
    }
}
