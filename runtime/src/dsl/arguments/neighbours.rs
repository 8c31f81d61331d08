//! Field arguments whose columns are not the loop's own: stencils, the banks of an edge, other grids,
//! and other layers.
//!
//! Invariant: each declares how far it reaches, from which the planner checks its field's mesh, and
//! takes its columns from tables of that mesh. The call keeps the argument, the field and the tables alive.

#![allow(unsafe_code)]

use super::access::Access;
use super::group::{Lend, Subject, Take, Taken};
use super::{Columns, Edges, Supply, arguments};
use crate::dsl::index::Bank;
use crate::dsl::mode::{Mode, Reading, intent};
use crate::dsl::views::{
    ANY, Column, CrossView, InColumn, InEdge, LEVELS, LineView, RegionView, SidedView, Source,
    Stack, Stacks,
};
use crate::exec::rules::{Intent, Reach};
use crate::exec::uses::{Bases, Uses};
use crate::field::storage::Storage;
use crate::mesh::TableKind;
use crate::mesh::stencil::Table;
use crate::mesh::topology::Topology;
use crate::space::{Columnar, Fine, Many, OnEdges, OwnLayers, Turns};
use crate::{Field, Number, Plain};
use std::marker::PhantomData;
use std::rc::Rc;

/// A [`Cross`] whose extent is chosen at run time. The caller passes `(&field, extent)`, and the
/// kernel asks `x.reach()`.
pub type AnyCross<S, T = f64> = Cross<S, T, ANY>;

/// A [`Region`] whose extent is chosen at run time, likewise.
pub type AnyRegion<S, T = f64> = Region<S, T, ANY>;

/// What stands for a table that an argument does not need. A look at it is a panic.
static NO_TABLE: Table = Table::EMPTY;

/// Declares a field that is reached through tables. Gives it, and its mesh.
#[inline(never)]
fn declare(
    field: &Rc<Storage>,
    intent: Intent,
    reach: Reach,
    kinds: &[TableKind],
    uses: &mut Uses,
) -> (Source, *const Topology) {
    let mut tables = [&raw const NO_TABLE; 2];
    for (place, &kind) in tables.iter_mut().zip(kinds) {
        let table = field.mesh.table(kind);
        *place = Rc::as_ptr(&table);
        uses.kept.push(table);
    }
    uses.diagonal |= kinds.len() == 2;
    let extent = if let Reach::Stencil(extent) = reach { extent } else { 0 };
    (Source { bases: uses.push(field, intent, reach), extent, tables }, field.mesh.topology())
}

/// The planner refuses a look beyond the halo, so the tables need go no further.
fn region(field: &Rc<Storage>, extent: usize, uses: &mut Uses) -> (Source, *const Topology) {
    let listed = extent.min(field.mesh.halo_depth());
    declare(
        field,
        Intent::Read,
        Reach::Stencil(extent),
        &[TableKind::Region(listed), TableKind::Offsets(listed)],
        uses,
    )
}

