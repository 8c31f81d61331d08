//! Fields as plain lists in the order of the given mesh.

use crate::comm::gate::settle;
use crate::field::storage::{Layout, Storage};
use crate::field::{Field, Holds, Plain};
use crate::mesh::partition::Extent;
use crate::space::Element;
use crate::space::element::{CELLS, EDGES, NODES};
use crate::{Number, Result, require};
use std::ops::Range;

/// How a list holds the values of several columns. A column's own run up its layers or levels first,
/// then through the unknowns of a cell, and last through its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// One column after another, as in LFRic: `x(k, column)` in Fortran.
    LayersFirst,
    /// One layer after another, as in the Unified Model's physics: `x(column, k)` in Fortran.
    ColumnsFirst,
}

/// One strip as a column sees it.
struct Piece {
    kind: usize,
    entity: usize,
    /// Bytes into the entity.
    offset: usize,
    /// Its bytes among the column's.
    bytes: Range<usize>,
    negated: bool,
    /// Whether the column is the entity's home.
    home: bool,
}

/// A field's values, a column at a time.
pub(crate) struct Columns<'a> {
    pub storage: &'a Storage,
    element: Option<&'static Element>,
}

impl<'a> Columns<'a> {
    pub fn of(storage: &'a Storage, element: Option<&'static Element>) -> Self {
        Self { storage, element }
    }

    /// The bytes of a value.
    pub fn size(&self) -> usize {
        self.storage.layout.size
    }

    /// The values of a column.
    fn count(&self) -> usize {
        let layout = &self.storage.layout;
        let on =
            |kind| (0..layout.strips(kind)).map(|strip| layout.length(kind, strip)).sum::<usize>();
        on(CELLS) + 4 * on(EDGES) + 4 * on(NODES)
    }

    /// Their bytes.
    pub fn width(&self) -> usize {
        self.count() * self.size()
    }

    /// The strips of a column, in the order of its unknowns, without those on top of a cell.
    fn pieces(&self, column: usize, mut visit: impl FnMut(Piece)) {
        let (mesh, layout, mut end) = (self.storage.mesh.topology(), &self.storage.layout, 0);
        let mut emit = |kind: usize, which: usize, strips: [usize; 2], negated: [bool; 2]| {
            let (entity, ahead) = match kind {
                CELLS => (column as u32, 0),
                EDGES => (mesh.sides[column][which] / 2, mesh.sides[column][which] as usize % 2),
                _ => (mesh.corners[column][which], 0),
            };
            let (homes, start) = (mesh.homes[kind].get(column..column + 2), end);
            end += layout.length(kind, strips[ahead]) * layout.size;
            visit(Piece {
                kind,
                entity: entity as usize,
                offset: strips[ahead] * layout.stride * layout.size,
                bytes: start..end,
                negated: negated[ahead],
                home: homes.is_some_and(|homes| (homes[0]..homes[1]).contains(&entity)),
            });
        };
        for datum in 0..layout.strips.data {
            match self.element {
                None if layout.is_shared() => {
                    (0..4).for_each(|side| emit(EDGES, side, [0; 2], [false; 2]));
                }
                None => emit(CELLS, 0, [0; 2], [false; 2]),
                Some(element) => {
                    for slot in element.slots[..element.dofs].iter().filter(|slot| !slot.top) {
                        let skip = datum * element.strips.all[usize::from(slot.kind)];
                        let strips = slot.strip.map(|strip| skip + usize::from(strip));
                        emit(slot.kind.into(), slot.entity.into(), strips, slot.negated);
                    }
                }
            }
        }
    }

    fn read_one(&self, column: usize, to: &mut [u8]) {
        self.pieces(column, |piece| {
            let bytes = &mut to[piece.bytes];
            self.storage.read(piece.kind, piece.entity, piece.offset, bytes);
            if piece.negated {
                negate(bytes, &self.storage.layout);
            }
        });
    }

    /// Sets all that an owned column is the home of. It spoils the list.
    fn write_one(&self, column: usize, from: &mut [u8]) {
        self.pieces(column, |piece| {
            let bytes = &mut from[piece.bytes];
            if piece.negated {
                negate(bytes, &self.storage.layout);
            }
            if piece.home {
                self.storage.write(piece.kind, piece.entity, piece.offset, bytes);
            }
        });
    }

