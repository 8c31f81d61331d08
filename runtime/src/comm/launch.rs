//! The start and end of a program, on any number of ranks.

use crate::{Context, Error, Result};
use std::process::ExitCode;

/// The variables by which launchers tell a process its job's size and its rank.
const LAUNCHERS: [(&str, &str); 4] = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    ("PALS_LOCAL_SIZE", "PALS_RANKID"),
];

/// The number of processes that `mpirun` or `srun` has started, and this one's rank.
fn launched() -> Option<(usize, usize)> {
    let number = |name: &str| std::env::var(name).ok()?.trim().parse().ok();
    LAUNCHERS.into_iter().find_map(|(size, rank)| Some((number(size)?, number(rank).unwrap_or(0))))
}

/// Runs a whole program, with one thread a rank until it calls [`Context::set_threads`].
///
/// An error is printed once and becomes the exit status. With the feature `mpi`, the program runs
/// on all the ranks of its job, and an error or a panic on any of them ends them all. Without the
/// feature, it refuses to run as one of several copies. Ranks whose C libraries give different bits
/// are refused too: see [`math`](crate::math).
///
/// ```
/// fn main() -> std::process::ExitCode {
///     pilaster::launch(|context| {
///         if context.is_root() {
///             println!("{} ranks", context.ranks());
///         }
///         Ok(())
///     })
/// }
/// ```
pub fn launch(program: impl FnOnce(&Context) -> Result<()>) -> ExitCode {
    #[cfg(feature = "mpi")]
    if launched().is_some() || std::env::var_os("PMIX_RANK").is_some() {
        return crate::comm::mpi::launch(program);
    }
    let outcome = match launched() {
        Some((copies, rank)) if copies > 1 => {
            if rank > 0 {
                // Launchers kill the job at the first exit, which must not come before the message.
                std::thread::sleep(std::time::Duration::from_secs(1));
                return ExitCode::from(2);
            }
            Err(Error::Input(format!(
                "this program was built without MPI, so {copies} copies of it would each do the whole job: rebuild it with `--features mpi`"
            )))
        }
        _ => program(&Context::serial()),
    };
    outcome.map_or_else(|error| ExitCode::from(report(&error)), |()| ExitCode::SUCCESS)
}

/// Prints an error, and gives its status.
pub(crate) fn report(error: &Error) -> u8 {
    use std::io::Write;
    // With standard error closed, the status is all that is left to give.
    let _ = std::io::stderr().write_all(format!("error: {error}\n").as_bytes());
    error.status()
}
