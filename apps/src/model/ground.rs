//! The ground of a file that a run starts from.

use super::Model;
use pilaster::fe::Ground;
use pilaster::prelude::*;
use pilaster::ugrid::Input;
use pilaster::{Result, require};
use pilaster_kernels::geometry::compare_grounds;

impl Model {
    /// Sets the state with `read`, over the ground of a file. A model whose case names no ground is first
    /// built again on that one. Any other must have it already.
    ///
    /// A file with no ground is flat if it `is_ours`, and is otherwise taken to be on the model's.
    pub(super) fn over_ground_of<R>(
        &mut self,
        file: &Input,
        is_ours: bool,
        read: impl FnOnce(&mut Self) -> Result<R>,
    ) -> Result<R> {
        file.check_mesh(self.mesh())?;
        self.check_heights(file)?;
        let (mesh, theirs) = (self.mesh(), file.ground(self.mesh())?);
        if let Some(ground) =
            theirs.as_ref().filter(|_| self.case.orography.is_none() && !mesh.has_ground())
        {
            let (case, solver, surface) =
                (self.case.clone(), self.solver.clone(), self.surface.clone());
            let mut raised = Self::on_mesh(case, solver, surface, mesh.with_ground(ground)?)?;
            let outcome = read(&mut raised)?;
            *self = raised;
            return Ok(outcome);
        }
        if theirs.is_some() || is_ours && mesh.has_ground() {
            let what = if theirs.is_some() { "another ground" } else { "flat ground" };
            let (miss, _) =
                compare_grounds(&theirs.unwrap_or_else(|| Ground::zeros(mesh)), &mesh.ground())
                    .run();
            // A file may have been saved in single precision.
            require!(
                miss <= 1e-7 * mesh.levels().top(),
                "it is from {what}, which differs from this run's by up to {miss:.3} m: with no orography named, the run takes the file's"
            );
        }
        read(self)
    }

    /// The [effective slope](crate::linear::LinearSystem::effective_slope) of a step from the current state.
    pub fn effective_slope(&self) -> f64 {
        self.linear_system().effective_slope()
    }
}
