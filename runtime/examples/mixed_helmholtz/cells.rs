//! The kernels of the hybridised system.
//!
//! At the nodes of W3, which are Gauss points, p = (f − ∇·u)/c. That leaves N u = g − Cᵀλ in each
//! cell, with N = ∫ v·u + ∇·v ∇·u / c and g = ∫ ∇·v f / c. The traces satisfy C N⁻¹ Cᵀ λ = C N⁻¹ g.

use crate::shell::{C, answer_and_source};
use pilaster::fe::{Basis, Points, Samples, node};
use pilaster::matrices::CellMatrix;
use pilaster::prelude::*;

type Flux<const P: usize> = Broken<W2<P>>;
type Square<S> = CellMatrix<S, S>;

pub struct Tables<const P: usize> {
    vectors: Basis<Flux<P>, 3>,
    divergences: Basis<Flux<P>, 1>,
    /// C has one entry for each trace unknown: the flux unknown at the same node, and ∫ λ u·n.
    coupling: Vec<(Dof, f64)>,
}

impl<const P: usize> Tables<P> {
    pub fn new() -> Self {
        let coupling = (0..Trace::<P>::ELEMENT.dofs()).map(Dof).map(|trace| {
            let (place, axis) = node::<Trace<P>>(trace);
            let face = Face::ALL[2 * axis + place.at[axis] as usize];
            let same_node = |&flux: &Dof| node::<Flux<P>>(flux).0.at == place.at;
            let flux = (0..Flux::<P>::ELEMENT.dofs())
                .map(Dof)
                .find(same_node)
                .expect("each trace has its flux");
            let points = Points::gauss_on(face, P + 1);
            let values = Basis::<Trace<P>, 1>::values(&points);
            (
                flux,
                face.normal()[axis]
                    * values
                        .of(trace)
                        .iter()
                        .zip(points.iter())
                        .map(|([value], point)| value * point.weight)
                        .sum::<f64>(),
            )
        });
        Self {
            vectors: Basis::vectors(&Points::gauss(P + 2)),
            divergences: Basis::divergences(&Points::gauss(P + 1)),
            coupling: coupling.collect(),
        }
    }
}

/// N and g.
#[kernel]
pub fn cell_system<const P: usize>(
    matrix: Write<Square<Flux<P>>>,
    load: Inc<Flux<P>>,
    column: Column,
    tables: &Tables<P>,
) {
    let Tables { vectors, divergences, .. } = tables;
    let (mut mass, mut stiffness) = (Samples::new(), Samples::new());
    for k in load.layers() {
        for trial in load.dofs() {
            mass.fill(vectors.points().iter().zip(vectors.of(trial)).map(|(point, vector)| {
                let jacobian = column.jacobian(k, point);
                jacobian.against_contravariant(
                    jacobian.contravariant(vector.map(Pack::splat)),
                    point.weight,
                )
            }));
            let points = divergences.points().iter().zip(divergences.of(trial));
            stiffness.fill(points.map(|(point, [divergence])| {
                [point.weight * divergence / (C * column.jacobian(k, point).determinant())]
            }));
            for test in load.dofs() {
                matrix[(test, trial)][k] =
                    pair(&mass, vectors.of(test)) + pair(&stiffness, divergences.of(test));
            }
        }
        stiffness.fill(divergences.points().iter().map(|point| {
            [point.weight / C * answer_and_source(column.jacobian(k, point).position()).1]
        }));
        divergences.integrate(load, k, &stiffness);
    }
}

#[inline(always)]
fn pair<const N: usize>(samples: &[[Pack<f64>; N]], test: &[[f64; N]]) -> Pack<f64> {
    samples
        .as_flattened()
        .iter()
        .zip(test.as_flattened())
        .fold(Pack::ZERO, |sum, (&sample, &value)| sum + sample * value)
}

/// The first of a cell's traces that lie on its bottom and top.
fn first_vertical<const P: usize>() -> usize {
    TraceH::<P>::ELEMENT.dofs()
}

