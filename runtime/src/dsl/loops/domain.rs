//! Kernels over the whole domain: plain arrays of a rank's columns, for code that has its own loops.
//!
//! Each batch is copied out of its fields and back, so the routine sees no padding and no halo.

use super::calls::Calls;
use super::names::Named;
use crate::comm::gate::settle;
use crate::dsl::arguments::access::Access;
use crate::dsl::mode::{Reading, Updating, Writing, intent};
use crate::exec::gather::{Columns, Order};
use crate::exec::pending::Ticket;
use crate::exec::rules::Intent;
use crate::field::storage::{POISON, Storage, is_poison};
use crate::mesh::partition::Extent;
use crate::space::{Element, Many, PerColumn, Unshared};
use crate::{Field, Holds, Levels, Mesh, Number};
use std::marker::PhantomData;
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Mutex, PoisonError};

/// The columns of one call of a `#[kernel(domain)]`. A kernel that declares `batch: Batch` is given it.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    numbers: &'a [u32],
    levels: &'a Levels,
}

impl<'a> Batch<'a> {
    /// The number of columns, which is never zero.
    pub fn columns(&self) -> usize {
        self.numbers.len()
    }

    /// The number of layers, in the mesh of the kernel's first field.
    pub fn layer_count(&self) -> usize {
        self.levels.layers()
    }

    /// That mesh's vertical grid.
    pub fn grid(&self) -> &'a Levels {
        self.levels
    }

    /// A column's number in the [`Surface`](crate::Surface), the same on any ranks.
    pub fn number(&self, column: usize) -> usize {
        self.numbers[column] as usize
    }
}

/// A space that a kernel over the domain can write.
#[diagnostic::on_unimplemented(
    message = "columns share the unknowns of `{Self}`, so a kernel over the domain can only read it",
    note = "write a field of the columns' own, such as `Broken<{Self}>`, and add it up in a `#[kernel]`"
)]
pub trait Apart {}
impl<S: Unshared> Apart for S {}
impl Apart for PerColumn {}
impl<S: Apart> Apart for Many<S> {}

/// An argument of such a kernel.
pub struct Slot {
    name: &'static str,
    storage: Option<Rc<Storage>>,
    element: Option<&'static Element>,
    intent: Intent,
}

/// The declaration of one.
pub trait Whole {
    /// What the caller lends.
    type Field;
    /// Takes a handle to the field, if there is one.
    fn slot(name: &'static str, field: Option<&Self::Field>) -> Slot;
}

macro_rules! wholes {
    ($($mode:ident $($bound:ident)?;)*) => {$(
        impl<S: Holds<T> $(+ $bound)?, T: Number> Whole for Access<S, T, $mode> {
            type Field = Field<S, T>;
            fn slot(name: &'static str, field: Option<&Field<S, T>>) -> Slot {
                let storage = field.map(|field| field.storage.clone());
                Slot { name, storage, element: S::element(), intent: intent::<$mode>() }
            }
        }
    )*};
}
wholes!(Reading; Writing Apart; Updating Apart;);

/// One field's values in a batch, in memory that suits any number.
#[derive(Clone)]
struct Array(Vec<u64>, usize);

impl Array {
    fn bytes(&mut self) -> &mut [u8] {
        &mut bytemuck::cast_slice_mut(&mut self.0)[..self.1]
    }
}

/// A batch's arrays, in the order of the kernel's fields.
pub struct Arrays<'a>(std::slice::IterMut<'a, Option<Array>>);

impl<'a> Arrays<'a> {
    /// The next, unless its field was left out.
    #[allow(clippy::should_implement_trait)]
    pub fn next<T: Number>(&mut self) -> Option<&'a mut [T]> {
        Some(bytemuck::cast_slice_mut(self.0.next()?.as_mut()?.bytes()))
    }
}

/// The body of such a kernel.
pub trait Routine: Fn(Batch, Arrays) + Sync {}
impl<F: Fn(Batch, Arrays) + Sync> Routine for F {}