    /// Copies some stored columns into a list.
    pub fn read(&self, columns: Range<usize>, order: Order, list: &mut [u8]) {
        let (mut one, count) = (vec![0; self.width()], columns.len());
        for (place, column) in columns.enumerate() {
            self.read_one(column, &mut one);
            self.runs(order, place, count, |own, listed| list[listed].copy_from_slice(&one[own]));
        }
    }

    /// Sets some owned columns from a list.
    pub fn write(&self, columns: Range<usize>, order: Order, list: &[u8]) {
        let (mut one, count) = (vec![0; self.width()], columns.len());
        for (place, column) in columns.enumerate() {
            self.runs(order, place, count, |own, listed| one[own].copy_from_slice(&list[listed]));
            self.write_one(column, &mut one);
        }
    }

    /// The runs of bytes of one of `count` columns: in the column, and in the list.
    fn runs(
        &self,
        order: Order,
        place: usize,
        count: usize,
        mut visit: impl FnMut(Range<usize>, Range<usize>),
    ) {
        let (runs, length) = match order {
            Order::LayersFirst => (1, self.width()),
            Order::ColumnsFirst => (self.count(), self.size()),
        };
        let run = |number: usize| number * length..(number + 1) * length;
        (0..runs).for_each(|number| visit(run(number), run(number * count + place)));
    }
}

/// Changes the sign of each number.
fn negate(bytes: &mut [u8], layout: &Layout) {
    for number in bytes.chunks_exact_mut(layout.size) {
        match layout.float {
            true => {
                number[if cfg!(target_endian = "little") { layout.size - 1 } else { 0 }] ^= 0x80
            }
            false => number.copy_from_slice(
                &bytemuck::pod_read_unaligned::<i32>(number).wrapping_neg().to_ne_bytes(),
            ),
        }
    }
}