macro_rules! neighbours {
    ($($(#[$doc:meta])* $name:ident$(<$extent:ident>)?: |$field:ident, $uses:ident| $declare:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        #[allow(dead_code)]
        pub struct $name<S, T = f64 $(, const $extent: usize = 1)?>((Source, *const Topology), PhantomData<(S, T)>);

        impl<S, T $(, const $extent: usize)?> Lend<S, T> for $name<S, T $(, $extent)?> {
            fn lend(field: &Field<S, T>, $uses: &mut Uses) -> Self {
                let $field = &field.storage;
                Self($declare, PhantomData)
            }
        }

        impl<S, T $(, const $extent: usize)?> Supply<&Field<S, T>> for $name<S, T $(, $extent)?> {
            fn supply(field: &Field<S, T>, uses: &mut Uses) -> Self {
                Self::lend(field, uses)
            }
        }
    )*};
}
neighbours! {
    /// A field read on the columns in line with the kernel's own, out to `N` each way.
    ///
    /// `x[k]` is the column's own value, `x[Face::East][k]` its neighbour's, and
    /// `x[(Face::East, 2)][k]` the next one's. An arm runs straight on across panel edges; past a
    /// wall it repeats its last column. If `N` is 2 or more, `x[(Face::East, Face::North)][k]` is one
    /// step east and then one north, both as the kernel's own column names them.
    ///
    /// In a kernel over edges it is the `N` columns in line on each side of the edge: see [`LineView`].
    Cross<N>: |field, uses| declare(field, Intent::Read, Reach::Stencil(N), &[TableKind::Arms(N)][..usize::from(N > 1)], uses);

    /// A field read on all columns within `N` steps of the kernel's own, corners included.
    ///
    /// `x[i][k]` is the value in column `i` of `x.count()`. Column 0 is the kernel's own, and the
    /// rest come ring by ring in an order that the mesh fixes. An index past the count gives
    /// column 0, so a loop of fixed length can give it a weight of zero.
    ///
    /// `x[(i, j)][k]` is the value `i` columns along the kernel's own ξ and `j` along its η, and faces
    /// there have their names in that frame. See [`RegionView::exists`] for walls and corners.
    Region<N>: |field, uses| region(field, N, uses);

    /// In a kernel over edges, a field read on the two columns there: `x[Bank::Behind][k]` and
    /// `x[Bank::Ahead][k]`.
    Both: |field, uses| declare(field, Intent::Read, Reach::Banks, &[], uses);

    /// The same for a group's member on side faces, which has the edge's own values too.
    Sided: |field, uses| declare(field, Intent::Read, Reach::Banks, &[], uses);

    /// A field of the next finer mesh, read on the four columns inside the kernel's own:
    /// `x[0][k]` to `x[3][k]`.
    Children: |field, uses| declare(field, Intent::Read, Reach::Children, &[TableKind::Children], uses);

    /// A field of the next coarser mesh, read on the column that holds the kernel's own.
    Parent: |field, uses| declare(field, Intent::Read, Reach::Parent, &[], uses);
}

impl<S, T> Supply<(&Field<S, T>, usize)> for AnyCross<S, T> {
    fn supply((field, extent): (&Field<S, T>, usize), uses: &mut Uses) -> Self {
        let table = [TableKind::Lines(extent.min(field.storage.mesh.halo_depth()))];
        Self(
            declare(&field.storage, Intent::Read, Reach::Stencil(extent), &table, uses),
            PhantomData,
        )
    }
}

impl<S, T> Supply<(&Field<S, T>, usize)> for AnyRegion<S, T> {
    fn supply((field, extent): (&Field<S, T>, usize), uses: &mut Uses) -> Self {
        Self(region(&field.storage, extent, uses), PhantomData)
    }
}

/// The argument that stands for [`OwnLayers`].
#[derive(Debug)]
pub struct Stacked<S, T, M>(Bases, PhantomData<(S, T, M)>);

/// The argument that stands for [`Fine`].
#[derive(Debug)]
pub struct Quartered<S, T, M>((Source, *const Topology), PhantomData<(S, T, M)>);

macro_rules! subjects {
    ($($subject:ident $argument:ident |$field:ident, $uses:ident| $declare:expr;)*) => {$(
        impl<S, T> Subject<T> for $subject<S> {
            type Passed = Field<S, T>;
        }

        impl<S, T, M> Taken<Columns, Access<(), f64, M>, T> for $subject<S> {
            type Arg = $argument<S, T, M>;
        }

        impl<S, T, M: Mode, Given> Take<Columns, Access<(), f64, M>, T, Given> for $subject<S>
        where
            Access<S, T, M>: Supply<Given>,
            Given: std::ops::Deref<Target = Field<S, T>>,
        {
            fn take(given: Given, $uses: &mut Uses) -> Self::Arg {
                let $field = &given.storage;
                $argument($declare, PhantomData)
            }
        }
    )*};
}
subjects! {
    OwnLayers Stacked |field, uses| {
        let bases = uses.push(field, intent::<M>(), Reach::Own);
        uses.fields.last_mut().expect("only a group's members are idle").own_layers = true;
        bases
    };
    Fine Quartered |field, uses| {
        const { assert!(!matches!(intent::<M>(), Intent::ReadInc), "`Fine` does not take `ReadInc`") };
        declare(field, intent::<M>(), Reach::Children, &[TableKind::Quarters], uses)
    };
}

/// The views of a field of the finer mesh at a column's children. If `TURNED`, they are in its frame.
///
/// # Safety
/// The module's invariant must hold.
#[inline(always)]
unsafe fn children<'a, S: InColumn<T, M>, T, M, const TURNED: bool>(
    (source, fine): &(Source, *const Topology),
    parent: &Column<'a>,
) -> [S::View<'a>; 4] {
    let row = source.row(0, parent);
    // SAFETY: by the caller's promise.
    let child = std::convert::identity(
        #[inline(always)]
        |i: usize| unsafe {
            let child = Column::new(&**fine, parent.height, row[i] as usize);
            S::view(
                &source.bases,
                &if TURNED { child.seen_with(child.in_parent().1) } else { child },
            )
        },
    );
    [child(0), child(1), child(2), child(3)]
}

