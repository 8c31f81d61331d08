//! The description of a loop, which a kernel's arguments fill in and the planner reads.

use super::rules::{Intent, Over, Reach};
use super::usage::{Habit, Usage};
use crate::Colour;
use crate::field::storage::{Layout, Storage};
use crate::mesh::topology::Topology;
use smallvec::SmallVec;
use std::rc::Rc;

/// What a loop is, apart from its arguments.
#[derive(Clone, Copy, Debug)]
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
    /// The calls that may be under way at once on a thread.
    pub(crate) seats: usize,
    /// The private memory that they share, for a mesh's stride.
    pub(crate) lines: fn(usize) -> usize,
}

/// One field that a loop touches.
#[derive(Clone, Copy, Debug)]
pub struct Use<'a> {
    pub(crate) name: &'static str,
    pub(crate) storage: &'a Storage,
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
    pub(crate) snapshot: Option<&'a Storage>,
}

/// The name of an argument of a kernel over unknowns, and its fields.
type Bundle<'a> = (&'static str, &'a [Rc<Storage>]);

/// All that a loop's arguments declare.
#[derive(Clone, Debug, Default)]
pub struct Uses<'a> {
    pub(crate) fields: SmallVec<[Use<'a>; 16]>,
    /// For each reduction, whether it is a sum. The others are maxima.
    pub(crate) totals: SmallVec<[bool; 8]>,
    /// The name, the number of layers and the address of each profile.
    pub(crate) profiles: SmallVec<[(&'static str, usize, usize); 8]>,
    pub(crate) bundles: SmallVec<[Bundle<'a>; 8]>,
    /// The names of the private strips that a call needs.
    pub(crate) scratch: SmallVec<[&'static str; 8]>,
    /// Whether the loop takes the columns of one colour, and leaves the others as they are.
    pub(crate) coloured: bool,
    /// Whether a stencil reaches across corners.
    pub(crate) diagonal: bool,
    /// Whether an optional argument or member is given.
    pub(crate) has_option: bool,
    /// That of the argument which is declaring itself.
    pub(crate) usage: Usage,
    /// Where it has got to, if that argument is a group.
    pub(crate) path: SmallVec<[&'static str; 4]>,
    /// Members of groups that the kernel does not use.
    pub(crate) idle: SmallVec<[Use<'a>; 16]>,
}

impl<'a> Uses<'a> {
    pub(crate) fn push(
        &mut self,
        storage: &'a Storage,
        intent: Intent,
        reach: Reach,
        snapshot: Option<&'a Storage>,
    ) {
        let found = self.usage.habit(&self.path);
        let (Habit { strays, reaches, peeks, fills }, layout) =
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
        let own_layers = false;
        list.push(Use { name, storage, intent, reach, strays, whole, peeks, own_layers, snapshot });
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
    /// As in [`Uses`].
    pub(crate) has_option: bool,
}

impl Part<'_> {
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
