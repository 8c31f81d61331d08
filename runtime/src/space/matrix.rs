//! The spaces in which stored operators live.

use super::element::Dof;
use super::element::{CELLS, Element};
use super::{Space, Unshared, W3, Wtheta, sealed};
use std::marker::PhantomData;

/// A matrix for each cell, from the space `From` to the space `To`: LFRic's operator.
/// A kernel reads or writes an entry as `a[(row, column)][k]`, with a [`Dof`] for each.
#[derive(Debug)]
pub struct CellMatrix<To, From>(PhantomData<(To, From)>);

/// A banded matrix for each column, which couples layers up to `R` apart: LFRic's columnwise operator.
///
/// `b[(row, column, offset)][k]` couples unknown `row` of layer k to unknown `column` of layer
/// k + offset. Both are [stored unknowns](Element::stored): a cell's top is the next one's bottom.
#[derive(Debug)]
pub struct Banded<To, From, const R: usize = 1>(PhantomData<(To, From)>);

const fn repeated(mut element: Element, data: usize) -> Element {
    element.strips.data = data;
    element
}

impl<To: Space, From: Space> sealed::Sealed for CellMatrix<To, From> {
    type Home = sealed::InCells;
}
impl<To: Space, From: Space> Unshared for CellMatrix<To, From> {}
impl<To: Space, From: Space> Space for CellMatrix<To, From> {
    const ELEMENT: &'static Element =
        &repeated(*<W3>::ELEMENT, To::ELEMENT.dofs * From::ELEMENT.dofs);
}

impl<To: Unshared, From: Unshared, const R: usize> sealed::Sealed for Banded<To, From, R> {
    type Home = sealed::InCells;
}
impl<To: Unshared, From: Unshared, const R: usize> Unshared for Banded<To, From, R> {}
impl<To: Unshared, From: Unshared, const R: usize> Space for Banded<To, From, R> {
    const ELEMENT: &'static Element = &{
        assert!(R >= 1 && R <= 8, "a banded matrix couples layers 1 to 8 apart");
        repeated(
            *<Wtheta>::ELEMENT,
            To::ELEMENT.strips.all[CELLS] * From::ELEMENT.strips.all[CELLS] * (2 * R + 1),
        )
    };
}

impl Element {
    /// Where an unknown is kept: itself and 0 or, if it is on top of the cell, the unknown at the
    /// bottom of the cell above and 1.
    pub fn stored(&self, dof: Dof) -> (Dof, i32) {
        let place =
            |dof: usize| (self.slots[dof].kind, self.slots[dof].entity, self.slots[dof].strip);
        let first = (0..dof.0).find(|&other| place(other) == place(dof.0));
        (first.map_or(dof, Dof), i32::from(self.slots[dof.0].top))
    }

    /// The unknowns that are not on top of the cell.
    pub fn stored_dofs(&self) -> impl DoubleEndedIterator<Item = Dof> {
        (0..self.dofs).filter(|&dof| !self.slots[dof].top).map(Dof)
    }

    /// Whether an unknown has a value on each level, the lid included.
    pub fn is_on_levels(&self, dof: Dof) -> bool {
        self.slots[dof.0].levels
    }
}
