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
    /// A file with no sign of a ground is flat if it `is_ours`, and is otherwise taken to be on the model's.
    pub(super) fn over_ground_of<R>(
        &mut self,
        file: &Input,
        is_ours: bool,
        read: impl FnOnce(&mut Self) -> Result<R>,
    ) -> Result<R> {
        file.check_mesh(self.mesh())?;
        file.check_levels(self.mesh().levels())?;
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
        let is_sloping =
            ["layer", "level"].iter().any(|name| file.annotation(name, "formula_terms").is_some());
        let (ours, advice) = (mesh.ground(), "with no orography named, the run takes the file's");
        let miss = |theirs: &Ground| compare_grounds(theirs, &ours).run().0;
        let (what, miss, advice) = match (&theirs, file.altitude_miss(&ours)?) {
            (Some(theirs), _) => ("another ground", miss(theirs), advice),
            (None, Some(miss)) => (
                "another ground",
                miss,
                "it has no ground_corners, so name the orography that it is on",
            ),
            (None, None) if is_ours && !is_sloping => {
                ("flat ground", miss(&Ground::zeros(mesh)), advice)
            }
            (None, None) => {
                require!(
                    mesh.has_ground() || !is_sloping,
                    "its levels follow a ground that it does not hold: name the orography that it is on"
                );
                return read(self);
            }
        };
        require!(
            miss <= Input::GROUND_MARGIN,
            "it is from {what}, which differs from this run's by up to {miss:.3} m: {advice}"
        );
        read(self)
    }

    /// The [effective slope](crate::linear::LinearSystem::effective_slope) of a step from the current state.
    pub fn effective_slope(&self) -> f64 {
        self.linear_system().effective_slope()
    }
}
