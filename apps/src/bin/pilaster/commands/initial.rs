//! `run --initial`, and its warnings.

use crate::print;
use pilaster::ugrid::Input;
use pilaster::{Context, Result, units};
use pilaster_apps::model::{Model, Quantity};
use std::path::Path;

/// A density further than this from the equation of state earns a warning.
const STATE_MISFIT: f64 = 1e-4;

/// Whether a variable looks like a part of the air's state, and not like a tracer.
fn describes_air(file: &Input, name: &str) -> bool {
    let [units, title] =
        ["units", "long_name"].map(|it| file.annotation(name, it).unwrap_or_default());
    let is_in = |ours: &&str| units::factor(&units, ours).is_some();
    !title.starts_with("mixing ratio")
        && (name.to_lowercase().contains("pressure")
            || ["Pa", "K", "m s-1", "m", "m2 s-2"].iter().any(is_in))
}

/// What becomes of the file's other variables, where that may not be meant.
fn doubts(file: &Input, model: &Model) -> Result<[(Vec<String>, &'static str); 3]> {
    let mut others = file.shaped_like("exner")?;
    others.retain(|name| Quantity::ALL.iter().all(|it| it.name != name));
    let (mut carried, unread): (Vec<_>, _) =
        others.into_iter().partition(|it| model.tracers.get(it).is_ok());
    carried.retain(|name| describes_air(file, name));
    Ok([
        (
            file.shaped_like("theta")?,
            "are left out: a tracer must be on layers, as exner is, not on levels",
        ),
        (unread, "are left out: the state comes from theta, exner, density and the winds"),
        (carried, "are carried as passive tracers, and do not set the state"),
    ])
}

/// Starts from a file, and warns of what in it may not be meant.
pub fn start_from(context: &Context, model: &mut Model, path: &Path) -> Result<()> {
    let misfit = model.start_from(path)?;
    if misfit > STATE_MISFIT {
        print::note(
            context,
            format_args!(
                "warning: the initial density differs by {misfit:.1e} from what theta and exner give: leave it out to have it computed"
            ),
        );
    }
    let doubts = Input::open(path).and_then(|file| doubts(&file, model));
    for (names, fate) in doubts.map_err(|error| error.about(path.display()))? {
        if !names.is_empty() {
            let names = names.join(", ");
            print::note(context, format_args!("warning: the initial file's [{names}] {fate}"));
        }
    }
    Ok(())
}
