//! Running a trial's steps on Pilaster itself.

use crate::pending::{self, Pending, Totals};
use crate::trial::{Call, Machine, Name, profile};
use crate::values::Values;
use pilaster::prelude::*;
use pilaster::{Holds, Schedule};
use std::any::Any;
use std::collections::HashMap;
use std::mem::swap;

/// A field without its type.
pub trait Stored: Any {
    fn set(&mut self, values: &[f64]);
    /// Every value on rank 0, and none elsewhere.
    fn get(&self) -> Vec<f64>;
    fn duplicate(&self) -> Box<dyn Stored>;
}

impl<S: Holds<T>, T: Number + Into<f64>> Stored for Field<S, T> {
    fn set(&mut self, values: &[f64]) {
        self.scatter(&Vec::from_iter(values.iter().map(|&value| T::of(value)))).unwrap();
    }

    fn get(&self) -> Vec<f64> {
        self.gather().unwrap_or_default().into_iter().map(Into::into).collect()
    }

    fn duplicate(&self) -> Box<dyn Stored> {
        Box::new(self.clone())
    }
}

pub fn make<S: Holds<T>, T: Number + Into<f64>>(mesh: &Mesh, unset: bool) -> Box<dyn Stored> {
    Box::new(if unset { Field::<S, T>::unset(mesh) } else { Field::zeros(mesh) })
}

/// What a call passes to its kernel.
pub struct Given<'a> {
    fields: std::slice::IterMut<'a, Box<dyn Stored>>,
    pub profile: &'a Profile<f64>,
    pub a: f64,
    pub by: i32,
    depth: usize,
}

impl<'a> Given<'a> {
    /// The next field.
    pub fn field<S: 'static, T: 'static>(&mut self) -> &'a mut Field<S, T> {
        let field: &mut dyn Any =
            &mut **self.fields.next().expect("the catalogue lists each field");
        field.downcast_mut().expect("the catalogue gives each field's space")
    }

    /// Lends the next two fields as an array.
    pub fn pair<S: Holds<f64>>(
        &mut self,
        call: impl FnOnce(&mut Self, &mut [Field<S>; 2]) -> Pending,
    ) -> Pending {
        let mut fields = [self.field::<S, f64>(), self.field()];
        let mut pair = <[Field<S>; 2]>::zeros(fields[0].mesh());
        fields.iter_mut().zip(&mut pair).for_each(|(field, member)| swap(*field, member));
        let pending = call(self, &mut pair);
        fields.iter_mut().zip(&mut pair).for_each(|(field, member)| swap(*field, member));
        pending
    }

    pub fn pend(&self, call: impl Launch<Output: Totals> + 'static) -> Pending {
        Pending::new(call, self.depth)
    }
}

pub struct Runtime {
    meshes: Vec<Mesh>,
    profile: Profile<f64>,
    fields: HashMap<Name, Box<dyn Stored>>,
    /// Whether it keeps the plainest schedule, whatever the trial says.
    plain: bool,
}

impl Runtime {
    pub fn new(mesh: &Mesh, plain: bool) -> Self {
        mesh.context().set_schedule(if plain { Schedule::plain() } else { Schedule::default() });
        Self {
            meshes: mesh.hierarchy().cloned().collect(),
            profile: Profile::of_layers(mesh, |_, k| profile(k)),
            fields: HashMap::new(),
            plain,
        }
    }

    fn bind(&mut self, call: &Call) -> Pending {
        let mut fields: Vec<_> =
            call.fields.iter().map(|name| self.fields.remove(name).unwrap()).collect();
        let &Call { a, by, depth, .. } = call;
        let mut given = Given { fields: fields.iter_mut(), profile: &self.profile, a, by, depth };
        let pending = (call.kernel.bind)(&mut given);
        self.fields.extend(call.fields.iter().copied().zip(fields));
        pending
    }
}

impl Machine for Runtime {
    fn reschedule(&mut self, schedule: Schedule) {
        if !self.plain {
            self.meshes[0].context().set_schedule(schedule);
        }
    }

    fn fill(&mut self, name: Name, values: &Values) {
        let make = || (name.shape.make)(&self.meshes[name.level], false);
        self.fields.entry(name).or_insert_with(make).set(&values.list());
    }

    fn renew(&mut self, name: Name, unset: bool) {
        // The old field goes first, so that the new one may be given its memory.
        self.fields.remove(&name);
        self.fields.insert(name, (name.shape.make)(&self.meshes[name.level], unset));
    }

    fn duplicate(&mut self, to: Name, from: Name) {
        self.fields.insert(to, self.fields[&from].duplicate());
    }

    fn invoke(&mut self, calls: &[Call]) -> Vec<f64> {
        pending::run(calls.iter().map(|call| self.bind(call)).collect())
    }

    fn observe(&mut self, name: Name, directly: bool) -> Vec<f64> {
        let field = &self.fields[&name];
        if directly { field.get() } else { field.duplicate().get() }
    }
}
