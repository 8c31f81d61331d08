//! The explain mode: what a group does, and why.

use super::plan::{Barrier, Group, Step};
use super::rules::{Over, Reach};
use super::sweep::Sweep;
use crate::Context;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::panic::Location;

/// The loops that have taken a layer at a time: the step, the loop's place, and the reason.
pub(super) type Notes = BTreeSet<(usize, Location<'static>, &'static str)>;

thread_local! {
    /// The step that is running, if its loops are to be noted.
    pub(super) static NOTING: Cell<Option<usize>> = const { Cell::new(None) };
    pub(super) static NOTES: RefCell<Notes> = const { RefCell::new(Notes::new()) };
}

/// Notes that the caller's loop takes a layer at a time.
#[inline(always)]
#[track_caller]
pub(crate) fn slow_loop(reason: &'static str) {
    #[cold]
    fn note(step: usize, place: &Location<'static>, reason: &'static str) {
        NOTES.with_borrow_mut(|notes| notes.insert((step, *place, reason)));
    }
    if let Ok(Some(step)) = NOTING.try_with(Cell::get) {
        note(step, Location::caller(), reason);
    }
}

pub(super) fn slow_loops(context: &Context, steps: &[Step], notes: Notes) {
    for (step, place, reason) in notes {
        let (kernel, file, line) = (steps[step].header.name, place.file(), place.line());
        context.narrate(|| {
            format!("  {kernel}: the loop at {file}:{line} runs a layer at a time: {reason}")
        });
    }
}

pub(super) fn describe_stages(stages: &[Group], stride: usize) -> String {
    let link = format!("\n  the next follows it across the mesh, {stride} columns at a time\n");
    let stages: Vec<_> = stages.iter().map(|stage| describe(stage, &Sweep::default())).collect();
    stages.join(&link)
}

pub(super) fn describe(group: &Group, sweep: &Sweep) -> String {
    let mut lines = Vec::new();
    for need in &group.needs {
        let (kernel, name) = need.reason;
        lines.push(format!(
            "exchange `{name}`: it is valid to {}, and {kernel} reads it to {}",
            need.from, need.to
        ));
    }
    let fused = if group.steps.len() > 1 {
        format!(", {} loops fused", group.steps.len())
    } else {
        String::new()
    };
    lines.push(format!("pass over {} columns{fused}", group.mesh().columns()));
    for step in group.steps {
        let over = match step.header.over {
            Over::Columns => "columns",
            Over::Edges => "edges",
            Over::Unknowns => "unknowns",
        };
        let extent = match (step.header.halo_only, step.extent.depth()) {
            (true, _) => format!("the halo alone, to {}", step.extent),
            (_, 0) => "owned".into(),
            _ => format!("to {}", step.extent),
        };
        let over = if step.header.colour.is_some() { "columns of one colour" } else { over };
        lines.push(format!("  {}: {over}, {extent}", step.header.name));
        for (field, touch) in step.touches() {
            if touch.assembles() {
                lines.push(format!(
                    "    {} colours and halo 1: columns share the unknowns of `{}`",
                    sweep.colours, field.name
                ));
            } else if let Reach::Stencil(extent) = field.reach {
                lines.push(format!(
                    "    reads `{}` through a stencil of extent {extent}",
                    field.name
                ));
            }
        }
    }
    let early: usize = sweep.early.iter().map(|phase| phase.columns).sum();
    if early > 0 {
        lines.push(format!("  {early} interior columns run during the exchange"));
    }
    lines.extend(group.barrier.map(|barrier| match barrier {
        Barrier::Switched => "not fused with the next: the schedule says so".into(),
        Barrier::Full => "a pass takes no more loops".into(),
        Barrier::OtherMesh => "not fused with the next: it runs on another mesh".into(),
        Barrier::Snapshot => "not fused with the next: `ReadInc` copies its field first".into(),
        Barrier::Hazard(name, kernel) => {
            format!("not fused with the next: its `{name}` must wait for {kernel} on other columns")
        }
        Barrier::Exchange(name) => {
            format!("not fused with the next: its `{name}` must be exchanged first")
        }
    }));
    lines.join("\n")
}
