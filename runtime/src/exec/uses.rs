//! The description of a loop, which a kernel's arguments fill in and the planner reads.

use super::rules::{Intent, Over, Reach};
use super::usage::{Pattern, Usage};
use crate::Colour;
use crate::field::storage::{Layout, Storage};
use crate::mesh::topology::Topology;
use smallvec::SmallVec;
use std::any::Any;
use std::ops::Range;
use std::rc::Rc;

/// What a loop is, apart from its arguments.
#[derive(Clone, Copy, Debug, Default)]
pub struct Header {
    pub(crate) name: &'static str,
    pub(crate) over: Over,
    /// The halo depth that the caller asks for.
    pub(crate) depth: usize,
    /// Whether it leaves out the rank's own columns.
    pub(crate) halo_only: bool,
    /// False only if the compiler has shown that no argument holds a reference.
    pub(crate) borrows: bool,
    /// That of its columns, if it takes only some.
    pub(crate) colour: Option<Colour>,
    /// The strips of its recurrence, which columns take side by side.
    pub(crate) panels: usize,
}

/// One field that a loop touches.
#[derive(Debug)]
pub struct Use {
    pub(crate) name: &'static str,
    pub(crate) storage: Rc<Storage>,
    pub(crate) intent: Intent,
    pub(crate) reach: Reach,
    /// Whether a load may stray into the strips stored before and after.
    pub(crate) strays: bool,
    /// Whether the loop is sure to assign every value.
    pub(crate) whole: bool,
    /// Whether it may read what its mode does not.
    pub(crate) peeks: bool,
    /// Whether its mesh may have other layers than the loop's.
    pub(crate) own_layers: bool,
    /// For `ReadInc`, where the old values are kept.
    pub(crate) snapshot: Option<Box<Storage>>,
}

impl Use {
    pub(super) fn is_of_same_field(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.storage, &other.storage)
    }
}

/// Where a field's values are.
#[derive(Clone, Copy, Debug)]
pub struct Bases {
    /// The first value of each kind of entity, in the field and in the copy that `ReadInc` reads.
    pub(crate) field: [*mut u8; 3],
    pub(crate) snapshot: [*mut u8; 3],
    /// The field's own counts, for the views whose types and loops do not give them.
    pub(crate) data: usize,
    pub(crate) layers: usize,
}

/// Memory whose address an argument gets only when its loop runs.
#[derive(Debug)]
pub(crate) enum Slot {
    /// A private strip, of numbers of this size.
    Scratch(usize),
    /// A pack for each call of a batch, and what takes so many into a total.
    Tally(super::team::Fold),
    /// In a kernel over unknowns, the one of these fields that the loop is in.
    Bundle(Range<usize>),
}

