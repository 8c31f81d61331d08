//! A file open for reading: its variables by name, and their values as they are stored.

use super::classic::Classic;
use super::contents::{Contents, Dimension, Type, Value, Variable, damaged, unreadable};
use super::hdf5::Hdf5;
use crate::{Error, Result, require};
use rustc_hash::FxHashMap;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

/// The most values that are read at once.
const MAX_VALUES: usize = 1 << 34;
/// No compression packs more values than this into a byte of file.
const MAX_VALUES_PER_BYTE: u64 = 1100;
/// The most values that a slab grows to, so as to hold whole chunks.
const MAX_BAND: usize = 1 << 27;
/// It is quicker to read past this many values than to seek.
const GAP: usize = 1 << 12;

/// The values in a slab: few enough to stay in cache, unless a variable would then have very many slabs.
pub(crate) fn slab_values(all: usize) -> usize {
    (all / 512).clamp(1 << 16, 1 << 22)
}

enum Format {
    Classic(Classic),
    Hdf5(Box<Hdf5>),
}

pub(crate) struct File {
    format: Format,
    bytes: u64,
    /// Those of the root come first.
    pub variables: Vec<Variable>,
    attributes: FxHashMap<String, Value>,
    /// The variables by their paths, and by their names.
    numbers: FxHashMap<String, usize>,
    /// Those that have just one dimension, by that.
    lists: FxHashMap<Dimension, Vec<usize>>,
}

