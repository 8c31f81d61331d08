//! Refusing a job that cannot fit in memory, before it starts.

use pilaster::{Context, Result, require};

/// The fields that a linear problem holds besides its solver's, in units of one `f64` a cell.
pub const PROBLEM_FIELDS: f64 = 18.0;
/// The same for the model.
pub const MODEL_FIELDS: f64 = 72.0;
/// Bytes for each column of the whole mesh, which every rank holds while it builds its part.
const WHOLE_MESH: f64 = 450.0;
/// Bytes for each of a rank's own columns, in tables and geometry.
const OWN_COLUMN: f64 = 1200.0;

/// The number after a label at the start of a line, in one of Linux's status files.
fn figure(file: &str, label: &str) -> Option<f64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The most that this process could hold: the least of the machine's memory with its swap, the
/// control group's limit, and the process's own.
fn limit() -> f64 {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = std::path::Path::new(
        groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/"),
    );
    let limits = [
        figure("/proc/meminfo", "MemTotal:")
            .map(|total| 1024.0 * (total + figure("/proc/meminfo", "SwapTotal:").unwrap_or(0.0))),
        figure("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        figure("/proc/self/limits", "Max address space"),
        figure("/proc/self/limits", "Max data size"),
    ];
    let in_groups = group
        .ancestors()
        .map(|group| figure(&format!("/sys/fs/cgroup{}/memory.max", group.display()), ""));
    limits.into_iter().chain(in_groups).flatten().fold(f64::INFINITY, f64::min)
}

/// Refuses a job whose fields, `fields` doubles a cell, would not fit. Only Linux tells its limits.
pub fn check(context: &Context, columns: usize, layers: usize, fields: f64) -> Result<()> {
    let own = (columns as f64 / context.ranks() as f64).ceil();
    let needed = columns as f64 * WHOLE_MESH
        + own * (OWN_COLUMN + 8.0 * fields * (layers + 2).next_multiple_of(8) as f64);
    let (limit, gibibyte) = (limit(), f64::from(1 << 30));
    require!(
        needed <= limit,
        "{columns} columns of {layers} layers need about {:.1} GiB of memory on each rank, but there are only {:.1} GiB: use a smaller mesh or more nodes",
        needed / gibibyte,
        limit / gibibyte
    );
    Ok(())
}

/// The most memory that any rank has held, in bytes, where the system tells.
pub fn peak(context: &Context) -> Option<u64> {
    Some(1024 * context.max_over_ranks(figure("/proc/self/status", "VmHWM:").unwrap_or(0.0)) as u64)
        .filter(|&bytes| bytes > 0)
}
