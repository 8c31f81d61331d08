//! Refusing a job that cannot fit in memory, before it starts.

use pilaster::{Context, Result, require};
use std::path::{Path, PathBuf};

/// The fields that a linear problem holds besides its solver's, in units of one `f64` a cell.
pub const PROBLEM_FIELDS: f64 = 18.0;
/// The same for the model.
pub const MODEL_FIELDS: f64 = 72.0;
/// What a ground adds to either.
pub const GROUND_FIELDS: f64 = 6.0;
/// Bytes for each column of a whole mesh that is not a built-in cubed sphere. Every rank holds it.
const WHOLE_MESH: f64 = 450.0;
/// Bytes for each column of the coarsened cubed sphere that every rank lists.
const LISTED: f64 = 40.0;
/// Bytes for each of a rank's own columns, in tables and geometry.
const OWN_COLUMN: f64 = 1200.0;

/// The number after a label at the start of a line, in one of Linux's status files.
fn figure(file: &Path, label: &str) -> Option<f64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// Some memory, and how many of a node's ranks share it.
#[derive(Debug, PartialEq)]
struct Limit {
    bytes: f64,
    ranks: usize,
    of: &'static str,
}

/// The processes in a control group and those below it, counted until there are `enough`.
fn processes(group: &Path, enough: usize) -> usize {
    let Ok(own) = std::fs::read_to_string(group.join("cgroup.procs")) else { return enough };
    let below = group.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    below.filter(|path| path.is_dir()).fold(own.lines().count(), |count, group| {
        if count < enough { count + processes(&group, enough - count) } else { count }
    })
}

/// The files that may limit this process's control groups, in version 1 or 2, and those above them.
fn group_limits(root: &Path) -> Vec<PathBuf> {
    let groups = std::fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let path_where = |is_wanted: fn(&str) -> bool| {
        let entries = groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
        let found =
            entries.into_iter().find(|(controllers, _)| controllers.split(',').any(is_wanted));
        Path::new(found.map_or("", |(_, path)| path.trim_start_matches('/')))
    };
    let versions = [
        ("sys/fs/cgroup/memory", path_where(|name| name == "memory"), "memory.limit_in_bytes"),
        ("sys/fs/cgroup", path_where(str::is_empty), "memory.max"),
    ];
    let files = versions.into_iter().flat_map(|(mount, group, file)| {
        group.ancestors().map(move |group| root.join(mount).join(group).join(file))
    });
    files.collect()
}

/// The limit that leaves each rank the least, of a system whose files are under `root`.
fn tightest(root: &Path, ranks: usize) -> Option<Limit> {
    let machine = |label| figure(&root.join("proc/meminfo"), label);
    let total =
        machine("MemTotal:").map(|total| 1024.0 * (total + machine("SwapTotal:").unwrap_or(0.0)));
    let own =
        ["Max address space", "Max data size"].map(|it| figure(&root.join("proc/self/limits"), it));
    let groups = group_limits(root).into_iter().filter_map(|file| {
        let bytes = figure(&file, "")?;
        Some(Limit {
            bytes,
            ranks: processes(file.parent()?, ranks).clamp(1, ranks),
            of: "control group",
        })
    });
    (total.map(|bytes| Limit { bytes, ranks, of: "node" }).into_iter())
        .chain(own.into_iter().flatten().map(|bytes| Limit { bytes, ranks: 1, of: "ulimit" }))
        .chain(groups)
        .min_by(|a, b| (a.bytes / a.ranks as f64).total_cmp(&(b.bytes / b.ranks as f64)))
}

/// Refuses a job whose fields, `fields` doubles a cell, would not fit. Only Linux tells its limits.
pub fn check(context: &Context, columns: usize, layers: usize, fields: f64) -> Result<()> {
    check_named(context, Path::new(""), columns, layers, fields)
}

/// The same for a mesh of this name, which may be one that takes next to no memory itself.
pub fn check_named(
    context: &Context,
    mesh: &Path,
    columns: usize,
    layers: usize,
    fields: f64,
) -> Result<()> {
    let whole = match crate::spec::cubed_sphere_size(mesh) {
        Some(n) => LISTED / f64::from(1 << (2 * n.trailing_zeros().min(4))),
        None => WHOLE_MESH,
    };
    let own = (columns as f64 / context.ranks() as f64).ceil();
    let needed = columns as f64 * whole
        + own * (OWN_COLUMN + 8.0 * fields * (layers + 2).next_multiple_of(8) as f64);
    let Some(Limit { bytes, ranks, of }) = tightest(Path::new("/"), context.ranks_on_node()) else {
        return Ok(());
    };
    let (gibibyte, sharing) =
        (f64::from(1 << 30), if ranks > 1 { format!(" for {ranks} ranks") } else { String::new() });
    require!(
        needed * ranks as f64 <= bytes,
        "{columns} columns of {layers} layers need about {:.1} GiB of memory on each rank, but there are only {:.1} GiB in the {of}{sharing}: use a smaller mesh or more nodes",
        needed / gibibyte,
        bytes / gibibyte
    );
    Ok(())
}

/// Refuses to take so many more bytes, for this purpose, if they would not fit beside what this process has.
pub fn check_more(bytes: f64, purpose: &str) -> Result<()> {
    let Some(limit) = tightest(Path::new("/"), 1) else { return Ok(()) };
    let label = if limit.of == "ulimit" { "VmSize:" } else { "VmRSS:" };
    let left = limit.bytes - 1024.0 * figure(Path::new("/proc/self/status"), label).unwrap_or(0.0);
    let [needed, left] = [bytes, left].map(|it| it / f64::from(1 << 30));
    require!(
        needed <= left,
        "{purpose} needs about {needed:.1} GiB of memory, but only {left:.1} GiB are left in the {}",
        limit.of
    );
    Ok(())
}

/// The most memory that any rank has held, in bytes, where the system tells.
pub fn peak(context: &Context) -> Option<u64> {
    let own = figure(Path::new("/proc/self/status"), "VmHWM:").unwrap_or(0.0);
    Some(1024 * context.max_over_ranks(own) as u64).filter(|&bytes| bytes > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_with(files: &[(&str, &str)]) -> Limit {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [("proc/meminfo", "MemTotal: 1000 kB\n")].iter().chain(files) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        tightest(root.path(), 4).unwrap()
    }

    #[test]
    fn ranks_share_their_node_and_any_control_group_that_holds_them() {
        assert_eq!(limit_with(&[]), Limit { bytes: 1_024_000.0, ranks: 4, of: "node" });
        let first = [
            ("proc/self/cgroup", "5:cpu:/\n4:hugetlb,memory:/slurm/job_7/step_0\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "8000\n"),
            ("sys/fs/cgroup/memory/slurm/job_7/cgroup.procs", ""),
            ("sys/fs/cgroup/memory/slurm/job_7/step_0/cgroup.procs", "1\n2\n3\n4\n5\n"),
        ];
        assert_eq!(limit_with(&first), Limit { bytes: 8000.0, ranks: 4, of: "control group" });
        let second = [
            ("proc/self/cgroup", "0::/job/task_1\n"),
            ("sys/fs/cgroup/job/memory.max", "max\n"),
            ("sys/fs/cgroup/job/task_1/memory.max", "3000\n"),
            ("sys/fs/cgroup/job/task_1/cgroup.procs", "2\n"),
        ];
        assert_eq!(limit_with(&second), Limit { bytes: 3000.0, ranks: 1, of: "control group" });
    }
}
