//! Writing plain NetCDF files.
//!
//! The format is the classic one with 64-bit offsets, or with 64-bit data (CDF-5) if a variable is
//! over 4 GiB. Its header gives every value a fixed place, so a file can be filled a slab at a time.
//!
//! ```
//! let mut file = pilaster::netcdf::Dataset::new();
//! file.dimension("x", 3)?;
//! file.variable("x", &["x"], vec![0.0, 1.0, 2.0], &[("units", "m")])?;
//! let folder = tempfile::tempdir().unwrap();
//! file.write(&folder.path().join("x.nc"))?;
//! # Ok::<(), pilaster::Error>(())
//! ```

use super::files::Replacement;
use crate::{Error, Result, require};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

/// The value of an attribute.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Attribute {
    /// Characters.
    Text(String),
    /// A 32-bit integer.
    Int(i32),
    /// A double.
    Double(f64),
}

impl From<&str> for Attribute {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

/// The types of the format, by its own numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Type {
    Char = 2,
    Int = 4,
    Double = 6,
}

impl Type {
    fn size(self) -> u64 {
        match self {
            Self::Char => 1,
            Self::Int => 4,
            Self::Double => 8,
        }
    }
}

type Attributes = Vec<(String, Attribute)>;

#[derive(Debug)]
struct Variable {
    name: String,
    dimensions: Vec<usize>,
    attributes: Attributes,
    stored_as: Type,
    count: u64,
    /// Empty if they come later, through a [`Sink`].
    values: Vec<f64>,
}

impl Variable {
    fn bytes(&self) -> u64 {
        self.count * self.stored_as.size()
    }
}

/// The contents of a file, which one rank writes.
#[derive(Debug, Default)]
pub struct Dataset {
    dimensions: Vec<(String, u64)>,
    unlimited: Option<usize>,
    attributes: Attributes,
    variables: Vec<Variable>,
}

fn check_name(name: &str) -> Result<()> {
    require!(
        name.starts_with(|c: char| c.is_alphanumeric() || c == '_')
            && !name.contains(|c: char| c.is_control() || c == '/')
            && !name.ends_with(' ')
            && name.len() <= 256,
        "NetCDF does not allow the name {name:?}"
    );
    Ok(())
}

fn set(attributes: &mut Attributes, name: &str, value: Attribute) -> Result<()> {
    check_name(name)?;
    match attributes.iter_mut().find(|known| known.0 == name) {
        Some(known) => known.1 = value,
        None => attributes.push((name.into(), value)),
    }
    Ok(())
}

impl Dataset {
    /// An empty one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a dimension.
    pub fn dimension(&mut self, name: &str, length: usize) -> Result<()> {
        check_name(name)?;
        require!(length > 0, "NetCDF does not allow the dimension {name} to be empty");
        let is_new = self.dimensions.iter().all(|known| known.0 != name);
        require!(is_new, "the file has a dimension named {name} already");
        self.dimensions.push((name.into(), length as u64));
        Ok(())
    }

    /// Adds the unlimited dimension `time` and its coordinate, with one record: so many seconds from
    /// the start of the year 2000. Other tools can then join such files into a series.
    pub fn time(&mut self, seconds: f64) -> Result<()> {
        self.dimension("time", 1)?;
        self.unlimited = Some(self.dimensions.len() - 1);
        self.variable("time", &["time"], vec![seconds], &TIME)?;
        self.annotate("time", "axis", "T".into())
    }

    /// Sets a global attribute.
    pub fn attribute(&mut self, name: &str, value: Attribute) -> Result<()> {
        set(&mut self.attributes, name, value)
    }

    /// Sets an attribute of a variable.
    pub fn annotate(&mut self, variable: &str, name: &str, value: Attribute) -> Result<()> {
        let index = self.index(variable)?;
        set(&mut self.variables[index].attributes, name, value)
    }

    /// Adds a variable of doubles. Its last dimension runs fastest.
    pub fn variable(
        &mut self,
        name: &str,
        dimensions: &[&str],
        values: Vec<f64>,
        attributes: &[(&str, &str)],
    ) -> Result<()> {
        let index = self.declare(name, dimensions, Type::Double, attributes)?;
        let (count, given) = (self.variables[index].count, values.len());
        if count != given as u64 {
            self.variables.pop();
            return Err(Error::Input(format!("{name} needs {count} values, not {given}")));
        }
        self.variables[index].values = values;
        Ok(())
    }

