//! Reading the classic formats, CDF-1, 2 and 5, by the NetCDF User's Guide, "File Format Specifications".
//!
//! No count in the header is believed until the file is known to be long enough for it.

use super::contents::{Contents, Dimension, Type, Value, Variable, damaged, text_of, unreadable};
use crate::{Result, require};
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::sync::{Mutex, PoisonError};

/// The tags of the header's three kinds of list.
pub(super) const DIMENSIONS: u32 = 10;
pub(super) const VARIABLES: u32 = 11;
pub(super) const ATTRIBUTES: u32 = 12;

/// The limits of netCDF-C: the bytes of a name, and the dimensions of a variable.
pub(super) const MAX_NAME: usize = 256;
pub(super) const MAX_RANK: usize = 1024;

/// Appends the numbers that some big-endian bytes hold.
fn decode(stored_as: Type, bytes: &[u8], values: &mut Vec<f64>) {
    macro_rules! all {
        ($type:ty) => {
            values.extend(bytes.as_chunks().0.iter().map(|&it| <$type>::from_be_bytes(it) as f64))
        };
    }
    match stored_as {
        Type::Byte => all!(i8),
        Type::Char | Type::UByte => all!(u8),
        Type::Short => all!(i16),
        Type::UShort => all!(u16),
        Type::Int => all!(i32),
        Type::UInt => all!(u32),
        Type::Int64 => all!(i64),
        Type::UInt64 => all!(u64),
        Type::Float => all!(f32),
        Type::Double => all!(f64),
    }
}

/// The part of the header that is yet to be read.
struct Header<'a> {
    reader: BufReader<&'a File>,
    /// The bytes from here to the end of the file.
    left: u64,
    version: u8,
}

impl Header<'_> {
    /// So many bytes, without the padding that follows them.
    fn bytes(&mut self, count: u64) -> Result<Vec<u8>> {
        let padded = count.checked_next_multiple_of(4).filter(|&it| it <= self.left);
        let padded = padded.ok_or_else(|| damaged("it ends within its header"))?;
        let mut bytes = vec![0; padded as usize];
        self.reader.read_exact(&mut bytes).map_err(unreadable)?;
        self.left -= padded;
        bytes.truncate(count as usize);
        Ok(bytes)
    }

    fn number(&mut self, is_wide: bool) -> Result<u64> {
        let bytes = self.bytes(if is_wide { 8 } else { 4 })?;
        Ok(bytes.into_iter().fold(0, |number, byte| number << 8 | u64::from(byte)))
    }

    fn count(&mut self) -> Result<u64> {
        self.number(self.version == 5)
    }

    fn name(&mut self) -> Result<String> {
        match self.count()? {
            length if length > MAX_NAME as u64 => Err(damaged("a name is too long")),
            length => Ok(text_of(&self.bytes(length)?)),
        }
    }

    fn stored_as(&mut self) -> Result<Type> {
        let number = self.number(false)?;
        Type::numbered(number).ok_or_else(|| damaged(format_args!("there is no type {number}")))
    }

    fn list<T>(&mut self, tag: u32, one: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        match (self.number(false)?, self.count()?) {
            (0, 0) => Ok(Vec::new()),
            (found, length) if found == u64::from(tag) => (0..length).map(|_| one(self)).collect(),
            _ => Err(damaged("its header is out of order")),
        }
    }

    fn attribute(&mut self) -> Result<(String, Value)> {
        let (name, stored_as, count) = (self.name()?, self.stored_as()?, self.count()?);
        let (bytes, mut numbers) =
            (self.bytes(count.saturating_mul(stored_as.size()))?, Vec::new());
        if stored_as == Type::Char {
            return Ok((name, Value::Text(text_of(&bytes))));
        }
        decode(stored_as, &bytes, &mut numbers);
        Ok((name, Value::Numbers(stored_as, numbers)))
    }

    /// A variable, whose dimension of records is still empty, and where it starts.
    fn variable(&mut self, all: &[Dimension]) -> Result<(Variable, u64)> {
        let (name, rank) = (self.name()?, self.count()?);
        let faulty = |what: &str| damaged(format_args!("its variable {name} {what}"));
        if rank > MAX_RANK as u64 {
            return Err(faulty("has too many dimensions"));
        }
        let dimension = |place| match all.get(self.count()? as usize) {
            Some(it) if it.size == 0 && place > 0 => Err(faulty("has its records out of place")),
            Some(it) => Ok(it.clone()),
            None => Err(faulty("names a dimension that is not there")),
        };
        let dimensions = (0..rank).map(dimension).collect::<Result<_>>()?;
        let (attributes, stored_as) = (self.list(ATTRIBUTES, Self::attribute)?, self.stored_as()?);
        // Its size in bytes follows from its shape, and is too large for this place in some files.
        self.count()?;
        let (group, number, chunks) = Default::default();
        let variable = Variable { name, group, dimensions, stored_as, attributes, number, chunks };
        Ok((variable, self.number(self.version > 1)?))
    }
}

