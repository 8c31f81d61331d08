//! Reading NetCDF-4, which is HDF5 inside, through the crate `netcdf-reader`.

use super::contents::{Contents, Dimension, Type, Value, Variable, damaged, text_of, unreadable};
use crate::{Error, Result, require};
use hdf5_reader::error::Error as Hdf5Error;
use hdf5_reader::messages::datatype::Datatype;
use hdf5_reader::{Hdf5File, group::Group};
use netcdf_reader::{NcAttrValue, NcAttribute, NcFile, NcGroup, NcMetadataMode, NcOpenOptions};
use netcdf_reader::{NcSliceInfo, NcSliceInfoElem, NcType};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::path::Path;

/// The largest chunk, in bytes once it is inflated.
const MAX_CHUNK: usize = 1 << 31;

/// Filters that need a plug-in, by their numbers in the HDF Group's register.
const FILTERS: [(&str, &str); 8] = [
    ("307", "bzip2"),
    ("32000", "LZF"),
    ("32001", "Blosc"),
    ("32008", "Bitshuffle"),
    ("32013", "ZFP"),
    ("32015", "Zstandard"),
    ("32017", "SZ"),
    ("32026", "Blosc2"),
];

const CONVERT: &str = "convert it with `nccopy -k nc4 -F none old.nc new.nc`";

/// Tells damage from what the crate does not know.
fn explained(error: impl Into<netcdf_reader::Error>) -> Error {
    use Hdf5Error::*;
    let unknown = |cause: &dyn std::fmt::Display| {
        unreadable(format_args!("{cause}. If `ncdump` can read it, {CONVERT}"))
    };
    let mut cause = match error.into() {
        netcdf_reader::Error::Hdf5(cause) => cause,
        netcdf_reader::Error::Io(cause) => return unreadable(cause),
        other => return unknown(&other),
    };
    while let Context { source, .. } = cause {
        cause = *source;
    }
    match cause {
        UnsupportedFilter(filter) => {
            let known = FILTERS.iter().find(|it| filter.rsplit(' ').next() == Some(it.0));
            let name = known.map_or(&*filter, |it| it.1);
            Error::Input(format!("it is compressed with {name}, which Pilaster lacks: {CONVERT}"))
        }
        Io(cause) => unreadable(cause),
        ChecksumMismatch { .. } | DecompressionError(_) | OffsetOutOfBounds(_) => damaged(cause),
        _ => unknown(&cause),
    }
}

fn stored_as(theirs: &NcType) -> Type {
    theirs.classic_type_code().and_then(|it| Type::numbered(it.into())).unwrap_or(Type::Char)
}

fn value(theirs: &NcAttrValue) -> Option<Value> {
    let stored_as = match theirs {
        NcAttrValue::Chars(text) => return Some(Value::Text(text.clone())),
        NcAttrValue::Strings(texts) => return Some(Value::Text(texts.join(" "))),
        NcAttrValue::UserDefined { .. } => return None,
        NcAttrValue::Bytes(_) => Type::Byte,
        NcAttrValue::UBytes(_) => Type::UByte,
        NcAttrValue::Shorts(_) => Type::Short,
        NcAttrValue::UShorts(_) => Type::UShort,
        NcAttrValue::Ints(_) => Type::Int,
        NcAttrValue::UInts(_) => Type::UInt,
        NcAttrValue::Int64s(_) => Type::Int64,
        NcAttrValue::UInt64s(_) => Type::UInt64,
        NcAttrValue::Floats(_) => Type::Float,
        NcAttrValue::Doubles(_) => Type::Double,
    };
    Some(Value::Numbers(stored_as, theirs.as_f64_vec()?))
}

/// The attributes that the crate has decoded, and the texts that it has left out for not being UTF-8.
fn attributes(decoded: &[NcAttribute], raw: Vec<hdf5_reader::Attribute>) -> Vec<(String, Value)> {
    let decoded = decoded.iter().filter_map(|it| Some((it.name.clone(), value(&it.value)?)));
    let left_out = raw
        .into_iter()
        .filter(|it| matches!(it.datatype, Datatype::String { .. }) && it.read_strings().is_err());
    decoded.chain(left_out.map(|it| (it.name, Value::Text(text_of(&it.raw_data))))).collect()
}

