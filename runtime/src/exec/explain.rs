//! The explain mode: what a group does, and why.

use super::plan::{Barrier, Group};
use super::rules::{Over, Reach};
use super::sweep::Sweep;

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
        let extent =
            if step.extent.depth() == 0 { "owned".into() } else { format!("to {}", step.extent) };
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
