//! A NetCDF file open for reading, with errors that name the cause.

use crate::{Error, Result, require};
use netcdf_reader::{FileStorage, NcAttrValue, NcFile, NcType, NcVariable};
use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

/// The most values in one variable.
const MAX_VALUES: u64 = 1 << 34;
/// No compression packs more values than this into a byte of file.
const MAX_VALUES_PER_BYTE: u64 = 1100;

/// A NetCDF file in any of its formats: classic, 64-bit or NetCDF-4.
pub struct Input {
    pub(super) file: NcFile,
    bytes: u64,
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Input(format!("the file is cut off or damaged ({cause})"))
}

/// Its name, with its dimensions.
pub(super) fn described(variable: &NcVariable) -> String {
    let dimensions = variable.dimensions.iter().map(|it| format!("{} = {}", it.name, it.size));
    format!("{}({})", variable.name, dimensions.collect::<Vec<_>>().join(", "))
}

/// A variable's attribute as text, without padding.
pub(super) fn text(variable: &NcVariable, name: &str) -> Option<String> {
    let text = variable.attribute(name)?.value.as_string()?;
    Some(text.trim_matches(|c: char| c.is_whitespace() || c == '\0').to_owned())
}

/// As [`text`], in lower case, and empty if there is none.
pub(super) fn keyword(variable: &NcVariable, name: &str) -> String {
    text(variable, name).unwrap_or_default().to_lowercase()
}

/// A variable's attribute as a number, even if it was saved as text.
pub(super) fn number(variable: &NcVariable, name: &str) -> Option<f64> {
    variable.attribute(name)?.value.as_f64().or_else(|| text(variable, name)?.parse().ok())
}

/// From a stored value to what it stands for, or to NaN if it is missing.
pub(super) fn unpacking(variable: &NcVariable) -> impl Fn(f64) -> f64 + use<> {
    let [fill, missing, scale, offset] =
        ["_FillValue", "missing_value", "scale_factor", "add_offset"]
            .map(|name| number(variable, name));
    // What was never written holds NetCDF's default fill. That of floats is 9.97e36, and bytes have none.
    let fill = fill.or(match variable.dtype {
        NcType::Short => Some(-32_767.0),
        NcType::UShort => Some(65_535.0),
        NcType::Int => Some(-2_147_483_647.0),
        _ => None,
    });
    // A classic file keeps unsigned integers as signed ones, with this attribute.
    let range = match variable.dtype {
        NcType::Byte if keyword(variable, "_Unsigned") == "true" => 256.0,
        NcType::Short if keyword(variable, "_Unsigned") == "true" => 65_536.0,
        _ => 0.0,
    };
    // A marker may have been rounded to its variable's type.
    let is_single = variable.dtype == NcType::Float;
    let markers =
        [fill, missing].map(|it| it.map(|it| if is_single { f64::from(it as f32) } else { it }));
    move |value| {
        let known = match value {
            _ if markers.contains(&Some(value)) || value > 9e36 => f64::NAN,
            ..0.0 => value + range,
            _ => value,
        };
        let scaled = scale.map_or(known, |scale| known * scale);
        offset.map_or(scaled, |offset| scaled + offset)
    }
}

/// The same, with NaN outside any valid range too. Coordinates often have one that is wrong.
pub(super) fn valid_unpacking(variable: &NcVariable) -> impl Fn(f64) -> f64 + use<> {
    let pair = variable
        .attribute("valid_range")
        .and_then(|it| it.value.as_f64_vec())
        .filter(|it| it.len() == 2);
    let [least, most] = [("valid_min", 0), ("valid_max", 1)]
        .map(|(name, end)| number(variable, name).or(pair.as_ref().map(|pair| pair[end])));
    // CF has the range in stored values. Some packed files give it unpacked, as a float.
    let is_float = |name: &str| {
        variable
            .attribute(name)
            .is_some_and(|it| matches!(it.value, NcAttrValue::Floats(_) | NcAttrValue::Doubles(_)))
    };
    let is_unpacked = !matches!(variable.dtype, NcType::Float | NcType::Double)
        && ["valid_range", "valid_min", "valid_max"].into_iter().any(is_float);
    let unpack = unpacking(variable);
    move |stored| {
        let (value, checked) = (unpack(stored), if is_unpacked { unpack(stored) } else { stored });
        if least.is_some_and(|it| checked < it) || most.is_some_and(|it| checked > it) {
            f64::NAN
        } else {
            value
        }
    }
}

