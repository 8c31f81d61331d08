//! The paper's experiment: steps of the baroclinic wave with each solver.

use super::results::Totals;
use super::sweep::Point;
use crate::print;
use pilaster::{Context, Result};
use pilaster_apps::model::Case;
use serde_json::Value;

/// The paper's seconds for a step at C96, on 36 cores of a Cray XC40, with LFRic's transport.
const PAPER: [(&str, f64); 6] = [
    ("schur-mg", 6.82),
    ("schur-mg-4x4", 7.60),
    ("hybrid-line", 44.64),
    ("hybrid-mg-exact", 22.63),
    ("hybrid-mg-loose", 8.92),
    ("hybrid-mg", 7.08),
];

pub const COLUMNS: [(&str, &str, usize); 7] = [
    ("solver", "label", 0),
    ("iterations a solve", "mean_iterations", 2),
    ("solver s a step", "solver_seconds_per_step", 3),
    ("s a step", "seconds_per_step", 3),
    ("the paper's s a step (C96, 36 cores)", "paper_seconds_per_step", 2),
    ("lowest Pa", "min_surface_pressure", 0),
    ("wind m/s", "max_wind", 2),
];

pub fn run(context: &Context, name: &str, point: &Point, steps: u64) -> Result<Value> {
    let mut case = Case::load("baroclinic-wave".as_ref())?;
    (case.mesh, case.levels.kind, case.dt, case.step_tolerance) =
        ("C96".into(), "quadratic".into(), 3600.0, None);
    case.set_ground(point.common.grid.ground(None)?);
    let mut model = point.common.build_model(context, case, Some(name.as_ref()), &point.changes)?;
    model.start()?;
    print::ground(model.mesh(), || model.effective_slope());
    let (label, mut totals) = (format!("{name}{}", point.label), Totals::default());
    let bar = print::bar(context, steps, "{prefix} {bar:30} {eta} left").with_prefix(label.clone());
    for _ in 0..steps {
        totals.add(&model.step().map_err(|error| error.about(&label))?);
        bar.inc(1);
    }
    bar.finish_and_clear();
    print::note(context, format_args!("{label} took {steps} steps"));
    let mut row = totals.results(&model);
    row["label"] = label.into();
    row["paper_seconds_per_step"] =
        PAPER.iter().find(|(solver, _)| solver.eq_ignore_ascii_case(name)).map(|row| row.1).into();
    Ok(row)
}
