//! What the macro has found of the way in which a body uses its arguments.

use super::rules::Fills;

/// How a field is used.
#[derive(Clone, Copy, Debug, Default)]
pub struct Habit {
    /// False if the body only ever indexes it by an unshifted `k`.
    pub strays: bool,
    /// False if the body surely keeps to the kernel's own column or edge.
    pub reaches: bool,
    /// Whether the body may read a value of a single-layer field, whatever its mode.
    pub peeks: bool,
    /// What every call is sure to assign.
    pub fills: Fills,
}

impl Habit {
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
    Direct(&'static [&'static str], Habit),
    /// As this argument of a function, which lists the mentions of each.
    Passed(&'static [&'static str], fn(usize) -> &'static [Mention], usize),
}

/// How a kernel uses one argument.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The parameter's name.
    pub name: &'static str,
    /// If it is a field.
    pub whole: Habit,
    /// If it is a group.
    pub members: &'static [Mention],
}

impl Usage {
    /// How the argument, or one of its members, is used, if at all.
    pub(super) fn habit(&self, path: &[&str]) -> Option<Habit> {
        if path.is_empty() { Some(self.whole) } else { search(self.members, path, 0) }
    }
}

fn search(mentions: &[Mention], path: &[&str], depth: usize) -> Option<Habit> {
    let agrees = |start: &[&str]| start.iter().zip(path).all(|(ours, theirs)| ours == theirs);
    let each = |mention: &Mention| match *mention {
        Mention::Direct(start, habit) => agrees(start).then_some(habit),
        Mention::Passed(start, ..) if !agrees(start) => None,
        // The function gets the field itself, or is one that calls itself.
        Mention::Passed(start, ..) if start.len() >= path.len() || depth > 8 => Some(Habit::ANY),
        Mention::Passed(start, mentions, argument) => {
            search(mentions(argument), &path[start.len()..], depth + 1)
        }
    };
    mentions.iter().filter_map(each).reduce(Habit::and)
}

#[doc(hidden)]
impl crate::select::PilasterFacts {
    pub const PANELS: usize = 0;
    pub const ORDERLY: bool = true;
    pub const SELECTS: bool = true;

    pub fn mentions(argument: usize) -> &'static [Mention] {
        unmarked::PilasterFacts::mentions(argument)
    }
}

/// What stands in for the list of a function that is no `#[helper]`.
pub mod unmarked {
    use super::{Habit, Mention};

    /// A `#[helper]` that takes a group or has a recurrence defines a module of its own name,
    /// which hides this one.
    pub mod callee {}

    /// That module has a type of this name.
    pub struct PilasterFacts;

    impl PilasterFacts {
        /// The strips of its recurrence.
        pub const PANELS: usize = 0;
        /// Whether it writes no shared unknowns after that.
        pub const ORDERLY: bool = true;
        /// Whether it is [`select`](crate::select()).
        pub const SELECTS: bool = false;

        /// It may do anything.
        pub fn mentions(_: usize) -> &'static [Mention] {
            &[Mention::Direct(&[], Habit::ANY)]
        }
    }
}
