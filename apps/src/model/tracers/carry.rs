//! Moving the tracers with the masses that have moved the density.

use super::Tracers;
use crate::model::transport::{MeshLines, SideStages, check_courant};
use crate::state::Flux;
use pilaster::Result;
use pilaster::prelude::*;
use pilaster_kernels::dynamics::limiter::*;
use pilaster_kernels::dynamics::mesh_lines::side_values;
use std::mem::swap;

/// A cell that loses this many times its mass in a step is blowing up.
const MAX_LOSS: f64 = 200.0;

impl Tracers {
    /// `masses` cross the faces while the density goes from its first value to its second. After an error
    /// nothing has changed.
    pub(in crate::model) fn carry(
        &mut self,
        masses: &Flux,
        [old, new]: [&Field<W3>; 2],
        volume: &Field<W3>,
        lines: &MeshLines,
    ) -> Result<()> {
        let [before, after] = Vector::unset(volume.mesh());
        let mut part = Part { before, after, share: 0.0 };
        invoke! {
            let (through_levels, in_all) = largest_losses(masses, old, new, volume);
            multiply(&mut part.before, old, volume);
        }
        check_courant("the tracers have", in_all, MAX_LOSS)?;
        // So many passes leave every cell at least half its mass between the parts.
        let passes = through_levels as usize + 1;
        for _ in 0..passes {
            self.through_levels(&mut part, &masses.vertical, 0.5 / passes as f64);
            self.through_sides(&mut part, &masses.side, 1.0 / passes as f64, lines);
            self.through_levels(&mut part, &masses.vertical, 0.5 / passes as f64);
        }
        Ok(())
    }

    fn through_levels(&mut self, part: &mut Part, masses: &Field<W2V>, share: f64) {
        let mut steps = Field::unset(masses.mesh());
        part.share = share;
        invoke! {
            plan_levels(&mut part.after, &mut steps, &part.before, masses, share);
            for (config, ratio) in self.iter_mut() {
                carry_levels(ratio, masses, &*part, &steps, config.limiter);
            }
        }
        swap(&mut part.before, &mut part.after);
    }

    fn through_sides(
        &mut self,
        part: &mut Part,
        masses: &Field<W2H>,
        share: f64,
        lines: &MeshLines,
    ) {
        let mesh = masses.mesh();
        let (mut courants, mut on_sides, mut limits, mut next) =
            (Field::unset(mesh), Field::unset(mesh), Field::unset(mesh), Field::unset(mesh));
        let steps = plan_sides(&mut part.after, &mut courants, &part.before, masses, share).run()
            as usize
            + 1;
        part.share = share / steps as f64;
        for _ in 0..steps {
            if steps > 1 {
                plan_sides(&mut part.after, &mut courants, &part.before, masses, part.share).run();
            }
            let mut stages = SideStages::new(lines, &courants, 1.0);
            for (config, ratio) in self.iter_mut() {
                stages.average(ratio);
                invoke! {
                    side_values(&mut on_sides, &stages.mean, &lines.bends);
                    match config.limiter {
                        true => { side_limits(&mut limits, &*ratio, &on_sides, masses, &*part); }
                        false => { set(&mut limits, 1.0); }
                    }
                    carry_sides(&mut next, &*ratio, &on_sides, &limits, masses, &*part);
                }
                swap(ratio, &mut next);
            }
            swap(&mut part.before, &mut part.after);
        }
    }
}
