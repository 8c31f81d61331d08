//! Keeping a run's folder to that one run.

use crate::outputs::Inputs;
use crate::plots::atlas::is_picture;
use pilaster::ugrid::Input;
use pilaster::{Error, Result, files, require};
use pilaster_apps::model::{Diagnostics, Model};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub const LOG: &str = "log.csv";

/// The rows of a log, by step.
pub type Rows = BTreeMap<u64, String>;

/// The step of a file that a run could have written. The log's is 0.
fn step_of(path: &Path) -> Option<u64> {
    let name = path.file_name()?.to_str()?;
    let Some((kind, rest)) = name.rsplit_once('-') else { return (name == LOG).then_some(0) };
    let (digits, ending) = rest.split_once('.')?;
    let is_ours = ending == "nc" && ["state", "lon-lat"].contains(&kind)
        || ending == "png" && is_picture(kind);
    (is_ours && digits.len() >= 6).then(|| digits.parse().ok())?
}

/// Refuses a checkpoint that would take the place of one of the folder's own files.
pub fn check_apart(folder: &Path, checkpoint: &Path) -> Result<()> {
    let twin =
        checkpoint.file_name().map(|name| folder.join(name)).filter(|twin| step_of(twin).is_some());
    let is_own = |own: PathBuf| files::are_same(&own, checkpoint);
    require!(
        !twin.into_iter().chain(run_files(folder).into_iter().map(|file| file.1)).any(is_own),
        "cannot write the checkpoint {}: that is a name which --output uses",
        checkpoint.display()
    );
    Ok(())
}

fn run_files(folder: &Path) -> Vec<(u64, PathBuf)> {
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut found: Vec<_> = paths.filter_map(|path| Some((step_of(&path)?, path))).collect();
    found.sort();
    found
}

/// Whether a row of the log describes this state, but for the last bits.
fn describes(row: &str, now: &Diagnostics) -> bool {
    let logged: Vec<f64> =
        row.split(',').map(|number| number.trim().parse().unwrap_or(f64::NAN)).collect();
    let ours = [(2, now.mass), (4, now.energy), (7, now.min_surface_pressure), (9, now.max_wind)];
    ours.iter().all(|&(at, ours)| {
        logged.get(at).is_some_and(|theirs| (theirs - ours).abs() <= 1e-11 * (1.0 + ours.abs()))
    })
}

/// Makes the folder this run's, and gives the rows that its log keeps. `restarted` describes the state,
/// if that is from a checkpoint. Only with `overwrite` is anything removed.
pub fn claim(
    folder: &Path,
    model: &Model,
    restarted: Option<Diagnostics>,
    overwrite: bool,
    inputs: &Inputs,
) -> Result<Rows> {
    let found = run_files(folder);
    let log = std::fs::read_to_string(folder.join(LOG)).unwrap_or_default();
    let mut rows: Rows = log
        .lines()
        .filter_map(|row| Some((row.split(',').next()?.parse().ok()?, row.into())))
        .collect();
    let goes_on =
        restarted.zip(rows.get(&model.steps())).is_some_and(|(now, row)| describes(row, &now));
    let mut others: Vec<_> = found
        .iter()
        .filter(|file| !goes_on || file.0 > model.steps())
        .map(|file| &file.1)
        .collect();
    others.iter().try_for_each(|path| inputs.spare(path))?;
    if !overwrite {
        let is_ours = |path: &Path| match path.extension().is_some_and(|ending| ending == "nc") {
            true => Input::open(path)
                .and_then(|file| model.changes_since(&file))
                .is_ok_and(|changes| changes.is_empty()),
            false => true,
        };
        others.retain(|path| !(goes_on && is_ours(path)));
        return match others.last() {
            Some(path) => Err(Error::Input(format!(
                "the folder {} holds another run's files, such as {}: choose another, or remove them with --overwrite",
                folder.display(),
                path.file_name().unwrap_or_default().display()
            ))),
            None => Ok(if goes_on { rows } else { Rows::new() }),
        };
    }
    // The log is replaced, and so keeps its link and its permissions.
    for path in others.into_iter().filter(|path| !path.ends_with(LOG)) {
        std::fs::remove_file(path)
            .map_err(|cause| Error::Input(format!("cannot remove {}: {cause}", path.display())))?;
    }
    rows.retain(|&step, _| goes_on && step <= model.steps());
    Ok(rows)
}
