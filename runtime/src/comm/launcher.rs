//! What a launcher has told this process, through the variables that its manual lists.

/// The job that started this process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Launched {
    pub name: &'static str,
    pub rank: usize,
    /// The job has at least so many processes.
    pub size: usize,
    /// Whether the launcher has given a size, and not only a rank.
    pub is_counted: bool,
}

/// Each launcher's variables for the size and the rank. One that is started inside another comes
/// first. PALS, and Hydra with `-pmi-port`, give only a node's share of the size. PMIx and ALPS give none.
const LAUNCHERS: [(&str, &str, &str); 8] = [
    ("mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("mpirun_rsh", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PMI", "PMI_SIZE", "PMI_RANK"),
    ("mpiexec", "MPI_LOCALNRANKS", "PMI_ID"),
    ("PALS", "PALS_LOCAL_SIZE", "PALS_RANKID"),
    ("aprun", "", "ALPS_APP_PE"),
    ("PMIx", "", "PMIX_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
];

/// Whether this process was started by hand from the shell of `srun --pty`. A step that is launched from
/// that shell inherits its variables, but its tasks are other processes, which have no terminal.
fn is_under_slurms_shell(variable: &impl Fn(&str) -> Option<String>) -> bool {
    let is_shell = |task: String| {
        let input = std::fs::read_link(format!("/proc/{task}/fd/0"));
        task != std::process::id().to_string()
            && input.ok().is_none_or(|it| it.starts_with("/dev/pts"))
    };
    variable("SLURM_PTY_PORT").is_some() && variable("SLURM_TASK_PID").is_none_or(is_shell)
}

impl Launched {
    /// `None` for a process on its own. So is a batch script's, which has no step, one from an interactive
    /// shell, and the only task of a Slurm step: it has nobody to talk to, and the MPI library may be unable to start there.
    pub fn detect(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let number = |name: &str| variable(name)?.trim().parse::<usize>().ok();
        let tasks = number("SLURM_STEP_NUM_TASKS");
        let is_slurms_pmix = variable("PMIX_NAMESPACE").is_some_and(|it| it.starts_with("slurm."));
        let found = LAUNCHERS.into_iter().find_map(|(name, size, rank)| {
            let (size, rank) = (number(size), number(rank));
            let is_there = match name {
                "PMIx" => rank.is_some() && !(is_slurms_pmix && tasks.is_some()),
                "mpiexec" | "aprun" => rank.is_some(),
                _ => size.is_some(),
            };
            let (rank, is_counted) = (rank.unwrap_or(0), size.is_some());
            let size = size.unwrap_or(1).max(rank.saturating_add(1));
            is_there.then_some(Self { name, rank, size, is_counted })
        })?;
        let is_slurms = ["srun", "PMI"].contains(&found.name) && tasks == Some(found.size);
        // Hydra sets PMI's variables too, beside one of its own.
        let is_shell = found.rank == 0
            && variable("MPI_LOCALNRANKS").is_none()
            && is_under_slurms_shell(&variable);
        (!(is_slurms && (found.size == 1 || is_shell))).then_some(found)
    }
}

#[cfg(test)]
mod tests {
    use super::Launched;

    #[test]
    fn the_innermost_launcher_counts() {
        for (variables, expected) in [
            ("", None),
            ("SLURM_NTASKS=8 SLURM_PROCID=0", None),
            ("SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0", None),
            ("SLURM_STEP_NUM_TASKS=1 PMI_SIZE=1 PMI_RANK=0", None),
            ("SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0", None),
            ("SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=2", Some(("srun", 2, 4))),
            (
                "SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0 PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0",
                Some(("srun", 0, 4)),
            ),
            ("SLURM_STEP_NUM_TASKS=1 PMI_SIZE=3 PMI_RANK=1", Some(("PMI", 1, 3))),
            ("SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0 PMIX_NAMESPACE=prte-7", Some(("PMIx", 0, 1))),
            ("SLURM_STEP_NUM_TASKS=2 OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0", Some(("mpirun", 0, 1))),
            ("PMI_ID=0 PMI_PORT=node:4000", Some(("mpiexec", 0, 1))),
            ("PMI_ID=0 MPI_LOCALNRANKS=3", Some(("mpiexec", 0, 3))),
            ("MV2_COMM_WORLD_SIZE=4 MV2_COMM_WORLD_RANK=1 PMI_ID=1", Some(("mpirun_rsh", 1, 4))),
            ("ALPS_APP_PE=2 SLURM_NTASKS=8", Some(("aprun", 2, 3))),
            ("SLURM_PTY_PORT=9 SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0", None),
            ("SLURM_PTY_PORT=9 SLURM_STEP_NUM_TASKS=4 PMI_SIZE=4 PMI_RANK=0", None),
            ("SLURM_PTY_PORT=9 SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=1", Some(("srun", 1, 4))),
            (
                &format!(
                    "SLURM_PTY_PORT=9 SLURM_STEP_NUM_TASKS=4 SLURM_TASK_PID={}",
                    std::process::id()
                ),
                Some(("srun", 0, 4)),
            ),
            (
                "SLURM_PTY_PORT=9 SLURM_STEP_NUM_TASKS=4 PMI_SIZE=4 MPI_LOCALNRANKS=4",
                Some(("PMI", 0, 4)),
            ),
            (
                "SLURM_PTY_PORT=9 SLURM_STEP_NUM_TASKS=4 OMPI_COMM_WORLD_SIZE=4",
                Some(("mpirun", 0, 4)),
            ),
            ("PMIX_RANK=5", Some(("PMIx", 5, 6))),
            ("PALS_LOCAL_SIZE=1 PALS_RANKID=3", Some(("PALS", 3, 4))),
        ] {
            let pairs = || variables.split(' ').filter_map(|pair| pair.split_once('='));
            let found = Launched::detect(|name| Some(pairs().find(|it| it.0 == name)?.1.into()));
            assert_eq!(found.map(|it| (it.name, it.rank, it.size)), expected, "{variables}");
        }
    }
}