impl<S: Holds<T>, T: Plain> Field<S, T> {
    fn by_columns(&self) -> Columns<'_> {
        Columns::of(&self.storage, S::element())
    }

    /// The number of values that [`gather`](Self::gather) gives for each column.
    pub fn values_per_column(&self) -> usize {
        self.by_columns().count()
    }

    /// Hands rank 0 the number and the bytes of each column that is wanted.
    pub(crate) fn collect(
        &self,
        wanted: impl Fn(usize) -> bool,
        mut take: impl FnMut(usize, &[u8]),
    ) {
        let (mesh, field) = (self.mesh().topology(), self.by_columns());
        super::refresh(&self.storage, Extent::ANNEXED);
        let columns =
            (0..mesh.owned.len()).filter(|&column| wanted(mesh.original[column] as usize));
        let length = 4 + field.width();
        let mut mine = vec![0u8; columns.clone().count() * length];
        for (column, record) in columns.zip(mine.chunks_exact_mut(length)) {
            record[..4].copy_from_slice(&mesh.original[column].to_ne_bytes());
            field.read_one(column, &mut record[4..]);
        }
        self.mesh().context().0.comm.collect(&mine, &mut |records| {
            for (number, bytes) in records.chunks_exact(length).map(|record| record.split_at(4)) {
                take(bytemuck::pod_read_unaligned::<u32>(number) as usize, bytes);
            }
        });
    }

    /// The lists of all stored columns, those of the halo included. All ranks must call it.
    pub(crate) fn stored_columns(&self) -> Vec<T> {
        let (mesh, field) = (self.mesh().topology(), self.by_columns());
        super::refresh(&self.storage, mesh.whole());
        let mut all = vec![T::zeroed(); mesh.global.len() * self.values_per_column()];
        for (column, list) in all.chunks_mut(self.values_per_column()).enumerate() {
            field.read_one(column, bytemuck::cast_slice_mut(list));
        }
        all
    }

    /// Sets each owned column from what a function puts in its list, given the column's place in storage.
    pub(crate) fn set_columns(&mut self, mut fill: impl FnMut(usize, &mut [T])) {
        let (columns, mut list) =
            (self.mesh().owned_columns(), vec![T::zeroed(); self.values_per_column()]);
        self.set_some_columns(|set| {
            for column in 0..columns {
                fill(column, &mut list);
                set(column, &mut list);
            }
        })
    }

    /// Lends a function that sets an owned column from its list, and spoils the list.
    pub(crate) fn set_some_columns<R>(
        &mut self,
        work: impl FnOnce(&dyn Fn(usize, &mut [T])) -> R,
    ) -> R {
        // A rank with no columns must keep in step too.
        settle();
        self.storage.claim(false, false);
        let field = self.by_columns();
        let result = work(&|column, list| field.write_one(column, bytemuck::cast_slice_mut(list)));
        self.storage.set_valid(Extent::OWNED);
        result
    }

    /// Hands rank 0 each column's number in the [`Surface`](crate::Surface), and its values as
    /// [`gather`](Self::gather) lists them. All ranks must call it.
    ///
    /// No rank holds the whole field. The columns come in an order that the mesh alone decides.
    pub fn visit_columns(&self, mut visit: impl FnMut(usize, &[T])) {
        let mut list = vec![T::zeroed(); self.values_per_column()];
        self.collect(
            |_| true,
            |number, bytes| {
                bytemuck::cast_slice_mut(&mut list).copy_from_slice(bytes);
                visit(number, &list);
            },
        );
    }

    /// Every value, on rank 0; other ranks get `None`. All ranks must call it.
    ///
    /// Columns come in the order of the [`Surface`](crate::Surface). Each gives its unknowns in
    /// the order of [`Dof`](crate::Dof), each from the ground up, so shared ones appear once for
    /// every column that has them. Vector components follow the column's own ξ and η.
    pub fn gather(&self) -> Option<Vec<T>> {
        self.gather_in(Order::LayersFirst)
    }

    /// The same, in either order.
    pub fn gather_in(&self, order: Order) -> Option<Vec<T>> {
        let (columns, is_root) = (self.mesh().columns(), self.mesh().context().is_root());
        let mut all = vec![T::zeroed(); usize::from(is_root) * columns * self.values_per_column()];
        let (field, list) = (self.by_columns(), bytemuck::cast_slice_mut::<T, u8>(&mut all));
        self.collect(
            |_| true,
            |number, one| {
                field.runs(order, number, columns, |own, listed| {
                    list[listed].copy_from_slice(&one[own])
                });
            },
        );
        is_root.then_some(all)
    }

    /// Sets every value from a list in the order of [`gather`](Self::gather), which every rank passes.
    pub fn scatter(&mut self, values: &[T]) -> Result<()> {
        self.scatter_in(Order::LayersFirst, values)
    }

    /// The same, from a list in either order.
    pub fn scatter_in(&mut self, order: Order, values: &[T]) -> Result<()> {
        let (mesh, each) = (self.mesh().clone(), self.values_per_column());
        let columns = mesh.columns();
        require!(
            values.len() == columns * each,
            "a field of {columns} columns with {each} values each cannot be set from {} values",
            values.len()
        );
        self.set_columns(|column, list| {
            let number = mesh.topology().original[column] as usize;
            match order {
                Order::LayersFirst => list.copy_from_slice(&values[number * each..][..each]),
                Order::ColumnsFirst => {
                    (0..each).for_each(|at| list[at] = values[at * columns + number])
                }
            }
        });
        Ok(())
    }
}

impl<S: Holds<T>, T: Number> Field<S, T> {
    /// A function that lists an owned column's values. All ranks must call this.
    pub(crate) fn into_reader(self) -> impl FnMut(usize, &mut [f64]) + 'static {
        super::refresh(&self.storage, Extent::ANNEXED);
        let (mut list, element) = (vec![T::ZERO; self.values_per_column()], S::element());
        let storage = self.storage;
        move |column, to| {
            Columns::of(&storage, element).read_one(column, bytemuck::cast_slice_mut(&mut list));
            to.iter_mut().zip(&list).for_each(|(to, from)| *to = from.to_f64());
        }
    }
}
