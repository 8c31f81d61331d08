//! What a launcher has told this process, through the variables that its manual lists.

/// The job that started this process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Launched {
    pub name: &'static str,
    pub rank: usize,
    /// The job has at least so many processes.
    pub size: usize,
}

/// Each launcher's variables for the size and the rank. One that is started inside another comes
/// first. PALS gives only a node's share of the size, and PMIx none.
const LAUNCHERS: [(&str, &str, &str); 5] = [
    ("mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI", "PMI_SIZE", "PMI_RANK"),
    ("PALS", "PALS_LOCAL_SIZE", "PALS_RANKID"),
    ("PMIx", "", "PMIX_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
];

impl Launched {
    /// `None` for a process on its own. So is a batch script's, which has no step, and the only task
    /// of a Slurm step: it has nobody to talk to, and the MPI library may be unable to start there.
    pub fn detect(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let number = |name: &str| variable(name)?.trim().parse::<usize>().ok();
        let is_slurms_pmix = variable("PMIX_NAMESPACE").is_some_and(|it| it.starts_with("slurm."));
        let found = LAUNCHERS.into_iter().find_map(|(name, size, rank)| {
            let size = match name {
                "PMIx" if is_slurms_pmix && number("SLURM_STEP_NUM_TASKS").is_some() => None,
                "PMIx" => number(rank).and(Some(1)),
                _ => number(size),
            };
            let rank = number(rank).unwrap_or(0);
            Some(Self { name, rank, size: size?.max(rank.saturating_add(1)) })
        })?;
        let is_lone_task = found.size == 1
            && ["srun", "PMI"].contains(&found.name)
            && number("SLURM_STEP_NUM_TASKS") == Some(1);
        (!is_lone_task).then_some(found)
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
            ("PMIX_RANK=5", Some(("PMIx", 5, 6))),
            ("PALS_LOCAL_SIZE=1 PALS_RANKID=3", Some(("PALS", 3, 4))),
        ] {
            let pairs = || variables.split(' ').filter_map(|pair| pair.split_once('='));
            let found = Launched::detect(|name| Some(pairs().find(|it| it.0 == name)?.1.into()));
            assert_eq!(found.map(|it| (it.name, it.rank, it.size)), expected, "{variables}");
        }
    }
}