/// C N⁻¹ Cᵀ, its block on bottom and top faces, and b += C u.
#[kernel]
pub fn condense<const P: usize>(
    matrix: Write<Square<Trace<P>>>,
    lines: Write<Square<TraceV<P>>>,
    b: Inc<Trace<P>>,
    inverse: Read<Square<Flux<P>>>,
    u: Read<Flux<P>>,
    tables: &Tables<P>,
) {
    for k in u.layers() {
        for (i, &(row, left)) in tables.coupling.iter().enumerate() {
            b[Dof(i)][k] += left * u[row][k];
            for (j, &(column, right)) in tables.coupling.iter().enumerate() {
                let entry = left * right * inverse[(row, column)][k];
                matrix[(Dof(i), Dof(j))][k] = entry;
                if let (Some(i), Some(j)) =
                    (i.checked_sub(first_vertical::<P>()), j.checked_sub(first_vertical::<P>()))
                {
                    lines[(Dof(i), Dof(j))][k] = entry;
                }
            }
        }
    }
}

/// g −= Cᵀ λ
#[kernel]
pub fn subtract_traces<const P: usize>(
    load: Inc<Flux<P>>,
    traces: Read<Trace<P>>,
    tables: &Tables<P>,
) {
    for (trace, &(flux, entry)) in traces.dofs().zip(&tables.coupling) {
        for k in load.layers() {
            load[flux][k] -= entry * traces[trace][k];
        }
    }
}

/// p = (f − ∇·u)/c
#[kernel]
pub fn recover_pressure<const P: usize>(
    p: Write<W3<P>>,
    u: Read<Flux<P>>,
    column: Column,
    tables: &Tables<P>,
) {
    let mut divergence = Samples::new();
    for k in p.layers() {
        tables.divergences.evaluate(&mut divergence, u, k);
        for (q, point) in tables.divergences.points().iter().enumerate() {
            let jacobian = column.jacobian(k, point);
            p[Dof(q)][k] = (answer_and_source(jacobian.position()).1
                - divergence[q][0] / jacobian.determinant())
                / C;
        }
    }
}

/// Copies the traces on bottom and top faces out.
#[kernel]
pub fn take_vertical<const P: usize>(vertical: Write<TraceV<P>>, traces: Read<Trace<P>>) {
    for dof in vertical.dofs() {
        for k in vertical.layers() {
            vertical[dof][k] = traces[Dof(first_vertical::<P>() + dof.0)][k];
        }
    }
}

/// Replaces them.
#[kernel]
pub fn put_vertical<const P: usize>(traces: ReadInc<Trace<P>>, vertical: Read<TraceV<P>>) {
    for dof in TraceV::<P>::ELEMENT.stored_dofs() {
        let own = Dof(first_vertical::<P>() + dof.0);
        for k in vertical.levels() {
            traces[own][k] += vertical[dof][k] - traces[own][k];
        }
    }
}

/// A cell's share in one of its traces: a half, or all of it at the ground and the lid.
#[inline(always)]
fn share<const P: usize>(dof: Dof, layer: Pack<f64>, layers: usize) -> Pack<f64> {
    match dof.0.checked_sub(first_vertical::<P>()).map(|index| index / ((P + 1) * (P + 1))) {
        Some(top) => select(layer.equals((top * (layers - 1)) as f64), 1.0, 0.5),
        None => Pack::splat(0.5),
    }
}

/// λ += P p: each face gets the mean of its cells.
#[kernel]
pub fn prolong<const P: usize>(traces: Inc<Trace<P>>, p: Read<W3>) {
    for dof in traces.dofs() {
        for k in p.layers() {
            traces[dof][k] += share::<P>(dof, k.number(), p.layer_count()) * p[k];
        }
    }
}

/// b = Pᵀ r
#[kernel]
pub fn restrict<const P: usize>(b: Write<W3>, r: Read<Trace<P>>) {
    for k in b.layers() {
        b[k] = r.dofs().fold(Pack::ZERO, |sum, dof| {
            sum + share::<P>(dof, k.number(), b.layer_count()) * r[dof][k]
        });
    }
}
