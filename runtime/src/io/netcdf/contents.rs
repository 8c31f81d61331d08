//! What a file's header says, in any of NetCDF's formats.

use crate::Error;

/// NetCDF's types, by its own numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Byte = 1,
    Char,
    Short,
    Int,
    Float,
    Double,
    UByte,
    UShort,
    UInt,
    Int64,
    UInt64,
}

impl Type {
    pub fn numbered(number: u64) -> Option<Self> {
        use Type::*;
        let all = [Byte, Char, Short, Int, Float, Double, UByte, UShort, UInt, Int64, UInt64];
        all.into_iter().find(|&it| it as u64 == number)
    }

    /// The bytes of one value.
    pub fn size(self) -> u64 {
        match self {
            Self::Byte | Self::Char | Self::UByte => 1,
            Self::Short | Self::UShort => 2,
            Self::Int | Self::Float | Self::UInt => 4,
            Self::Double | Self::Int64 | Self::UInt64 => 8,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::Float | Self::Double)
    }

    pub fn is_signed_integer(self) -> bool {
        matches!(self, Self::Byte | Self::Short | Self::Int | Self::Int64)
    }
}

/// The value of an attribute.
#[derive(Clone, Debug)]
pub(crate) enum Value {
    Text(String),
    Numbers(Type, Vec<f64>),
}

/// NetCDF asks for UTF-8, but older files have Latin-1. C programs leave their zeros at the end.
pub(super) fn text_of(bytes: &[u8]) -> String {
    let bytes = &bytes[..bytes.iter().rposition(|&it| it != 0).map_or(0, |last| last + 1)];
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => bytes.iter().map(|&byte| char::from(byte)).collect(),
    }
}

/// Two are equal only if they are one dimension of the file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Dimension {
    pub name: String,
    /// The path of the group that defines it, as in [`Variable::group`].
    pub group: String,
    pub size: usize,
}

#[derive(Debug)]
pub(crate) struct Variable {
    /// Its own name, with its group's path in front if that is needed to tell it from another.
    pub name: String,
    /// Empty for the root, or else like `surface/land/`.
    pub group: String,
    /// The product of those that are not empty is below 2⁶⁰.
    pub dimensions: Vec<Dimension>,
    /// `Char` for all that is not a number.
    pub stored_as: Type,
    pub attributes: Vec<(String, Value)>,
    /// Its place in the file's list.
    pub(super) number: usize,
    /// The shape of its chunks, if it is stored so.
    pub(super) chunks: Option<Vec<usize>>,
}

impl Variable {
    /// Its name without any group.
    pub fn own_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    pub fn path(&self) -> String {
        format!("{}{}", self.group, self.own_name())
    }

    pub fn shape(&self) -> Vec<usize> {
        self.dimensions.iter().map(|it| it.size).collect()
    }

    /// How many values it has.
    pub fn count(&self) -> usize {
        self.dimensions.iter().map(|it| it.size).product()
    }

    /// Whether [`count`](Self::count), and any part of that product, can be worked out.
    pub(super) fn is_countable(&self) -> bool {
        let mut sizes = self.dimensions.iter().map(|it| it.size.max(1));
        sizes.try_fold(16, usize::checked_mul).is_some()
    }

    /// Its name, with its dimensions.
    pub fn described(&self) -> String {
        let dimensions = self.dimensions.iter().map(|it| format!("{} = {}", it.name, it.size));
        format!("{}({})", self.name, dimensions.collect::<Vec<_>>().join(", "))
    }

    pub fn attribute(&self, name: &str) -> Option<&Value> {
        self.attributes.iter().find(|it| it.0 == name).map(|it| &it.1)
    }

    /// An attribute that is text, without padding.
    pub fn text(&self, name: &str) -> Option<&str> {
        let Value::Text(text) = self.attribute(name)? else { return None };
        Some(text.trim_matches(|it: char| it.is_whitespace() || it == '\0'))
    }

    /// As [`text`](Self::text), in lower case, and empty if there is none.
    pub fn keyword(&self, name: &str) -> String {
        self.text(name).unwrap_or_default().to_lowercase()
    }

    /// An attribute's numbers and their type. Those that were saved as text count as this variable's type.
    pub fn numbers(&self, name: &str) -> Option<(Type, Vec<f64>)> {
        if let Value::Numbers(stored_as, numbers) = self.attribute(name)? {
            return Some((*stored_as, numbers.clone()));
        }
        let words = self.text(name)?.split([' ', ',']).filter(|it| !it.is_empty());
        let numbers = words.map(|it| it.replace(['d', 'D'], "e").parse().ok());
        Some((self.stored_as, numbers.collect::<Option<_>>()?))
    }

    /// The first of them.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name)?.1.first().copied()
    }
}

/// A file's variables, from all its groups, and the attributes of its root.
#[derive(Default)]
pub(super) struct Contents {
    pub variables: Vec<Variable>,
    pub attributes: Vec<(String, Value)>,
}

/// Only for a file that no program could read.
pub(crate) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Input(format!("the file is cut off or damaged ({cause})"))
}

pub(super) fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::Input(format!("cannot read it: {cause}"))
}