    /// Adds a variable without its values, and gives its number.
    pub(crate) fn declare(
        &mut self,
        name: &str,
        dimensions: &[&str],
        stored_as: Type,
        texts: &[(&str, &str)],
    ) -> Result<usize> {
        check_name(name)?;
        require!(self.index(name).is_err(), "the file has a variable named {name} already");
        let find = |wanted: &&str| {
            let found = self.dimensions.iter().position(|known| known.0 == *wanted);
            found.ok_or_else(|| Error::Input(format!("the file has no dimension named {wanted}")))
        };
        let dimensions = dimensions.iter().map(find).collect::<Result<Vec<_>>>()?;
        let is_ordered = dimensions.iter().skip(1).all(|&it| Some(it) != self.unlimited);
        require!(is_ordered, "time must be the first dimension of {name}");
        let count = dimensions
            .iter()
            .fold(1, |count: u64, &it| count.saturating_mul(self.dimensions[it].1));
        require!(count < 1 << 48, "{name} has more than the limit of 2⁴⁸ values");
        let mut attributes = Vec::new();
        texts.iter().try_for_each(|&(key, text)| set(&mut attributes, key, text.into()))?;
        let (name, values) = (name.into(), Vec::new());
        self.variables.push(Variable { name, dimensions, attributes, stored_as, count, values });
        Ok(self.variables.len() - 1)
    }

    pub(crate) fn index(&self, variable: &str) -> Result<usize> {
        let found = self.variables.iter().position(|known| known.name == variable);
        found.ok_or_else(|| Error::Input(format!("the file has no variable named {variable}")))
    }

    /// Writes the file atomically.
    pub fn write(&self, path: &Path) -> Result<()> {
        self.open(path)?.finish(self)
    }

    /// Starts the file. From here on, an attribute may change only to another of the same length.
    pub(crate) fn open(&self, path: &Path) -> Result<Sink> {
        let is_wide = self.variables.iter().any(|it| it.bytes() > u64::from(u32::MAX - 3))
            || self.dimensions.iter().any(|it| it.1 > i32::MAX as u64);
        let mut places = vec![(0, Type::Char); self.variables.len()];
        let mut end = self.header(is_wide, &places).len() as u64;
        // The one record comes after all that has none.
        for in_record in [false, true] {
            for (variable, place) in self.variables.iter().zip(&mut places) {
                if in_record == self.unlimited.is_some_and(|it| variable.dimensions.contains(&it)) {
                    *place = (end, variable.stored_as);
                    end += variable.bytes();
                }
            }
        }
        let (file, bytes) = (Replacement::new(path)?, Vec::new());
        let mut sink = Sink { file, is_wide, places, bytes, unflushed: 0, outcome: Ok(()) };
        (0..)
            .zip(&self.variables)
            .for_each(|(index, variable)| sink.put(index, 0, &variable.values));
        Ok(sink)
    }

    fn header(&self, is_wide: bool, places: &[(u64, Type)]) -> Vec<u8> {
        let mut header =
            Header { bytes: vec![b'C', b'D', b'F', if is_wide { 5 } else { 2 }], is_wide };
        header.count(self.unlimited.iter().len() as u64);
        header.list(Header::DIMENSIONS, self.dimensions.len());
        for (index, (name, length)) in self.dimensions.iter().enumerate() {
            header.text(name);
            header.count(if self.unlimited == Some(index) { 0 } else { *length });
        }
        header.attributes(&self.attributes);
        header.list(Header::VARIABLES, self.variables.len());
        for (variable, (start, _)) in self.variables.iter().zip(places) {
            header.text(&variable.name);
            header.count(variable.dimensions.len() as u64);
            variable.dimensions.iter().for_each(|&dimension| header.count(dimension as u64));
            header.attributes(&variable.attributes);
            header.tag(variable.stored_as as u32);
            header.count(variable.bytes());
            header.bytes.extend(start.to_be_bytes());
        }
        header.bytes
    }
}

/// The attributes of a time coordinate.
pub(crate) const TIME: [(&str, &str); 4] = [
    ("standard_name", "time"),
    ("units", "seconds since 2000-01-01 00:00:00"),
    ("calendar", "proleptic_gregorian"),
    ("units_metadata", "leap_seconds: none"),
];

