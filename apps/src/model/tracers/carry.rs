//! Moving the tracers with the masses that have moved the density.

use super::{TracerConfig, Tracers};
use crate::model::transport::{MeshLines, SideStages, check_courant};
use crate::state::Flux;
use pilaster::Result;
use pilaster::prelude::*;
use pilaster_kernels::dynamics::limiter::*;
use pilaster_kernels::dynamics::mesh_lines::side_values;
use std::iter::zip;
use std::mem::swap;

/// A cell that loses this many times its mass in a step is blowing up.
const MAX_LOSS: f64 = 200.0;
/// The tracers that share their halo exchanges. Each needs the room of eight fields meanwhile.
const BATCH: usize = 4;

/// What a tracer of a batch keeps between the exchanges of a part through sides.
struct Room<'a> {
    stages: SideStages<'a, W3, f64>,
    on_sides: Field<Multi<W3, 4>>,
    limits: Field<Multi<W3, 2>>,
}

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
        let batch = if mesh.context().ranks() > 1 { self.ratios.len().clamp(1, BATCH) } else { 1 };
        let mut courants = Field::unset(mesh);
        let steps = plan_sides(&mut part.after, &mut courants, &part.before, masses, share).run()
            as usize
            + 1;
        part.share = share / steps as f64;
        for _ in 0..steps {
            if steps > 1 {
                plan_sides(&mut part.after, &mut courants, &part.before, masses, part.share).run();
            }
            let room = || Room {
                stages: SideStages::new(lines, &courants, 1.0),
                on_sides: Field::unset(mesh),
                limits: Field::unset(mesh),
            };
            let mut rooms: Vec<_> = std::iter::repeat_with(room).take(batch).collect();
            for tracers in self.iter_mut().collect::<Vec<_>>().chunks_mut(batch) {
                carry_batch(tracers, &mut rooms[..tracers.len()], masses, part, lines);
            }
            swap(&mut part.before, &mut part.after);
        }
    }
}

/// Carries some tracers through sides for a part, in four exchanges.
fn carry_batch(
    tracers: &mut [(&TracerConfig, &mut Field<W3>)],
    rooms: &mut [Room],
    masses: &Field<W2H>,
    part: &Part,
    lines: &MeshLines,
) {
    let starts = zip(&mut *rooms, &*tracers).map(|(room, (_, ratio))| (&mut room.stages, &**ratio));
    SideStages::average_each(&mut starts.collect::<Vec<_>>());
    invoke! {
        for room in &mut *rooms {
            side_values(&mut room.on_sides, &room.stages.mean, &lines.bends).into_halo(1);
        }
    }
    invoke! {
        for (Room { on_sides, limits, .. }, (config, ratio)) in zip(&mut *rooms, &*tracers) {
            match config.limiter {
                true => { side_limits(limits, ratio, &*on_sides, masses, part); }
                false => { set(limits, 1.0); }
            }
        }
    }
    // The mean has served, and takes the result.
    invoke! {
        for (Room { stages, on_sides, limits }, (_, ratio)) in zip(&mut *rooms, &*tracers) {
            carry_sides(&mut stages.mean, ratio, &*on_sides, &*limits, masses, part);
        }
    }
    zip(rooms, tracers).for_each(|(room, (_, ratio))| swap(*ratio, &mut room.stages.mean));
}
