//! The fields of unknowns on the mesh of sub-layers, and the kernels that only move or scale them.

use super::Order;
use super::terms::row_fluxes;
use pilaster::Holds;
use pilaster::prelude::*;

/// A field of so many data, all zero.
pub fn many<S: Holds<T>, T: Number>(mesh: &Mesh, count: usize) -> Field<Many<S>, T>
where
    Many<S>: Holds<T>,
{
    Field::with_count(mesh, count).expect("no element has so many unknowns")
}

bundle! {
    /// The fluxes and pressures; or the rows of their equations.
    pub struct Mixed<T> {
        /// The fluxes through the sides of the columns.
        pub rim: Field<Many<W2H>, T>,
        /// The other horizontal fluxes.
        pub inner: Field<Many<W3>, T>,
        /// The upward fluxes on each line.
        pub vertical: Field<Many<W2V>, T>,
        /// Π′ on each line.
        pub exner: Field<Many<W3>, T>,
    }
}

impl<T: Number> Mixed<T> {
    /// Zeros.
    pub fn new(mesh: &Mesh, order: Order) -> Self {
        Self {
            rim: many(mesh, order.across()),
            inner: many(mesh, order.inner()),
            vertical: many(mesh, order.lines()),
            exner: many(mesh, order.lines()),
        }
    }
}

bundle! {
    /// A number at each flux. Each column has its own copy of those on its rim.
    pub struct AtFluxes<T> {
        /// At the side fluxes.
        pub side: Field<Many<W3>, T>,
        /// At the upward fluxes.
        pub vertical: Field<Many<W2V>, T>,
    }
}

impl<T: Number> AtFluxes<T> {
    /// Zeros.
    pub fn new(mesh: &Mesh, order: Order) -> Self {
        Self { side: many(mesh, order.sides()), vertical: many(mesh, order.lines()) }
    }
}

/// Gives each column its own copy of its side fluxes, with those on its rim times a share.
#[kernel]
pub fn split_sides(
    apart: Write<Many<W3>>,
    x: Read<Mixed>,
    column: Column,
    order: Order,
    share: f64,
) {
    for (axis, j) in order.rows() {
        for k in apart.layers() {
            let u = row_fluxes(x, column, order, [axis, j], k);
            for m in 0..order.across() + 1 {
                apart[order.flux(axis, j, m)][k] =
                    u[m] * if order.side(axis, m).is_some() { share } else { 1.0 };
            }
        }
    }
}

/// The transpose of that, which adds to the rim and leaves out walls.
#[kernel]
pub fn join_sides(
    rim: Inc<Many<W2H>>,
    inner: Write<Many<W3>>,
    apart: Read<Many<W3>>,
    column: Column,
    order: Order,
    share: f64,
) {
    for side in Face::SIDES.into_iter().filter(|&side| !column.is_wall(side)) {
        for j in 0..order.across() {
            let (datum, i) = (order.datum(column, side, j), side as usize * order.across() + j);
            for k in apart.layers() {
                rim[datum][side][k] += share * apart[i][k];
            }
        }
    }
    for i in 0..order.inner() {
        for k in apart.layers() {
            inner[i][k] = apart[order.rim() + i][k];
        }
    }
}

/// y = x / weight, or 0 where there is no flux and so no weight
#[kernel(unknowns)]
pub fn unweigh<S>(y: ReadWrite<S>, weight: Read<S>) {
    y = select(weight.gt(0.0), y / weight, 0.0);
}

/// Gathers sub-layers into cells: datum c·count + i of a cell is datum i of its sub-layer or level c.
#[kernel]
pub fn fold<S: Columnar, T: Number>(
    cells: Write<Many<W3>, T>,
    x: Read<OwnLayers<Many<S>>, T>,
    up: usize,
) {
    for datum in 0..cells.count() {
        let (line, c) = (x[datum % x.count()].as_slice(), datum / x.count());
        for k in 0..cells.layer_count() {
            cells[datum][k] = line[up * k + c];
        }
    }
}

/// The transpose of that, which adds.
#[kernel]
pub fn unfold<S: Columnar, T: Number>(
    x: Inc<OwnLayers<Many<S>>, T>,
    cells: Read<Many<W3>, T>,
    up: usize,
) {
    for datum in 0..cells.count() {
        let (line, c) = (datum % x.count(), datum / x.count());
        for k in 0..cells.layer_count() {
            x[line][up * k + c] += cells[datum][k];
        }
    }
}

/// The mean of each cell's nodes, weighted by their volumes.
#[kernel]
pub fn cell_means(
    mean: Write<W3>,
    x: Read<OwnLayers<Many<W3>>>,
    volume: Read<OwnLayers<Many<W3>>>,
    up: usize,
) {
    for layer in 0..mean.layer_count() {
        let (mut sum, mut whole) = (0.0, 0.0);
        for line in 0..x.count() {
            for k in up * layer..up * (layer + 1) {
                sum += volume[line][k] * x[line][k];
                whole += volume[line][k];
            }
        }
        mean[layer] = sum / whole;
    }
}