/// The grammar of the NetCDF User's Guide, "File Format Specifications".
struct Header {
    bytes: Vec<u8>,
    is_wide: bool,
}

impl Header {
    const DIMENSIONS: u32 = 10;
    const VARIABLES: u32 = 11;
    const ATTRIBUTES: u32 = 12;

    fn tag(&mut self, tag: u32) {
        self.bytes.extend(tag.to_be_bytes());
    }

    fn count(&mut self, count: u64) {
        self.bytes.extend(&count.to_be_bytes()[if self.is_wide { 0 } else { 4 }..]);
    }

    fn list(&mut self, tag: u32, length: usize) {
        self.tag(if length == 0 { 0 } else { tag });
        self.count(length as u64);
    }

    fn values(&mut self, count: usize, bytes: &[u8]) {
        self.count(count as u64);
        self.bytes.extend(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
    }

    fn text(&mut self, text: &str) {
        self.values(text.len(), text.as_bytes());
    }

    fn attributes(&mut self, attributes: &Attributes) {
        self.list(Self::ATTRIBUTES, attributes.len());
        for (name, value) in attributes {
            let (stored_as, bytes) = match value {
                Attribute::Text(text) => (Type::Char, text.as_bytes()),
                Attribute::Int(number) => (Type::Int, &number.to_be_bytes()[..]),
                Attribute::Double(number) => (Type::Double, &number.to_be_bytes()[..]),
            };
            self.text(name);
            self.tag(stored_as as u32);
            self.values(bytes.len() / stored_as.size() as usize, bytes);
        }
    }
}

/// A file that is being filled. It keeps its first error for the end, so that the ranks which send
/// it values are not left waiting.
pub(crate) struct Sink {
    file: Replacement,
    is_wide: bool,
    /// Where each variable starts.
    places: Vec<(u64, Type)>,
    bytes: Vec<u8>,
    unflushed: usize,
    outcome: io::Result<()>,
}

impl Sink {
    /// Sets some consecutive values of a variable, from its `first`.
    pub fn put(&mut self, variable: usize, first: usize, values: &[f64]) {
        fn encode<const N: usize>(to: &mut [u8], from: &[f64], one: impl Fn(f64) -> [u8; N]) {
            to.as_chunks_mut().0.iter_mut().zip(from).for_each(|(to, &from)| *to = one(from));
        }
        let (start, stored_as) = self.places[variable];
        self.bytes.resize(values.len() * stored_as.size() as usize, 0);
        match stored_as {
            Type::Int => encode(&mut self.bytes, values, |value| (value as i32).to_be_bytes()),
            _ => encode(&mut self.bytes, values, f64::to_be_bytes),
        }
        self.store(start + first as u64 * stored_as.size());
    }

    fn store(&mut self, start: u64) {
        if self.outcome.is_ok() && !self.bytes.is_empty() {
            let mut file = self.file.file();
            self.outcome =
                file.seek(SeekFrom::Start(start)).and_then(|_| file.write_all(&self.bytes));
            self.unflushed += self.bytes.len();
        }
        if self.outcome.is_ok() && self.unflushed > 4 << 20 {
            (self.outcome, self.unflushed) = (self.file.flush_ahead(), 0);
        }
    }

    /// Writes the header, and puts the file in its place.
    pub fn finish(mut self, dataset: &Dataset) -> Result<()> {
        self.bytes = dataset.header(self.is_wide, &self.places);
        assert!(self.places.iter().all(|place| place.0 >= self.bytes.len() as u64));
        self.store(0);
        self.file.commit(self.outcome)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ugrid::Input;

    #[test]
    fn a_variable_over_four_gibibytes_makes_the_counts_wide() {
        let (folder, mut dataset) = (tempfile::tempdir().unwrap(), Dataset::new());
        dataset.dimension("long", 1 << 29).unwrap();
        dataset.declare("hole", &["long"], Type::Double, &[("units", "1")]).unwrap();
        dataset.time(7.5).unwrap();
        dataset.attribute("title", "wide".into()).unwrap();
        dataset.write(&folder.path().join("wide.nc")).unwrap();
        assert!(dataset.open(&folder.path().join("other.nc")).unwrap().is_wide);
        let file = Input::open(&folder.path().join("wide.nc")).unwrap();
        assert_eq!(
            (file.values("time").unwrap(), file.attribute("title")),
            (vec![7.5], Some("wide".into()))
        );
    }
}
