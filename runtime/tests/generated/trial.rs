//! A trial as data: a mesh, a layout and a list of steps.

use crate::catalogue::{Kernel, Use};
use crate::common::{plane, scrambled, sphere};
use crate::spaces::Shape;
use crate::values::Values;
use pilaster::{Context, Levels, Mesh, Schedule, Surface};
use std::fmt::{Display, Formatter, Result};
use std::hash::{Hash, Hasher};

/// The one profile's value in a layer.
pub fn profile(layer: usize) -> f64 {
    (layer * layer % 7 + 1) as f64
}

/// One of the few fields of a space on a mesh of the hierarchy.
#[derive(Clone, Copy, PartialEq)]
pub struct Name {
    pub shape: &'static Shape,
    pub level: usize,
    pub number: usize,
}

impl Eq for Name {}

impl Hash for Name {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.shape.name, self.level, self.number).hash(state);
    }
}

#[derive(Clone)]
pub struct Call {
    pub kernel: &'static Kernel,
    /// The mesh that it loops over, from 0 at the finest.
    pub level: usize,
    pub fields: Vec<Name>,
    /// Whether its first field is replaced by an unset one before the invoke.
    pub unset: bool,
    /// A number, for kernels that take one.
    pub a: f64,
    /// A shift in layers, for kernels that take one.
    pub by: i32,
    pub depth: usize,
}

#[derive(Clone)]
pub enum Step {
    Invoke(Vec<Call>),
    Reschedule(Schedule),
    /// Sets a field to the noise of a seed.
    Fill(Name, u64),
    Renew {
        name: Name,
        unset: bool,
    },
    Duplicate {
        to: Name,
        from: Name,
    },
    /// Gathering a field refreshes it, which could hide a fault, so mostly a clone is gathered.
    Observe {
        name: Name,
        directly: bool,
    },
}

impl Step {
    pub fn names(&self) -> Vec<Name> {
        match *self {
            Self::Invoke(ref calls) => {
                calls.iter().flat_map(|call| &call.fields).copied().collect()
            }
            Self::Reschedule(_) => vec![],
            Self::Duplicate { to, from } => vec![to, from],
            Self::Fill(name, _) | Self::Renew { name, .. } | Self::Observe { name, .. } => {
                vec![name]
            }
        }
    }
}

/// Something that can take a trial's steps.
pub trait Machine {
    fn reschedule(&mut self, schedule: Schedule);
    fn fill(&mut self, name: Name, values: &Values);
    /// Replaces a field by an unset one, or by zeros.
    fn renew(&mut self, name: Name, unset: bool);
    fn duplicate(&mut self, to: Name, from: Name);
    /// Gives the reductions.
    fn invoke(&mut self, calls: &[Call]) -> Vec<f64>;
    /// Gives the field in the order of `Field::gather`.
    fn observe(&mut self, name: Name, directly: bool) -> Vec<f64>;
}

#[derive(Clone, Copy, Debug)]
pub enum Ground {
    Sphere(usize),
    Plane([usize; 2], [bool; 2]),
}

/// All of a trial but its steps.
#[derive(Clone, Debug)]
pub struct Setting {
    pub ground: Ground,
    /// The seed by which its faces are shuffled and turned.
    pub scramble: Option<u64>,
    pub layers: usize,
    pub halo: usize,
    /// The most meshes in the hierarchy.
    pub meshes: usize,
    /// For each rank.
    pub threads: Vec<usize>,
    /// Whether the data are fractions. Their sums depend on the order, so the reference is then
    /// Pilaster on one rank and thread with the plainest schedule, whose every bit must be matched.
    pub fractions: bool,
}

impl Setting {
    pub fn surface(&self) -> Surface {
        let surface = match self.ground {
            Ground::Sphere(n) => sphere(n),
            Ground::Plane(columns, periodic) => plane(columns, periodic),
        };
        self.scramble.map(|seed| scrambled(&surface, seed)).unwrap_or(surface)
    }

    pub fn mesh(&self, context: &Context) -> Mesh {
        let builder = Mesh::builder().halo_depth(self.halo).multigrid_levels(self.meshes);
        builder
            .build(context, &self.surface(), &Levels::uniform(self.layers, 1.0).unwrap())
            .unwrap()
    }
}

#[derive(Clone)]
pub struct Trial {
    pub seed: u64,
    pub setting: Setting,
    pub steps: Vec<Step>,
}

impl Trial {
    pub fn invokes(&self) -> impl Iterator<Item = &[Call]> {
        self.steps.iter().filter_map(|step| match step {
            Step::Invoke(calls) => Some(&calls[..]),
            _ => None,
        })
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter) -> Result {
        write!(f, "{}#{}@{}", self.shape.name.trim_end_matches(":f64"), self.number, self.level)
    }
}

impl Display for Call {
    fn fmt(&self, f: &mut Formatter) -> Result {
        write!(f, "{}({}", self.kernel.name, if self.unset { "unset " } else { "" })?;
        for (name, (how, _)) in self.fields.iter().zip(&self.kernel.fields) {
            match how {
                Use::Reads(extent @ 2..) => write!(f, "{name} to extent {extent}, ")?,
                _ => write!(f, "{name}, ")?,
            }
        }
        write!(f, "a = {}, by = {})", self.a, self.by)?;
        if self.depth > 0 { write!(f, ".into_halo({})", self.depth) } else { Ok(()) }
    }
}

impl Display for Step {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Invoke(calls) => {
                write!(f, "invoke! {{ ")?;
                calls.iter().try_for_each(|call| write!(f, "{call}; "))?;
                write!(f, "}}")
            }
            Self::Reschedule(schedule) => write!(f, "{schedule:?}"),
            Self::Fill(name, _) => write!(f, "{name}.scatter(noise)"),
            Self::Renew { name, unset: true } => write!(f, "{name} = unset"),
            Self::Renew { name, unset: false } => write!(f, "{name} = zeros"),
            Self::Duplicate { to, from } => write!(f, "{to} = {from}.clone()"),
            Self::Observe { name, directly: true } => write!(f, "{name}.gather()"),
            Self::Observe { name, directly: false } => write!(f, "{name}.clone().gather()"),
        }
    }
}

impl Display for Trial {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let (seed, ranks) = (self.seed, self.setting.threads.len());
        writeln!(f, "To repeat it: scripts/generated --replay {seed} {ranks}\n{:?}", self.setting)?;
        writeln!(f, "Fields are SPACE#NUMBER@MESH, and start as scattered noise.")?;
        self.steps.iter().enumerate().try_for_each(|(index, step)| writeln!(f, "{index:4}  {step}"))
    }
}
