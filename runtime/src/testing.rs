//! Testing a kernel on one column, from plain lists of numbers.
//!
//! ```
//! use pilaster::prelude::*;
//! use pilaster::testing::OneColumn;
//!
//! #[kernel]
//! fn cell_mean(mean: Write<W3>, theta: Read<Wtheta>) {
//!     for k in mean.layers() {
//!         mean[k] = 0.5 * (theta[k] + theta[k + 1]);
//!     }
//! }
//!
//! let column = OneColumn::new(2);
//! let mut mean = column.zeros();
//! cell_mean(&mut mean, &column.field(&[280.0, 290.0, 310.0])).run();
//! assert_eq!(column.values(&mean), [285.0, 300.0]);
//! ```

use crate::{Context, Field, Holds, Levels, Mesh, Plain, Surface};

/// One column over a unit square, with walls all round, in the
/// [checking mode](crate::Schedule::checking). Being for tests, it panics on bad input.
#[derive(Clone, Debug)]
pub struct OneColumn(Mesh);

impl OneColumn {
    /// With layers 1 m thick.
    #[track_caller]
    pub fn new(layers: usize) -> Self {
        Self::with_levels(
            &Levels::uniform(layers, layers as f64).unwrap_or_else(|error| panic!("{error}")),
        )
    }

    /// With any vertical grid.
    pub fn with_levels(levels: &Levels) -> Self {
        let context = Context::serial();
        context.set_schedule(context.schedule().checking(true));
        let mesh = Surface::plane([1, 1], [1.0; 2], [false; 2])
            .and_then(|square| Mesh::builder().halo_depth(64).build(&context, &square, levels));
        Self(mesh.expect("a unit square is a mesh"))
    }

    /// Its mesh, for a [`Profile`](crate::Profile).
    pub fn mesh(&self) -> &Mesh {
        &self.0
    }

    /// A field of zeros, for an output.
    pub fn zeros<S: Holds<T>, T>(&self) -> Field<S, T> {
        Field::zeros(&self.0)
    }

    /// A field from its values: each unknown of a cell in turn, from the ground up.
    #[track_caller]
    pub fn field<S: Holds<T>, T: Plain>(&self, values: &[T]) -> Field<S, T> {
        let mut field = self.zeros();
        field.scatter(values).unwrap_or_else(|error| panic!("{error}"));
        field
    }

    /// A field's values, in the same order.
    pub fn values<S: Holds<T>, T: Plain>(&self, field: &Field<S, T>) -> Vec<T> {
        field.gather().unwrap_or_default()
    }
}