/// All that a loop's arguments declare.
#[derive(Debug)]
pub struct Uses {
    pub(crate) fields: Vec<Use>,
    /// For each reduction, whether it is a sum. The others are maxima.
    pub(crate) totals: SmallVec<[bool; 8]>,
    /// The name, the number of layers and the address of each profile.
    pub(crate) profiles: SmallVec<[(&'static str, usize, usize); 8]>,
    /// Each with its argument's name.
    pub(crate) slots: SmallVec<[(&'static str, Slot); 6]>,
    /// The profiles and tables that the arguments point into.
    pub(crate) kept: SmallVec<[Rc<dyn Any>; 6]>,
    /// Whether the loop takes the columns of one colour, and leaves the others as they are.
    pub(crate) coloured: bool,
    /// Whether a stencil reaches across corners.
    pub(crate) diagonal: bool,
    /// Whether an optional argument or member is given.
    pub(crate) has_option: bool,
    /// That of the argument which is declaring itself.
    pub(crate) usage: &'static Usage,
    /// Where it has got to, if that argument is a group.
    pub(crate) path: SmallVec<[&'static str; 4]>,
    /// Members of groups that the kernel does not use.
    pub(crate) idle: Vec<Use>,
}

impl Uses {
    pub(crate) fn new(coloured: bool) -> Self {
        let (totals, profiles, slots, kept, path, idle, diagonal, has_option) = Default::default();
        let (fields, usage) = (Vec::with_capacity(16), &Usage::NONE);
        Self {
            fields,
            totals,
            profiles,
            slots,
            kept,
            coloured,
            diagonal,
            has_option,
            usage,
            path,
            idle,
        }
    }

    /// Declares a field.
    #[inline(never)]
    pub(crate) fn push(&mut self, storage: &Rc<Storage>, intent: Intent, reach: Reach) -> Bases {
        let found = self.usage.pattern(&self.path);
        let (Pattern { strays, reaches, peeks, fills }, layout) =
            (found.unwrap_or_default(), &storage.layout);
        let peeks = peeks && intent != Intent::Read && layout.layers.is_none();
        let whole = intent == Intent::Write
            && !peeks
            && !self.coloured
            && fills.covers(layout.strips.levels != [0; 3]);
        // A member is a stencil only if the kernel looks at its neighbours.
        let stays =
            !self.path.is_empty() && !reaches && matches!(reach, Reach::Stencil(_) | Reach::Banks);
        let (name, reach) = (self.name(), if stays { Reach::Own } else { reach });
        let list = if found.is_some() { &mut self.fields } else { &mut self.idle };
        let snapshot = (intent == Intent::ReadInc)
            .then(|| Box::new(Storage::new(&storage.mesh, *layout, false)));
        let bases = Bases {
            field: storage.bases(),
            snapshot: snapshot.as_deref().unwrap_or(storage).bases(),
            data: layout.strips.data,
            layers: layout.layers.unwrap_or(1),
        };
        let (storage, own_layers) = (storage.clone(), false);
        list.push(Use { name, storage, intent, reach, strays, whole, peeks, own_layers, snapshot });
        bases
    }

    /// Declares a profile, with its number of layers and its address.
    #[inline(never)]
    pub(crate) fn profile(&mut self, strips: Rc<dyn Any>, layers: usize, address: usize) {
        self.kept.push(strips);
        self.profiles.push((self.name(), layers, address));
    }

    /// Asks for a slot, and gives its number.
    #[inline(never)]
    pub(crate) fn slot(&mut self, slot: Slot) -> usize {
        self.slots.push((self.usage.name, slot));
        self.slots.len() - 1
    }

    /// Notes whether an optional argument or member is given.
    #[inline]
    pub fn optional<V>(&mut self, given: Option<V>) -> Option<V> {
        self.has_option |= given.is_some();
        given
    }

    /// How deep in groups it is.
    #[inline]
    pub fn depth(&self) -> usize {
        self.path.len()
    }

    /// Goes on to a member of the group at this depth, or without one, leaves that group.
    #[inline(never)]
    pub fn member(&mut self, depth: usize, name: Option<&'static str>) {
        self.path.truncate(depth);
        self.path.extend(name);
    }

    /// The name and the fields of each argument of a kernel over unknowns.
    pub(crate) fn bundles(&self) -> impl Iterator<Item = (&'static str, &[Use])> {
        self.slots.iter().filter_map(|(name, slot)| match slot {
            Slot::Bundle(members) => Some((*name, &self.fields[members.clone()])),
            _ => None,
        })
    }

    /// The fields of the first of them.
    pub(crate) fn model(&self) -> &[Use] {
        self.bundles().next().map_or(&[], |(_, members)| members)
    }

    /// The names of the private strips that a call needs.
    pub(crate) fn scratch(&self) -> impl Iterator<Item = &'static str> {
        self.slots.iter().filter(|it| matches!(it.1, Slot::Scratch(_))).map(|it| it.0)
    }

    /// That of the argument or member which is declaring itself.
    pub(crate) fn name(&self) -> &'static str {
        self.path.last().unwrap_or(&self.usage.name)
    }
}

/// The array of entities that a loop is in.
#[derive(Clone, Copy, Debug)]
pub struct Part<'a> {
    pub(crate) mesh: &'a Topology,
    /// Which field of a bundle.
    pub(crate) member: usize,
    pub(crate) kind: usize,
    /// Over unknowns whose strips differ in length, the one strip of each entity to take.
    pub(crate) strip: Option<usize>,
    pub(crate) layout: &'a Layout,
    /// Whether several calls write one unknown.
    pub(crate) assembles: bool,
}

impl Part<'_> {
    /// For a loop over unknowns, the length of its strips, and the values from one to the next.
    pub(crate) fn strips(&self) -> (usize, usize) {
        let Self { layout, kind, strip, .. } = *self;
        (
            layout.length(kind, strip.unwrap_or(0)),
            layout.stride * strip.map_or(1, |_| layout.strips(kind)),
        )
    }

    /// The calls for each entity, of a loop of this kind.
    #[inline(always)]
    pub(crate) fn calls_each(&self, over: Over) -> usize {
        if over == Over::Unknowns && self.strip.is_none() {
            self.layout.strips(self.kind)
        } else {
            1
        }
    }
}