/// A call of a `#[kernel(domain)]` that has not run yet. [`invoke!`](crate::invoke) runs it.
///
/// It is called once on each rank that has columns, from the thread that invokes it. A column's
/// results must follow from its own values, or they would depend on the ranks. The checking mode
/// tests that, by also calling it for each column alone.
#[must_use = "a kernel runs only inside `invoke! { ... }`"]
pub struct DomainCall<F, Names> {
    plan: Plan,
    routine: F,
    names: PhantomData<Names>,
}

impl<F, Names> DomainCall<F, Names> {
    #[doc(hidden)]
    pub fn new(kernel: &'static str, order: Order, slots: Vec<Slot>, routine: F) -> Self
    where
        F: Fn(Batch, Arrays) + Sync,
    {
        let plan = Plan { kernel, order, slots, size: usize::MAX, threaded: false };
        Self { plan, routine, names: PhantomData }
    }

    /// Calls it for so many columns at a time. The last batch may have fewer.
    pub fn in_batches(mut self, columns: usize) -> Self {
        assert!(columns > 0, "{}: a batch has one column at least", self.plan.kernel);
        self.plan.size = columns;
        self
    }

    /// Lets the rank's threads take batches at the same time. A Fortran routine must then keep
    /// nothing in `SAVE` or module variables, and be `recursive` or `pure`.
    pub fn on_threads(mut self) -> Self {
        self.plan.threaded = true;
        self
    }

    /// Runs this call alone.
    pub fn run(self)
    where
        F: Routine,
    {
        self.plan.run(&self.routine);
    }
}

impl<F: Routine, Names> Calls for DomainCall<F, Names> {
    fn enqueue(self) -> Ticket<()> {
        self.run();
        Ticket::ready(())
    }
}

impl<F, Names> Named for DomainCall<F, Names> {
    type Names = Names;
}

struct Plan {
    kernel: &'static str,
    order: Order,
    slots: Vec<Slot>,
    size: usize,
    threaded: bool,
}

impl Plan {
    fn fields(&self) -> impl Iterator<Item = (&Slot, &Storage)> {
        self.slots.iter().filter_map(|slot| Some((slot, slot.storage.as_deref()?)))
    }

    /// The first field's mesh, once all the fields are known to fit it.
    fn mesh(&self) -> &Mesh {
        let (kernel, mut fields) = (self.kernel, self.fields());
        let (first, Storage { mesh, .. }) = fields.next().expect("one field is not optional");
        for (slot, storage) in fields {
            assert!(
                storage.mesh.has_columns_of(mesh),
                "{kernel}: `{}` must be on the same `Mesh` as `{}`, or on one made from that by `with_levels`",
                slot.name,
                first.name
            );
        }
        for (slot, storage) in self.fields().filter(|(slot, _)| slot.intent != Intent::Read) {
            let uses = self.fields().filter(|(_, other)| std::ptr::eq(*other, storage)).count();
            assert!(uses == 1, "{kernel}: `{}` is written, and is another argument too", slot.name);
        }
        mesh
    }

