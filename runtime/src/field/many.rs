//! Fields whose number of data is chosen at run time.

use super::sealed::Arranged;
use super::storage::{Layout, Storage};
use super::{Field, Holds};
use crate::mesh::topology::stride_for;
use crate::space::{Element, Many, PerColumn, Space};
use crate::{MAX_LAYERS, Mesh, Number, Result, require};
use std::marker::PhantomData;
use std::rc::Rc;

impl<S: Space, T: Number> Arranged<T> for Many<S> {
    const COUNTED: bool = true;
    const HOLDS_VECTORS: bool = <S as Arranged<T>>::HOLDS_VECTORS;

    fn layout(mesh: &Mesh) -> Layout {
        const { assert!(S::ELEMENT.strips.data == 1, "Many takes a plain space") };
        <S as Arranged<T>>::layout(mesh)
    }

    fn element() -> Option<&'static Element> {
        Some(S::ELEMENT)
    }
}

impl<T: Number> Arranged<T> for Many<PerColumn> {
    const COUNTED: bool = true;

    fn layout(mesh: &Mesh) -> Layout {
        <PerColumn as Arranged<T>>::layout(mesh)
    }

    fn element() -> Option<&'static Element> {
        None
    }
}

impl<S: Holds<T>, T: Number> Field<Many<S>, T>
where
    Many<S>: Holds<T>,
{
    /// So many data, all zero. There may be none, and at most [`MAX_LAYERS`].
    ///
    /// ```
    /// use pilaster::prelude::*;
    ///
    /// let mesh = Mesh::new(&Context::serial(), &Surface::cubed_sphere(1)?, &Levels::uniform(2, 1e3)?)?;
    /// let mut tracers = Field::<Many<W3>>::with_count(&mesh, 40)?;
    /// invoke! { set(&mut tracers, 1.0); let total = sum(&tracers); }
    /// assert_eq!(total, 40.0 * 12.0);
    /// # Ok::<(), pilaster::Error>(())
    /// ```
    pub fn with_count(mesh: &Mesh, count: usize) -> Result<Self> {
        require!(count <= MAX_LAYERS, "a field can have {MAX_LAYERS} data at most, not {count}");
        let mut layout = Many::<S>::layout(mesh);
        layout.strips.data = count;
        // A column's single values make one strip, which has one value at least.
        if layout.layers.is_none() {
            (layout.strips.data, layout.layers) = (count.min(1), Some(count.max(1)));
            layout.stride = stride_for(count);
        }
        Ok(Self { storage: Rc::new(Storage::new(mesh, layout, true)), space: PhantomData })
    }

    /// The number of data.
    pub fn count(&self) -> usize {
        let Layout { strips, layers, .. } = self.storage.layout;
        strips.data * layers.filter(|_| S::element().is_none()).unwrap_or(1)
    }

    /// A copy of one datum.
    pub fn datum(&self, datum: usize) -> Result<Field<S, T>> {
        let one = Field::<S, T>::zeros(self.mesh());
        self.each_row(datum, &one, |kind, entity, offset, bytes| {
            self.storage.read(kind, entity, offset, bytes);
            one.storage.write(kind, entity, 0, bytes);
        })?;
        one.storage.set_valid(self.storage.valid.get());
        Ok(one)
    }

    /// Replaces one datum.
    pub fn set_datum(&mut self, datum: usize, one: &Field<S, T>) -> Result<()> {
        require!(one.mesh() == self.mesh(), "the datum is on another `Mesh` than the field");
        self.each_row(datum, one, |kind, entity, offset, bytes| {
            one.storage.read(kind, entity, 0, bytes);
            self.storage.write(kind, entity, offset, bytes);
        })?;
        self.storage.set_valid(self.storage.valid.get().min(one.storage.valid.get()));
        Ok(())
    }

    /// Visits each stored entity, with the offset of a datum there and room for its bytes.
    fn each_row(
        &self,
        datum: usize,
        one: &Field<S, T>,
        mut visit: impl FnMut(usize, usize, usize, &mut [u8]),
    ) -> Result<()> {
        let (count, mesh) = (self.count(), self.mesh().topology());
        require!(
            datum < count,
            "there is no datum {datum} among {count}, which are counted from 0"
        );
        // A rank with no columns must keep in step too.
        crate::comm::gate::settle();
        one.storage.claim(false, false);
        for kind in (0..3).filter(|&kind| one.storage.layout.width(kind) > 0) {
            let width = S::element().map_or(size_of::<T>(), |_| one.storage.layout.width(kind));
            let mut bytes = vec![0; width];
            for entity in 0..mesh.count(kind, mesh.whole()) {
                visit(kind, entity, datum * width, &mut bytes);
            }
        }
        Ok(())
    }
}
