//! Writing the classic formats with 64-bit offsets or data.

use super::Type;
use super::classic::{ATTRIBUTES, DIMENSIONS, MAX_NAME, MAX_RANK, VARIABLES};
use crate::io::files::Replacement;
use crate::{Error, Result, require};
use rustc_hash::FxHashMap;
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

/// Things in the order of their arrival, which are also found by name.
#[derive(Debug)]
struct Named<T> {
    list: Vec<(String, T)>,
    numbers: FxHashMap<String, usize>,
}

impl<T> Default for Named<T> {
    fn default() -> Self {
        Self { list: Vec::new(), numbers: FxHashMap::default() }
    }
}

impl<T> Named<T> {
    fn number(&self, kind: &str, name: &str) -> Result<usize> {
        let found = self.numbers.get(name).copied();
        found.ok_or_else(|| Error::Input(format!("the file has no {kind} named {name}")))
    }

    /// Adds one, or replaces that of the same name. Gives its number.
    fn set(&mut self, name: &str, thing: T) -> Result<usize> {
        require!(
            name.starts_with(|c: char| c.is_alphanumeric() || c == '_')
                && !name.contains(|c: char| c.is_control() || c == '/')
                && !name.ends_with(' ')
                && name.len() <= MAX_NAME,
            "NetCDF does not allow the name {name:?}"
        );
        let number = *self.numbers.entry(name.into()).or_insert(self.list.len());
        match self.list.get_mut(number) {
            Some(known) => known.1 = thing,
            None => self.list.push((name.into(), thing)),
        }
        Ok(number)
    }

    fn add(&mut self, kind: &str, name: &str, thing: T) -> Result<usize> {
        require!(!self.numbers.contains_key(name), "the file has a {kind} named {name} already");
        self.set(name, thing)
    }

    fn things(&self) -> impl Iterator<Item = &T> {
        self.list.iter().map(|it| &it.1)
    }
}

#[derive(Debug)]
struct Variable {
    dimensions: Vec<usize>,
    attributes: Named<Attribute>,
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
    dimensions: Named<u64>,
    unlimited: Option<usize>,
    attributes: Named<Attribute>,
    variables: Named<Variable>,
}

impl Dataset {
    /// An empty one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a dimension.
    pub fn dimension(&mut self, name: &str, length: usize) -> Result<()> {
        require!(length > 0, "NetCDF does not allow the dimension {name} to be empty");
        self.dimensions.add("dimension", name, length as u64).map(drop)
    }

    /// Adds the unlimited dimension `time` and its coordinate, with one record: so many seconds from
    /// the start of the year 2000. Other tools can then join such files into a series.
    pub fn time(&mut self, seconds: f64) -> Result<()> {
        self.dimension("time", 1)?;
        self.unlimited = Some(self.dimensions.list.len() - 1);
        self.variable("time", &["time"], vec![seconds], &TIME)?;
        self.annotate("time", "axis", "T".into())
    }

    /// Sets a global attribute.
    pub fn attribute(&mut self, name: &str, value: Attribute) -> Result<()> {
        self.attributes.set(name, value).map(drop)
    }

    /// Sets an attribute of a variable.
    pub fn annotate(&mut self, variable: &str, name: &str, value: Attribute) -> Result<()> {
        let index = self.index(variable)?;
        self.variables.list[index].1.attributes.set(name, value).map(drop)
    }

    /// Adds a variable of doubles. Its last dimension runs fastest.
    pub fn variable(
        &mut self,
        name: &str,
        dimensions: &[&str],
        values: Vec<f64>,
        attributes: &[(&str, &str)],
    ) -> Result<()> {
        let variable = self.described(name, dimensions, Type::Double, attributes)?;
        let (count, given) = (variable.count, values.len());
        require!(count == given as u64, "{name} needs {count} values, not {given}");
        self.variables.add("variable", name, Variable { values, ..variable }).map(drop)
    }

    /// The same without the values, which go to a [`Writer`] later.
    pub fn empty_variable(
        &mut self,
        name: &str,
        dimensions: &[&str],
        attributes: &[(&str, &str)],
    ) -> Result<()> {
        self.declare(name, dimensions, Type::Double, attributes).map(drop)
    }

    /// Adds a variable without its values, and gives its number.
    pub(crate) fn declare(
        &mut self,
        name: &str,
        dimensions: &[&str],
        stored_as: Type,
        texts: &[(&str, &str)],
    ) -> Result<usize> {
        let variable = self.described(name, dimensions, stored_as, texts)?;
        self.variables.add("variable", name, variable)
    }