/// Where a variable's values lie: in pieces of so many, one in each record, or else all in one.
#[derive(Clone, Copy)]
struct Place {
    start: u64,
    piece: u64,
    in_records: bool,
}

pub(super) struct Classic {
    file: Mutex<File>,
    places: Vec<Place>,
    record_bytes: u64,
}

impl Classic {
    pub fn open(mut file: File, length: u64) -> Result<(Self, Contents)> {
        file.rewind().map_err(unreadable)?;
        let mut header = Header { reader: BufReader::new(&file), left: length, version: 0 };
        header.version = header.bytes(4)?[3];
        require!([1, 2, 5].contains(&header.version), "it is not a NetCDF file");
        let records = header.count()?;
        let dimensions = header.list(DIMENSIONS, |it| {
            Ok(Dimension { name: it.name()?, group: String::new(), size: it.count()? as usize })
        })?;
        let attributes = header.list(ATTRIBUTES, Header::attribute)?;
        let listed = header.list(VARIABLES, |it| it.variable(&dimensions))?;
        let (data, is_wide) = (length - header.left, header.version == 5);

        let (mut variables, mut places, mut in_record) = (Vec::new(), Vec::new(), Vec::new());
        for (variable, start) in listed {
            if !variable.is_countable() {
                return Err(damaged(format_args!("its variable {} is too large", variable.name)));
            }
            let in_records = variable.dimensions.first().is_some_and(|it| it.size == 0);
            let piece = variable.dimensions.iter().map(|it| it.size.max(1) as u64).product();
            in_record.extend(in_records.then(|| piece * variable.stored_as.size()));
            places.push(Place { start, piece, in_records });
            variables.push(variable);
        }
        // A record of one variable has no padding.
        let padding = if in_record.len() > 1 { 4 } else { 1 };
        let record_bytes =
            in_record.iter().map(|it| it.next_multiple_of(padding)).fold(0, u64::saturating_add);
        // A file that was written as a stream does not count its records.
        let records = match places.iter().find(|it| it.in_records) {
            Some(first) if records == if is_wide { u64::MAX } else { u32::MAX.into() } => {
                length.saturating_sub(first.start) / record_bytes
            }
            _ => records,
        };
        for (variable, place) in variables.iter_mut().zip(&places) {
            let pieces = if place.in_records { records } else { 1 };
            let Some(later) = pieces.checked_sub(1) else { continue };
            let last = place.start.saturating_add(later.saturating_mul(record_bytes));
            let name = &variable.name;
            require!(
                last.saturating_add(place.piece * variable.stored_as.size()) <= length,
                "the file is cut off: it ends before its variable {name} does"
            );
            if place.start < data {
                return Err(damaged(format_args!("its variable {name} starts within its header")));
            } else if place.in_records {
                variable.dimensions[0].size = records as usize;
            }
        }
        Ok((Self { file: file.into(), places, record_bytes }, Contents { variables, attributes }))
    }

    /// Appends some consecutive values of a variable.
    pub fn read(
        &self,
        variable: &Variable,
        wanted: std::ops::Range<usize>,
        values: &mut Vec<f64>,
    ) -> Result<()> {
        let (Place { start, piece, .. }, size) =
            (self.places[variable.number], variable.stored_as.size());
        let (mut file, mut bytes) =
            (self.file.lock().unwrap_or_else(PoisonError::into_inner), Vec::new());
        let (mut next, end) = (wanted.start as u64, wanted.end as u64);
        while next < end {
            let count = (end - next).min(piece - next % piece).min(1 << 16);
            bytes.resize((count * size) as usize, 0);
            let at = start + next / piece * self.record_bytes + next % piece * size;
            let read = file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(&mut bytes));
            read.map_err(unreadable)?;
            decode(variable.stored_as, &bytes, values);
            next += count;
        }
        Ok(())
    }
}