impl File {
    pub fn open(path: &Path) -> Result<Self> {
        let metadata = path.metadata().map_err(unreadable)?;
        require!(metadata.is_file(), "it is not a regular file");
        let (mut file, bytes) = (std::fs::File::open(path).map_err(unreadable)?, metadata.len());
        require!(bytes > 0, "the file is empty");
        let mut has = |at: u64, mark: &[u8]| {
            let mut found = vec![0; mark.len()];
            let read = file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(&mut found));
            read.is_ok() && found == mark
        };
        // HDF5 may start after a block of the user's own.
        let mut starts = [0].into_iter().chain((9..63).map(|it| 1 << it)).filter(|&it| it < bytes);
        let (format, contents) = if has(0, b"CDF") {
            Classic::open(file, bytes).map(|(it, contents)| (Format::Classic(it), contents))?
        } else if starts.any(|at| has(at, b"\x89HDF")) {
            Hdf5::open(path, bytes).map(|(it, contents)| (Format::Hdf5(it.into()), contents))?
        } else {
            require!(!has(0, b"\x1f\x8b"), "it is not a NetCDF file, but one for gunzip");
            require!(
                !has(0, b"GRIB"),
                "it is not a NetCDF file, but GRIB: convert it with `cdo -f nc copy`"
            );
            return Err(Error::input("it is not a NetCDF file"));
        };
        Ok(Self::indexed(format, bytes, contents))
    }

    fn indexed(format: Format, bytes: u64, contents: Contents) -> Self {
        let Contents { mut variables, attributes } = contents;
        let (mut uses, mut numbers) = (FxHashMap::<_, usize>::default(), FxHashMap::default());
        let mut lists = FxHashMap::<_, Vec<_>>::default();
        variables.iter().for_each(|it| *uses.entry(it.name.clone()).or_default() += 1);
        for (number, variable) in variables.iter_mut().enumerate() {
            variable.number = number;
            if uses[&variable.name] > 1 {
                variable.name = variable.path();
            }
            for name in [variable.path(), variable.name.clone()] {
                numbers.entry(name).or_insert(number);
            }
            if let [dimension] = &variable.dimensions[..] {
                lists.entry(dimension.clone()).or_default().push(number);
            }
        }
        Self {
            format,
            bytes,
            variables,
            attributes: attributes.into_iter().collect(),
            numbers,
            lists,
        }
    }

    /// A global attribute that is text.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let Value::Text(text) = self.attributes.get(name)? else { return None };
        Some(text)
    }

    /// The variable of this name or path, if there is just one, or one in the root.
    pub fn find(&self, name: &str) -> Option<&Variable> {
        self.numbers.get(name.trim_start_matches('/')).map(|&number| &self.variables[number])
    }

    pub fn variable(&self, name: &str) -> Result<&Variable> {
        self.find(name).ok_or_else(|| {
            let several = self.variables.iter().filter(|it| it.own_name() == name);
            Error::Input(match several.map(Variable::path).collect::<Vec<_>>().join(", ") {
                paths if paths.is_empty() => format!("it has no variable named {name}"),
                paths => format!("it has a variable {name} in several groups: {paths}"),
            })
        })
    }

    /// The variable that one of another's attributes names. By section 2.7 of CF, the search
    /// starts in that one's group, and goes outwards.
    pub fn named_by(&self, owner: &Variable, name: &str) -> Result<&Variable> {
        let mut groups: Vec<_> = owner.group.split_inclusive('/').collect();
        let path = name.trim_start_matches("../");
        groups.truncate(groups.len().saturating_sub((name.len() - path.len()) / 3));
        let near =
            (1..=groups.len()).rev().find_map(|it| self.find(&(groups[..it].concat() + path)));
        near.map_or_else(|| self.variable(path), Ok)
    }

    /// The variables that have this dimension and no other. One of the dimension's own name comes first.
    pub fn along(&self, dimension: &Dimension) -> Vec<&Variable> {
        let numbers = self.lists.get(dimension).into_iter().flatten();
        let mut found = Vec::from_iter(numbers.map(|&number| &self.variables[number]));
        found.sort_by_key(|it| it.own_name() != dimension.name);
        found
    }

    /// Refuses a variable that is not numbers, or whose size cannot be true.
    pub fn check(&self, variable: &Variable) -> Result<()> {
        let (name, count) = (&variable.name, variable.count());
        require!(variable.stored_as != Type::Char, "its variable {name} does not hold numbers");
        require!(
            count as u64 <= self.bytes.saturating_mul(MAX_VALUES_PER_BYTE),
            "its variable {name} claims {count} values, more than the file can hold"
        );
        Ok(())
    }

    /// All of a variable's values, in the order of the file.
    pub fn read(&self, variable: &Variable) -> Result<Vec<f64>> {
        self.slab(variable, 0, 0..variable.dimensions.first().map_or(1, |it| it.size))
    }

    /// Those that lie in a range of one of its dimensions.
    pub fn slab(&self, variable: &Variable, place: usize, range: Range<usize>) -> Result<Vec<f64>> {
        self.check(variable)?;
        let (name, shape, mut values) = (&variable.name, variable.shape(), Vec::new());
        let length = shape.get(place).copied().unwrap_or(1);
        require!(range.end <= length, "its variable {} is too short", variable.described());
        let count = variable.count() / length.max(1) * range.len();
        require!(
            count <= MAX_VALUES,
            "its variable {name} has {count} values, above the limit of {MAX_VALUES}"
        );
        match &self.format {
            _ if count == 0 => {}
            Format::Classic(file) => {
                let no_room =
                    |_| Error::Input(format!("its variable {name} does not fit in memory"));
                values.try_reserve_exact(count).map_err(no_room)?;
                let inner: usize = shape.iter().skip(place + 1).product();
                for first in (0..variable.count()).step_by(length * inner) {
                    let wanted = first + range.start * inner..first + range.end * inner;
                    file.read(variable, wanted, &mut values)?;
                }
            }
            Format::Hdf5(file) => {
                let mut ranges = Vec::from_iter(shape.iter().map(|&size| 0..size));
                ranges.get_mut(place).into_iter().for_each(|it| *it = range.clone());
                values = file.read(variable, &ranges)?;
            }
        }
        match values.len() == count {
            true => Ok(values),
            false => Err(damaged(format_args!("{name} does not fill its dimensions"))),
        }
    }

    /// Hands over the values at each of some rising indices of one dimension, with its place in that list.
    pub fn rows(
        &self,
        variable: &Variable,
        place: usize,
        wanted: &[usize],
        mut take: impl FnMut(usize, &mut [f64]),
    ) -> Result<()> {
        let (shape, count) = (variable.shape(), variable.count());
        require!(count > 0, "its variable {} is empty", variable.described());
        let (each, inner) = (count / shape[place], shape[place + 1..].iter().product::<usize>());
        let most = (slab_values(count) / each).max(1);
        // A chunk is inflated whole, so a slab takes all that it needs from each.
        let (most, gap) = match variable.chunks.as_ref().and_then(|it| it.get(place)) {
            Some(&chunk) => {
                (most.next_multiple_of(chunk.max(1)).min(MAX_BAND.div_ceil(each)), usize::MAX)
            }
            None => (most, GAP),
        };
        let (mut done, mut row) = (0, Vec::new());
        for run in wanted.chunk_by(|a, b| a / most == b / most && (b - a - 1) * inner <= gap) {
            let range = run[0]..run[run.len() - 1] + 1;
            let slab = self.slab(variable, place, range.clone())?;
            for index in run {
                row.clear();
                for part in slab.chunks(range.len() * inner) {
                    row.extend(&part[(index - range.start) * inner..][..inner]);
                }
                take(done, &mut row);
                done += 1;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use netcdf_writer::{NcFileBuilder, NcWriteFormat, NcWriteOptions};

    #[test]
    fn each_chunk_is_wanted_once() {
        let (mut builder, path) = (NcFileBuilder::new(), tempfile::NamedTempFile::new().unwrap());
        let dimensions =
            [("y", 600), ("x", 800)].map(|(name, size)| builder.add_dimension(name, size).unwrap());
        let variable = builder.add_variable::<i32>("z", &dimensions).unwrap();
        builder.set_variable_chunking(variable, vec![300, 100]).unwrap();
        builder.write_variable(variable, &Vec::from_iter(0..480_000)).unwrap();
        let options = NcWriteOptions { format: NcWriteFormat::Nc4 };
        std::fs::write(&path, builder.to_vec(options).unwrap().1).unwrap();

        let (file, wanted) =
            (File::open(path.path()).unwrap(), Vec::from_iter((0..600).step_by(7)));
        let check =
            |at: usize, row: &mut [f64]| assert_eq!(row[799], (wanted[at] * 800 + 799) as f64);
        file.rows(&file.variables[0], 0, &wanted, check).unwrap();
        let Format::Hdf5(hdf5) = &file.format else { panic!("the file is not NetCDF-4") };
        let counts = hdf5.0.chunk_cache_stats().unwrap();
        assert_eq!(counts.hits + counts.misses, 16);
    }
}