    fn run(&self, routine: &(dyn Fn(Batch, Arrays) + Sync)) {
        settle();
        let mesh = self.mesh();
        let (context, checking) = (mesh.context(), mesh.context().schedule().checking);
        for (slot, storage) in self.fields() {
            storage.claim(slot.intent == Intent::Write, checking);
            crate::exec::refresh(storage, Extent::ANNEXED);
        }
        let (numbers, levels) = (&mesh.topology().original, mesh.levels());
        let call = |columns: &Range<usize>, arrays: &mut [Option<Array>]| {
            let batch = Batch { numbers: &numbers[columns.clone()], levels };
            routine(batch, Arrays(arrays.iter_mut()));
        };
        let (owned, threads) =
            (mesh.owned_columns(), if self.threaded { context.threads() } else { 1 });
        let size = self.size.min(owned.div_ceil(threads)).max(1);
        context.narrate(|| format!("{}: the domain, {size} columns at a time", self.kernel));
        let batches = Vec::from_iter((0..owned).step_by(size).map(|at| at..owned.min(at + size)));
        for round in batches.chunks(threads) {
            let mut work = Vec::from_iter(round.iter().map(|it| (it, self.load(it, checking))));
            let left = Mutex::new(work.iter_mut());
            context.on_threads(round.len(), &|| {
                let next = || left.lock().unwrap_or_else(PoisonError::into_inner).next();
                std::iter::from_fn(next).for_each(|(columns, arrays)| call(columns, arrays));
            });
            for (columns, arrays) in &mut work {
                let referee = |column: usize| {
                    let mut alone = self.load(&(column..column + 1), true);
                    call(&(column..column + 1), &mut alone);
                    alone
                };
                let alone = Vec::from_iter(columns.clone().filter(|_| checking).map(referee));
                self.store(columns, arrays);
                columns.clone().zip(alone).for_each(|(column, alone)| self.compare(column, alone));
            }
        }
        for (_, storage) in self.fields().filter(|(slot, _)| slot.intent != Intent::Read) {
            storage.set_valid(Extent::OWNED);
            checking.then(|| storage.poison(Some(Extent::ANNEXED)));
        }
    }

    /// The arrays of some columns. Those that are only written start as zeros, or as poison.
    fn load(&self, columns: &Range<usize>, checking: bool) -> Vec<Option<Array>> {
        let array = |slot: &Slot| {
            let (field, size) =
                (Columns::of(slot.storage.as_deref()?, slot.element), columns.len());
            let mut array =
                Array(vec![0; (size * field.width()).div_ceil(8)], size * field.width());
            if slot.intent != Intent::Write {
                field.read(columns.clone(), self.order, array.bytes());
                let unset = checking && array.bytes().chunks(field.size()).any(is_poison);
                assert!(
                    !unset,
                    "{}: `{}` is read where it is unset: start from `Field::zeros`, or write it first",
                    self.kernel, slot.name
                );
            } else if checking {
                array.0.fill(bytemuck::cast([POISON; 2]));
            }
            Some(array)
        };
        self.slots.iter().map(array).collect()
    }

    fn written<'p>(
        &'p self,
        arrays: &'p mut [Option<Array>],
    ) -> impl Iterator<Item = (&'p Slot, Columns<'p>, &'p mut [u8])> {
        let pairs = self.slots.iter().zip(arrays).filter(|(slot, _)| slot.intent != Intent::Read);
        pairs.filter_map(|(slot, array)| {
            let field = Columns::of(slot.storage.as_deref()?, slot.element);
            Some((slot, field, array.as_mut()?.bytes()))
        })
    }

    fn store(&self, columns: &Range<usize>, arrays: &mut [Option<Array>]) {
        for (_, field, bytes) in self.written(arrays) {
            field.write(columns.clone(), self.order, bytes);
        }
    }

    /// Panics unless a column's results are numbers, and the same as it gets alone.
    fn compare(&self, column: usize, mut alone: Vec<Option<Array>>) {
        for (slot, field, alone) in self.written(&mut alone) {
            let mut ours = vec![0; alone.len()];
            field.read(column..column + 1, self.order, &mut ours);
            for (at, (ours, alone)) in
                ours.chunks(field.size()).zip(alone.chunks(field.size())).enumerate()
            {
                let fault = match field.storage.layout.float(ours) {
                    _ if is_poison(ours) => "was left unwritten",
                    Some(value) if value.is_nan() => "is NaN",
                    _ if ours != alone => "depends on the other columns of its batch",
                    _ => continue,
                };
                let number = field.storage.mesh.topology().original[column];
                let (kernel, name) = (self.kernel, slot.name);
                panic!("{kernel}: `{name}` {fault} in column {number}, at its value {at}");
            }
        }
    }
}