    fn described(
        &self,
        name: &str,
        dimensions: &[&str],
        stored_as: Type,
        texts: &[(&str, &str)],
    ) -> Result<Variable> {
        require!(dimensions.len() <= MAX_RANK, "{name} has more than {MAX_RANK} dimensions");
        let dimensions = dimensions.iter().map(|it| self.dimensions.number("dimension", it));
        let dimensions = dimensions.collect::<Result<Vec<_>>>()?;
        let is_ordered = dimensions.iter().skip(1).all(|&it| Some(it) != self.unlimited);
        require!(is_ordered, "time must be the first dimension of {name}");
        let count =
            dimensions.iter().map(|&it| self.dimensions.list[it].1).fold(1, u64::saturating_mul);
        require!(count < 1 << 48, "{name} has more than the limit of 2⁴⁸ values");
        let mut attributes = Named::default();
        texts.iter().try_for_each(|&(key, text)| attributes.set(key, text.into()).map(drop))?;
        Ok(Variable { dimensions, attributes, stored_as, count, values: Vec::new() })
    }

    pub(crate) fn index(&self, variable: &str) -> Result<usize> {
        self.variables.number("variable", variable)
    }

    /// Writes the file atomically.
    pub fn write(&self, path: &Path) -> Result<()> {
        self.writer(path)?.finish()
    }

    /// Starts to write it, for a file that is too large to hold in memory.
    pub fn writer(&self, path: &Path) -> Result<Writer<'_>> {
        let filled = self.variables.things().map(|it| it.values.len()).collect();
        Ok(Writer { dataset: self, sink: self.open(path)?, filled })
    }

    /// Starts the file. From here on, an attribute may change only to another of the same length.
    pub(crate) fn open(&self, path: &Path) -> Result<Sink> {
        let is_wide = self.variables.things().any(|it| it.bytes() > u64::from(u32::MAX - 3))
            || self.dimensions.things().any(|&it| it > i32::MAX as u64);
        let mut places = vec![(0, Type::Char); self.variables.list.len()];
        let mut end = self.header(is_wide, &places).len() as u64;
        // The one record comes after all that has none.
        for in_record in [false, true] {
            for (variable, place) in self.variables.things().zip(&mut places) {
                if in_record == self.unlimited.is_some_and(|it| variable.dimensions.contains(&it)) {
                    *place = (end, variable.stored_as);
                    end += variable.bytes();
                }
            }
        }
        let (file, bytes) = (Replacement::new(path)?, Vec::new());
        let mut sink = Sink { file, is_wide, places, bytes, unflushed: 0, outcome: Ok(()) };
        (0..)
            .zip(self.variables.things())
            .for_each(|(index, variable)| sink.put(index, 0, &variable.values));
        Ok(sink)
    }

    fn header(&self, is_wide: bool, places: &[(u64, Type)]) -> Vec<u8> {
        let mut header =
            Header { bytes: vec![b'C', b'D', b'F', if is_wide { 5 } else { 2 }], is_wide };
        header.count(self.unlimited.iter().len() as u64);
        header.list(DIMENSIONS, self.dimensions.list.len());
        for (index, (name, length)) in self.dimensions.list.iter().enumerate() {
            header.text(name);
            header.count(if self.unlimited == Some(index) { 0 } else { *length });
        }
        header.attributes(&self.attributes);
        header.list(VARIABLES, self.variables.list.len());
        for ((name, variable), (start, _)) in self.variables.list.iter().zip(places) {
            header.text(name);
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

/// A [`Dataset`] on its way to the disk. The path keeps its old file until [`finish`](Self::finish).
pub struct Writer<'a> {
    dataset: &'a Dataset,
    sink: Sink,
    /// How many values each variable has been given.
    filled: Vec<usize>,
}

impl Writer<'_> {
    /// Gives an [empty variable](Dataset::empty_variable) its next values. A failure of the disk shows at the end.
    pub fn append(&mut self, variable: &str, values: &[f64]) -> Result<()> {
        let index = self.dataset.index(variable)?;
        let (first, count) = (self.filled[index], self.dataset.variables.list[index].1.count);
        require!((first + values.len()) as u64 <= count, "{variable} has only {count} values");
        self.sink.put(index, first, values);
        self.filled[index] += values.len();
        Ok(())
    }

    /// Puts the file in its place, if every variable is full.
    pub fn finish(self) -> Result<()> {
        for ((name, Variable { count, .. }), given) in
            self.dataset.variables.list.iter().zip(self.filled)
        {
            require!(*count == given as u64, "{name} needs {count} values, not {given}");
        }
        self.sink.finish(self.dataset)
    }
}

/// The attributes of a time coordinate.
pub(crate) const TIME: [(&str, &str); 3] = [
    ("standard_name", "time"),
    ("units", "seconds since 2000-01-01 00:00:00"),
    ("calendar", "proleptic_gregorian"),
];

/// The grammar of the NetCDF User's Guide, "File Format Specifications".
struct Header {
    bytes: Vec<u8>,
    is_wide: bool,
}

impl Header {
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

    fn attributes(&mut self, attributes: &Named<Attribute>) {
        self.list(ATTRIBUTES, attributes.list.len());
        for (name, value) in &attributes.list {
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
        let sink = dataset.open(&folder.path().join("wide.nc")).unwrap();
        assert!(sink.is_wide);
        sink.finish(&dataset).unwrap();
        let file = Input::open(&folder.path().join("wide.nc")).unwrap();
        assert_eq!(
            (file.values("time").unwrap(), file.attribute("title")),
            (vec![7.5], Some("wide".into()))
        );
    }
}
