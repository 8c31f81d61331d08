//! The record of a case that its files carry.

use super::{Case, Model};
use pilaster::ugrid::{Input, Output};
use pilaster::{Error, Result};
use std::collections::BTreeMap;
use toml::{Table, Value};

/// The global attribute that holds it, as the text of a case file.
const RECORD: &str = "pilaster_case";

/// The one that names a file which took the place of that case's initial state.
pub(super) const INITIAL_FILE: &str = "pilaster_initial_file";

/// A setting that differs between a file's run and this one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// Its key in a case file, such as `planet.rotation`.
    pub key: String,
    /// The file's value.
    pub old: String,
    /// This run's.
    pub new: String,
}

impl Change {
    /// Whether the equations differ, and not only how they are solved.
    pub fn is_physical(&self) -> bool {
        self.key.starts_with("planet.") || self.key.starts_with("physics.")
    }
}

impl std::fmt::Display for Change {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} was {}, and is now {}", self.key, self.old, self.new)
    }
}

/// The settings that decide the next steps. The mesh, the levels and the ground are compared by their values, not by name.
fn settings(record: &str) -> Result<BTreeMap<String, String>> {
    let table: Table =
        record.parse().map_err(|_| Error::Input(format!("its attribute {RECORD} is damaged")))?;
    let mut flat = BTreeMap::new();
    for (key, value) in table {
        match (key.as_str(), value) {
            ("mesh" | "levels" | "duration" | "output" | "tracers", _) => {}
            (key, _) if key.starts_with("orography") => {}
            (_, Value::Table(inner)) => flat.extend(
                inner.iter().map(|(name, value)| (format!("{key}.{name}"), value.to_string())),
            ),
            (_, value) => drop(flat.insert(key, value.to_string())),
        }
    }
    Ok(flat)
}

impl Model {
    /// The case as it is run, with files by their last names.
    fn record(&self) -> Result<String> {
        let tolerance = self.case.step_tolerance.is_none().then_some(self.solver.outer.tolerance);
        let mut case = Case { tolerance, ..self.case.clone() };
        for path in case.paths_mut() {
            *path = path.file_name().unwrap_or_default().to_string_lossy().into_owned().into();
        }
        toml::to_string(&case).map_err(Error::failed)
    }

    /// The global attributes that say what made a file.
    pub fn provenance(&self) -> Result<Vec<(&'static str, String)>> {
        let mut attributes = vec![
            ("title", format!("The model's state after {} steps", self.steps)),
            ("history", concat!("Written by Pilaster ", env!("CARGO_PKG_VERSION")).into()),
            (RECORD, self.record()?),
        ];
        attributes.extend(self.initial_file.clone().map(|name| (INITIAL_FILE, name)));
        Ok(attributes)
    }

    /// A file with the mesh and those attributes.
    pub(super) fn new_file(&self) -> Result<Output> {
        let mut file = Output::new(&self.surface, self.mesh())?;
        self.provenance()?.iter().try_for_each(|(name, text)| file.attribute(name, text))?;
        Ok(file)
    }

    /// How this run's settings differ from those of the run that wrote a checkpoint or an output file.
    /// The first release's files have no record of theirs, and give none.
    pub fn changes_since(&self, file: &Input) -> Result<Vec<Change>> {
        let Some(theirs) = file.attribute(RECORD) else { return Ok(Vec::new()) };
        let (theirs, ours) = (settings(&theirs)?, settings(&self.record()?)?);
        let change = |(key, old): (String, String)| {
            let new = ours.get(&key).map_or("unset", String::as_str).to_owned();
            (!new.eq_ignore_ascii_case(&old)).then_some(Change { key, old, new })
        };
        Ok(theirs.into_iter().filter_map(change).collect())
    }
}
