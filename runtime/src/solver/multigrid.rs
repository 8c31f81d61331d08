//! The V-cycle, over any kind of level.

use super::Preconditioner;
use crate::{Mesh, Vector};

/// One level of a multigrid hierarchy, above the coarsest.
pub trait Level<V> {
    /// The mesh of the level below.
    fn coarse_mesh(&self) -> &Mesh;
    /// Smooths A x = b from x = 0. What `x` held is ignored.
    fn presmooth(&mut self, x: &mut V, b: &V);
    /// coarse = R (b − A x)
    fn restrict_residual(&mut self, coarse: &mut V, x: &V, b: &V);
    /// x += P coarse
    fn prolong(&mut self, x: &mut V, coarse: &V);
    /// Smooths A x = b further.
    fn postsmooth(&mut self, x: &mut V, b: &V);
}

/// One V-cycle, as a preconditioner.
pub struct Multigrid<V, L, C> {
    /// Each level, with the correction and the right-hand side of the one below.
    levels: Vec<(L, V, V)>,
    coarsest: C,
}

impl<V: Vector, L: Level<V>, C: Preconditioner<V>> Multigrid<V, L, C> {
    /// From the levels, finest first, and what stands in for the inverse below the last of them.
    pub fn new(levels: impl IntoIterator<Item = L>, coarsest: C) -> Self {
        let with_work = |level: L| {
            let (x, b) = (V::unset(level.coarse_mesh()), V::unset(level.coarse_mesh()));
            (level, x, b)
        };
        Self { levels: levels.into_iter().map(with_work).collect(), coarsest }
    }

    fn cycle(levels: &mut [(L, V, V)], coarsest: &mut C, x: &mut V, b: &V) {
        let [(level, coarse_x, coarse_b), below @ ..] = levels else {
            return coarsest.precondition(x, b);
        };
        level.presmooth(x, b);
        level.restrict_residual(coarse_b, x, b);
        Self::cycle(below, coarsest, coarse_x, coarse_b);
        level.prolong(x, coarse_x);
        level.postsmooth(x, b);
    }
}

impl<V: Vector, L: Level<V>, C: Preconditioner<V>> Preconditioner<V> for Multigrid<V, L, C> {
    fn precondition(&mut self, z: &mut V, r: &V) {
        let _timer = r.mesh().context().timer("V-cycle");
        Self::cycle(&mut self.levels, &mut self.coarsest, z, r);
    }
}
