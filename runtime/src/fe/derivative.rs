//! The de Rham complex W0 → W1 → W2 → W3, and the coordinates as fields.

use super::{Basis, Point, Points, node};
use crate::prelude::*;
use std::marker::PhantomData;

/// The exact derivative from one space into the next, of the same orders. It is the same in every
/// cell, since it acts on reference values; so the divergence in W3 is det J times the physical one.
#[derive(Clone, Debug)]
pub struct Derivative<To, From> {
    rows: Vec<Vec<(Dof, f64)>>,
    spaces: PhantomData<fn(From) -> To>,
}

impl<To: Space, From: Space> Derivative<To, From> {
    fn new<const N: usize>(basis: fn(&Points) -> Basis<From, N>) -> Self {
        let mut rows = Vec::new();
        for (index, component) in To::ELEMENT.components.iter().enumerate() {
            let basis = basis(&Points::nodes_of::<To>(index));
            rows.extend((0..basis.points().len()).map(|q| {
                let entries = (0..From::ELEMENT.dofs)
                    .map(|dof| (Dof(dof), basis.of(Dof(dof))[q][component.axis % N]));
                entries.filter(|entry| entry.1 != 0.0).collect()
            }));
        }
        Self { rows, spaces: PhantomData }
    }
}

impl<const H: usize, const V: usize> Derivative<W1<H, V>, W0<H, V>> {
    /// The gradient.
    pub fn gradient() -> Self {
        Self::new(Basis::gradients)
    }
}

impl<const H: usize, const V: usize> Derivative<W2<H, V>, W1<H, V>> {
    /// The curl.
    pub fn curl() -> Self {
        Self::new(Basis::curls)
    }
}

impl<const H: usize, const V: usize> Derivative<W3<H, V>, W2<H, V>> {
    /// The divergence.
    pub fn divergence() -> Self {
        Self::new(Basis::divergences)
    }
}

/// y = the gradient, curl or divergence of x
#[kernel]
pub fn differentiate<To: Space, From: Space, T: Real>(
    y: Write<To, T>,
    x: Read<From, T>,
    derivative: &Derivative<To, From>,
) {
    for (row, entries) in y.dofs().zip(&derivative.rows) {
        for k in y.layers() {
            let mut sum = Pack::ZERO;
            for &(column, entry) in entries {
                sum += x[column][k] * T::of(entry);
            }
            y[row][k] = sum;
        }
    }
}

#[kernel]
fn place_nodes<S: Space>(position: [Write<S>; 3], column: Column, nodes: &[Point]) {
    for (dof, node) in nodes.iter().enumerate() {
        for k in column.layers() {
            let place = column.jacobian(k, node).position();
            for axis in 0..3 {
                position[axis][Dof(dof)][k] = place[axis];
            }
        }
    }
}

/// x, y and z at the nodes of a scalar space, usually [`WChi`]: LFRic's `chi`.
pub fn coordinates<S: Space>(mesh: &Mesh) -> [Field<S>; 3] {
    const {
        assert!(
            matches!(S::ELEMENT.mapping, crate::space::element::Mapping::Scalar),
            "coordinates live in a scalar space"
        )
    };
    let nodes: Vec<_> = (0..S::ELEMENT.dofs).map(|dof| node::<S>(Dof(dof)).0).collect();
    let mut position = Vector::zeros(mesh);
    invoke! { place_nodes(&mut position, &nodes); }
    position
}