arguments! {
    [S: InColumn<T, Reading>, T: Plain, const N: usize] Cross<S, T, N>, Columns, |field, call| -> CrossView<'a, S, T, N> {
        CrossView::new(&*std::ptr::from_ref(&field.0.0), &call.site)
    }
    [S: InColumn<T, Reading>, T: Plain, const N: usize] Cross<S, T, N>, Edges, |field, call| -> LineView<'a, S, T, N> {
        LineView::new(&*std::ptr::from_ref(&field.0.0), &call.site)
    }
    [S: InColumn<T, Reading>, T: Plain, const N: usize] Region<S, T, N>, Columns, |field, call| -> RegionView<'a, S, T> {
        RegionView::new(&*std::ptr::from_ref(&field.0.0), &call.site)
    }
    [S: InColumn<T, Reading>, T: Plain] Both<S, T>, Edges, |Both((source, _), _), call| -> [S::View<'a>; 2] {
        [S::view(&source.bases, &call.site.column(Bank::Behind)), S::view(&source.bases, &call.site.column(Bank::Ahead))]
    }
    [S: OnEdges, T: Number] Sided<S, T>, Edges, |Sided((source, _), _), call| -> SidedView<'a, S, T> {
        let bank = <S as InColumn<T, Reading>>::view;
        SidedView {
            own: <S as InEdge<T, Reading>>::view(&source.bases, &call.site),
            banks: [bank(&source.bases, &call.site.column(Bank::Behind)), bank(&source.bases, &call.site.column(Bank::Ahead))],
        }
    }
    [S: InColumn<T, Reading>, T: Plain] Parent<S, T>, Columns, |Parent((source, coarse), _), call| -> S::View<'a> {
        let index = call.site.mesh.parents.row(call.site.index)[0] as usize;
        S::view(&source.bases, &Column::new(&**coarse, call.height, index))
    }
    [S: InColumn<T, Reading>, T: Plain] Children<S, T>, Columns, |field, call| -> [S::View<'a>; 4] {
        children::<S, T, Reading, false>(&field.0, &call.site)
    }

    // Children of different columns share an unknown only where those columns share a node, so the
    // loop's colours keep their calls apart.
    [S: Turns + InColumn<T, M>, T: Plain, M: Mode] Quartered<S, T, M>, Columns, |field, call| -> [S::View<'a>; 4] {
        children::<S, T, M, true>(&field.0, &call.site)
    }

    // The space has one strip.
    [S: Columnar, T: Number, M: Mode] Stacked<S, T, M>, Columns, |field, call| -> Stack<'a, T, M> {
        Stack::new(&field.0, &call.site, const { if S::ELEMENT.slots[0].levels { LEVELS } else { 0 } })
    }
    [S: Columnar, T: Number, M: Mode] Stacked<Many<S>, T, M>, Columns, |field, call| -> Stacks<'a, T, M> {
        Stacks::new(&field.0, &call.site, const { if S::ELEMENT.slots[0].levels { LEVELS } else { 0 } })
    }
}