impl Input {
    /// Opens a file. Errors do not repeat its name: add it with [`Error::about`].
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable = |cause| Error::Input(format!("cannot read it: {cause}"));
        let metadata = path.metadata().map_err(unreadable)?;
        require!(metadata.is_file(), "it is not a regular file");
        require!(metadata.len() > 0, "the file is empty");
        let mut start = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(4096).read_to_end(&mut start))
            .map_err(unreadable)?;
        let is_hdf5 =
            [0, 512, 1024, 2048].iter().any(|&at| start.get(at..at + 4) == Some(b"\x89HDF"));
        require!(start.starts_with(b"CDF") || is_hdf5, "it is not a NetCDF file");
        // A mapping of the file would count as this rank's memory.
        let file = match is_hdf5 {
            true => NcFile::open(path),
            false => NcFile::from_storage(Arc::new(FileStorage::open(path).map_err(damaged)?)),
        };
        let input = Self { file: file.map_err(damaged)?, bytes: metadata.len() };
        // Records are interleaved, so a variable of several ends later still.
        for variable in input.variables()?.iter().filter(|_| !is_hdf5) {
            let length = variable.num_elements().ok().zip(variable.dtype.size().ok());
            let end = length.map(|(values, size)| {
                values.saturating_mul(size as u64).saturating_add(variable.data_offset)
            });
            require!(
                end.is_some_and(|end| end <= input.bytes || end == variable.data_offset),
                "the file is cut off: it ends before its variable {} does",
                variable.name
            );
        }
        Ok(input)
    }

    pub(super) fn variables(&self) -> Result<&[NcVariable]> {
        self.file.variables().map_err(damaged)
    }

    pub(super) fn variable(&self, name: &str) -> Result<&NcVariable> {
        let found = self.variables()?.iter().find(|variable| variable.name == name);
        found.ok_or_else(|| Error::Input(format!("it has no variable named {name}")))
    }

    /// A global attribute that is text.
    pub fn attribute(&self, name: &str) -> Option<String> {
        self.file.global_attribute(name).ok()?.value.as_string()
    }

    /// Whether it has a variable of this name.
    pub fn has(&self, variable: &str) -> bool {
        self.variable(variable).is_ok()
    }

    /// The names of the other variables that have this one's dimensions, in any order. A dimension of
    /// time does not count.
    pub fn shaped_like(&self, name: &str) -> Result<Vec<String>> {
        fn dimensions(variable: &NcVariable) -> BTreeSet<&str> {
            let names = variable.dimensions.iter().map(|it| it.name.as_str());
            names.filter(|name| !name.to_lowercase().starts_with("time")).collect()
        }
        let wanted = dimensions(self.variable(name)?);
        let like =
            self.variables()?.iter().filter(|it| it.name != name && dimensions(it) == wanted);
        Ok(like.map(|variable| variable.name.clone()).collect())
    }

    /// A variable's attribute that is text.
    pub fn annotation(&self, variable: &str, name: &str) -> Option<String> {
        text(self.variable(variable).ok()?, name)
    }

    /// A variable's values in the order of the file, as they are stored.
    pub fn stored_values(&self, name: &str) -> Result<Vec<f64>> {
        let count = self.variable(name)?.num_elements().map_err(damaged)?;
        require!(
            count <= MAX_VALUES,
            "its variable {name} has {count} values, above the limit of {MAX_VALUES}"
        );
        require!(
            count <= self.bytes.saturating_mul(MAX_VALUES_PER_BYTE),
            "its variable {name} claims {count} values, more than the file can hold"
        );
        let values = self
            .file
            .read_variable_as_f64(name)
            .map_err(|cause| damaged(format_args!("{name}: {cause}")))?;
        Ok(values.into_iter().collect())
    }

    /// As [`stored_values`](Self::stored_values), unpacked, with NaN for each that is missing.
    pub(super) fn measurements(&self, variable: &NcVariable) -> Result<Vec<f64>> {
        Ok(self.stored_values(&variable.name)?.into_iter().map(unpacking(variable)).collect())
    }
}
