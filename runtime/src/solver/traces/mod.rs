//! Non-nested multigrid for hybridised systems of any order.

mod lines;
mod smoother;
mod transfer;

use super::{Level, Multigrid, Preconditioner};
use crate::builtins::set;
use crate::matrices::CellMatrix;
use crate::space::{Broken, Trace, W0};
use crate::{Field, Mesh, Real, invoke};
use lines::{NodeLines, TraceLines};
use smoother::Smoother;
use std::rc::Rc;
use transfer::*;

/// A preconditioner for a symmetric positive definite system on the traces of order `P`, which is
/// given as a matrix for each cell. It is symmetric too, so it serves [`Method::Cg`](super::Method::Cg).
///
/// The coarse space is that of continuous trilinear functions, [`W0`], whose traces have the energy of
/// the functions themselves. Piecewise constants' do not, and above the lowest order their iterations
/// grow with the mesh. Each coarse operator is Pᵀ A P, cell by cell, down through the mesh's hierarchy.
/// Every level is smoothed by a Chebyshev polynomial in Jacobi's method on vertical lines.
///
/// The example `mixed_helmholtz` uses it.
pub struct TraceMultigrid<const P: usize, T: Real = f64> {
    traces: Smoother<Trace<P>, T, TraceLines<P, T>>,
    weights: Vec<Weights<T>>,
    cycle: Multigrid<Field<W0, T>, Nodes<T>, Nodes<T>>,
    x: Field<W0, T>,
    b: Field<W0, T>,
}

/// The degree of the smoothers.
const DEGREE: usize = 3;

impl<const P: usize, T: Real> TraceMultigrid<P, T> {
    /// For the operator that these matrices add up to.
    pub fn new(matrix: &Rc<Field<CellMatrix<Trace<P>, Trace<P>>, T>>) -> Self {
        let (mesh, weights) = (matrix.mesh(), weights_at_nodes::<Trace<P>, T>());
        let mut coarse = Field::unset(mesh);
        invoke! { galerkin(&mut coarse, matrix, Some(&weights[..])); }
        let (mut levels, mut last) = (Vec::new(), Nodes::new(coarse));
        while let Some(next) = last.coarser() {
            levels.push(std::mem::replace(&mut last, next));
        }
        let traces = Smoother::new(matrix.clone(), TraceLines::new(matrix), DEGREE);
        let (x, b) = (Field::unset(mesh), Field::unset(mesh));
        Self { traces, weights, cycle: Multigrid::new(levels, last), x, b }
    }
}

impl<const P: usize, T: Real> Preconditioner<Field<Trace<P>, T>> for TraceMultigrid<P, T> {
    fn precondition(&mut self, z: &mut Field<Trace<P>, T>, r: &Field<Trace<P>, T>) {
        let Self { traces, weights, cycle, x, b } = self;
        let weights = &weights[..];
        traces.presmooth(z, r);
        let shares = traces.shared_residual(z, r);
        invoke! {
            set(b, T::ZERO);
            restrict(b, shares, Some(weights));
        }
        cycle.precondition(x, b);
        invoke! { prolong_nodes(z, &traces.share, x, weights); }
        traces.postsmooth(z, r);
    }
}

/// The coarse space on one mesh.
struct Nodes<T: Real> {
    smoother: Smoother<W0, T, NodeLines<T>>,
    /// What each cell gives to the nodes of its parent.
    parts: Field<Broken<W0>, T>,
}

impl<T: Real> Nodes<T> {
    fn new(matrix: Field<CellMatrix<W0, W0>, T>) -> Self {
        let (mesh, lines) = (matrix.mesh().clone(), NodeLines::new(&matrix));
        // On the coarsest mesh the polynomial must reach errors as long as the mesh.
        let across = (mesh.columns() as f64).sqrt().ceil() as usize;
        let degree = if mesh.coarser().is_some() { DEGREE } else { DEGREE * across };
        Self { smoother: Smoother::new(Rc::new(matrix), lines, degree), parts: Field::unset(&mesh) }
    }

    fn coarser(&self) -> Option<Self> {
        let mesh = self.parts.mesh();
        let (mut parts, mut coarse) = (Field::unset(mesh), Field::unset(mesh.coarser()?));
        invoke! {
            galerkin(&mut parts, &self.smoother.matrix, None);
            add_children(&mut coarse, &parts);
        }
        Some(Self::new(coarse))
    }
}

impl<T: Real> Level<Field<W0, T>> for Nodes<T> {
    fn coarse_mesh(&self) -> &Mesh {
        self.parts.mesh().coarser().expect("it is not the coarsest")
    }

    fn presmooth(&mut self, x: &mut Field<W0, T>, b: &Field<W0, T>) {
        self.smoother.presmooth(x, b);
    }

    fn restrict_residual(&mut self, coarse: &mut Field<W0, T>, x: &Field<W0, T>, b: &Field<W0, T>) {
        let shares = self.smoother.shared_residual(x, b);
        invoke! {
            set(&mut self.parts, T::ZERO);
            restrict(&mut self.parts, shares, None);
            set(coarse, T::ZERO);
            assemble_children(coarse, &self.parts);
        }
    }

    fn prolong(&mut self, x: &mut Field<W0, T>, coarse: &Field<W0, T>) {
        invoke! { prolong_parent(x, &self.smoother.share, coarse); }
    }

    fn postsmooth(&mut self, x: &mut Field<W0, T>, b: &Field<W0, T>) {
        self.smoother.postsmooth(x, b);
    }
}

impl<T: Real> Preconditioner<Field<W0, T>> for Nodes<T> {
    fn precondition(&mut self, x: &mut Field<W0, T>, b: &Field<W0, T>) {
        self.smoother.presmooth(x, b);
        self.smoother.postsmooth(x, b);
    }
}
