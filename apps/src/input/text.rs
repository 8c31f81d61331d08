//! The one place that reads users' text files: encodings, built-in names, and TOML.

use pilaster::{Error, Result, require};
use serde::de::DeserializeOwned;
use std::io::Read;
use std::path::Path;

/// The names and texts of the files in one of this crate's folders.
macro_rules! files {
    ($folder:literal: $($name:literal),*) => {
        [$(($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", $folder, "/", $name, ".toml")))),*]
    };
}
pub(crate) use files;

/// The largest case, solver or level file, in bytes.
const MAX_BYTES: u64 = 1 << 20;

/// A text file in UTF-8 or UTF-16, with any line endings, as a string with `\n`.
pub(crate) fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|cause| Error::Input(format!("cannot read it: {cause}")))?;
    require!(
        bytes.len() as u64 <= MAX_BYTES,
        "it is above the limit of {MAX_BYTES} bytes for a text file"
    );
    decode(&bytes)
}

fn decode(bytes: &[u8]) -> Result<String> {
    // Without a byte-order mark, UTF-16 shows in the zero half of its first, ASCII, character.
    let encoding = match (encoding_rs::Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (None, [1..=127, 0, ..]) => encoding_rs::UTF_16LE,
        (None, [0, 1..=127, ..]) => encoding_rs::UTF_16BE,
        _ => encoding_rs::UTF_8,
    };
    let (text, _, _) = encoding.decode(bytes);
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    require!(!text.contains('\0'), "it is not a text file in UTF-8 or UTF-16");
    // An old code page does no harm in a comment. Anywhere else its letters would be guesswork.
    let garbled =
        |line: &str| line.split(['#', '!']).next().is_some_and(|code| code.contains('\u{fffd}'));
    match text.lines().position(garbled) {
        Some(line) => Err(Error::Input(format!(
            "line {} is not in UTF-8 or UTF-16: save the file as UTF-8",
            line + 1
        ))),
        None => Ok(text.replace('\u{a0}', " ")),
    }
}

/// The text of a built-in file, named in any letter case.
pub fn built_in<'a>(files: &[(&str, &'a str)], kind: &str, name: &str) -> Result<&'a str> {
    let found = files.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
    found.map(|(_, text)| *text).ok_or_else(|| {
        let names: Vec<_> = files.iter().map(|(known, _)| *known).collect();
        Error::Input(format!(
            "there is no {kind} named {name}; the built-in ones are {}",
            names.join(", ")
        ))
    })
}

/// The text of a built-in file, or else of the file at that path.
pub(crate) fn built_in_or_file(files: &[(&str, &str)], kind: &str, name: &Path) -> Result<String> {
    match built_in(files, kind, &name.to_string_lossy()) {
        Ok(text) => Ok(text.into()),
        Err(error) if !name.exists() => {
            Err(Error::Input(format!("{error}; nor is there such a file")))
        }
        Err(_) => read(name).map_err(|error| error.about(name.display())),
    }
}

/// Parses TOML whose keys and names may be in any letter case. The values of `path_keys` keep
/// theirs. Each change then sets a dotted key.
pub(crate) fn parse_toml<C: DeserializeOwned>(
    source: &str,
    path_keys: &[&str],
    changes: &[(&str, &str)],
) -> Result<C> {
    let fold = |line: &str| {
        let mut equals = line.match_indices('=').map(|(at, _)| at);
        let is_path_key = |at: &usize| {
            let key = line[..*at]
                .trim_end()
                .trim_end_matches(['"', '\''])
                .rsplit([' ', '\t', '.', '{', ',', '"', '\''])
                .next();
            key.is_some_and(|key| path_keys.iter().any(|known| known.eq_ignore_ascii_case(key)))
        };
        let (keys, kept) = line.split_at(equals.find(is_path_key).unwrap_or(line.len()));
        keys.to_ascii_lowercase() + kept + "\n"
    };
    let source: String = source.lines().map(fold).collect();
    let refused = |cause: toml::de::Error| Error::input(cause.to_string().trim_end());
    let parsed = toml::from_str(&source).map_err(refused)?;
    if changes.is_empty() {
        return Ok(parsed);
    }
    let mut table: toml::Table = toml::from_str(&source).map_err(refused)?;
    for (key, value) in changes {
        let (key, value) = (key.to_ascii_lowercase(), value.trim().to_ascii_lowercase());
        let number = number(&value).map(toml::Value::Float);
        let value = value
            .parse()
            .map(toml::Value::Integer)
            .or(number)
            .unwrap_or(toml::Value::String(value));
        let (section, key) = match key.split_once('.') {
            Some((section, key)) => {
                (table.entry(section).or_insert(toml::Table::new().into()).as_table_mut(), key)
            }
            None => (Some(&mut table), key.as_str()),
        };
        section
            .ok_or_else(|| Error::Input(format!("there is no section that holds {key}")))?
            .insert(key.into(), value);
    }
    table.try_into().map_err(refused)
}

/// A finite number, with Fortran's `1.0d-6` allowed.
pub fn number(text: &str) -> Result<f64> {
    let value =
        text.trim().replace(['d', 'D'], "e").parse::<f64>().ok().filter(|value| value.is_finite());
    value.ok_or_else(|| Error::Input(format!("\"{}\" is not a finite number", text.trim())))
}