/// Adds the variables of a group, and of those within it. `owners` has the path of the group that defines
/// each dimension from further out.
fn list(
    (group, raw): (&NcGroup, &Group),
    path: &str,
    mut owners: FxHashMap<String, String>,
    variables: &mut Vec<Variable>,
) -> Result<()> {
    let datasets = raw.datasets().map_err(explained)?;
    for scale in datasets.iter().filter(|it| it.attribute("CLASS").is_ok()) {
        owners.insert(scale.name().rsplit('/').next().unwrap_or_default().into(), path.into());
    }
    let datasets = FxHashMap::from_iter(datasets.iter().map(|it| (it.address(), it)));
    for theirs in &group.variables {
        let dimensions = theirs.dimensions.iter().map(|it| {
            let group = owners.get(&it.name).map_or(path, String::as_str).into();
            Dimension { name: it.name.clone(), group, size: it.size as usize }
        });
        let dataset = datasets.get(&theirs.data_offset);
        let chunks = dataset.and_then(|it| it.chunks());
        let variable = Variable {
            // NetCDF hides a variable that has a dimension's name but is not its coordinate.
            name: theirs.name.trim_start_matches("_nc4_non_coord_").into(),
            group: path.into(),
            dimensions: dimensions.collect(),
            stored_as: stored_as(&theirs.dtype),
            attributes: attributes(
                &theirs.attributes,
                dataset.map(|it| it.attributes()).unwrap_or_default(),
            ),
            number: 0,
            chunks: chunks.map(|it| it.into_iter().map(|size| size as usize).collect()),
        };
        require!(variable.is_countable(), "its variable {} is too large", variable.described());
        variables.push(variable);
    }
    for inner in &group.groups {
        let raw = raw.group(&inner.name).map_err(explained)?;
        list((inner, &raw), &format!("{path}{}/", inner.name), owners.clone(), variables)?;
    }
    Ok(())
}

pub(super) struct Hdf5(pub NcFile);

impl Hdf5 {
    pub fn open(path: &Path, length: u64) -> Result<(Self, Contents)> {
        let raw = Hdf5File::open(path).map_err(explained)?;
        let end = raw.superblock().eof_address;
        require!(end <= length, "the file is cut off: it has {length} of its {end} bytes");
        let open = |metadata_mode| {
            let options =
                NcOpenOptions { metadata_mode, max_chunk_bytes: MAX_CHUNK, ..Default::default() };
            NcFile::open_with_options(path, options)
                .and_then(|it| it.root_group().map(drop).map(|()| it))
        };
        // The lossy mode also guesses dimensions by their lengths, so it is only for texts in Latin-1.
        let file = match open(NcMetadataMode::Strict) {
            Err(error) if error.to_string().contains("could not be decoded") => {
                open(NcMetadataMode::Lossy)
            }
            other => other,
        };
        let (file, raw) = (file.map_err(explained)?, raw.root_group().map_err(explained)?);
        let (root, mut variables) = (file.root_group().map_err(explained)?, Vec::new());
        list((root, &raw), "", FxHashMap::default(), &mut variables)?;
        let attributes = attributes(&root.attributes, raw.attributes().map_err(explained)?);
        Ok((Self(file), Contents { variables, attributes }))
    }

    /// The values in a range of each dimension.
    pub fn read(&self, variable: &Variable, ranges: &[Range<usize>]) -> Result<Vec<f64>> {
        let slice = |it: &Range<usize>| NcSliceInfoElem::Slice {
            start: it.start as u64,
            end: it.end as u64,
            step: 1,
        };
        let wanted = NcSliceInfo { selections: ranges.iter().map(slice).collect() };
        let hidden = format!("{}_nc4_non_coord_{}", variable.group, variable.own_name());
        let path = if self.0.variable(&hidden).is_ok() { hidden } else { variable.path() };
        let values = match ranges {
            [] => self.0.read_variable_as_f64(&path),
            _ => self.0.read_variable_slice_as_f64(&path, &wanted),
        };
        let values = values.map_err(|cause| explained(cause).about(&variable.name))?;
        Ok(match values.is_standard_layout() {
            true => values.into_raw_vec_and_offset().0,
            false => values.into_iter().collect(),
        })
    }
}
