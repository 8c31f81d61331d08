//! What the macro has found of the way in which a body uses its arguments.

use super::rules::Fills;

/// How a field is used.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pattern {
    /// False if the body only ever indexes it by an unshifted `k`.
    pub strays: bool,
    /// False if the body surely keeps to the kernel's own column or edge.
    pub reaches: bool,
    /// Whether the body may read a value of a single-layer field, whatever its mode.
    pub peeks: bool,
    /// What every call is sure to assign.
    pub fills: Fills,
}

impl Pattern {
    const ANY: Self = Self { strays: true, reaches: true, peeks: true, fills: Fills::Unknown };

    fn and(self, other: Self) -> Self {
        Self {
            strays: self.strays | other.strays,
            reaches: self.reaches | other.reaches,
            peeks: self.peeks | other.peeks,
            fills: self.fills.max(other.fills),
        }
    }
}

/// A use of the part of a group that lies at a path of members' names.
#[derive(Clone, Copy, Debug)]
pub enum Mention {
    /// In the body itself.
    Direct(&'static [&'static str], Pattern),
    /// As this argument of a function, which lists the mentions of each.
    Passed(&'static [&'static str], fn(usize) -> &'static [Mention], usize),
}

/// How a kernel uses one argument.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    /// The parameter's name.
    pub name: &'static str,
    /// If it is a field.
    pub whole: Pattern,
    /// If it is a group.
    pub members: &'static [Mention],
}

impl Usage {
    pub(super) const NONE: Self = Self { name: "", whole: Pattern::ANY, members: &[] };

    /// How the argument, or one of its members, is used, if at all.
    pub(super) fn pattern(&self, path: &[&str]) -> Option<Pattern> {
        if path.is_empty() { Some(self.whole) } else { search(self.members, path, 0) }
    }
}

fn search(mentions: &[Mention], path: &[&str], depth: usize) -> Option<Pattern> {
    let agrees = |start: &[&str]| start.iter().zip(path).all(|(ours, theirs)| ours == theirs);
    let each = |mention: &Mention| match *mention {
        Mention::Direct(start, pattern) => agrees(start).then_some(pattern),
        Mention::Passed(start, ..) if !agrees(start) => None,
        // The function gets the field itself, or is one that calls itself.
        Mention::Passed(start, ..) if start.len() >= path.len() || depth > 8 => Some(Pattern::ANY),
        Mention::Passed(start, mentions, argument) => {
            search(mentions(argument), &path[start.len()..], depth + 1)
        }
    };
    mentions.iter().filter_map(each).reduce(Pattern::and)
}

/// What stands in for the list of a function that is no `#[helper]`.
pub mod unmarked {
    use super::{Mention, Pattern};

    /// A `#[helper]` that takes a group or has a recurrence defines a module of its own name,
    /// which hides this one.
    pub mod callee {}

    /// That module has a type of this name.
    pub struct PilasterFacts;

    impl PilasterFacts {
        /// The strips of its recurrence.
        pub const PANELS: usize = 0;

        /// Whether the macro has seen all that it runs. `depth` counts the helpers above it.
        pub const fn is_closed(_depth: usize) -> bool {
            false
        }

        /// It may do anything.
        pub fn mentions(_: usize) -> &'static [Mention] {
            &[Mention::Direct(&[], Pattern::ANY)]
        }
    }
}
