//! The start and end of a program, on any number of ranks.

use super::launcher::Launched;
use crate::{Context, Error, Result};
use std::io::Write;
use std::process::ExitCode;

/// Runs a whole program, with one thread a rank until it calls [`Context::set_threads`].
///
/// An error is printed once and becomes the exit status. With the feature `mpi`, the program runs
/// on all the ranks of its job, and an error or a panic on any of them ends them all. Without the
/// feature, or with a launcher that MPI cannot join, it refuses to run as one of several copies. Ranks whose C libraries give different bits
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
    let program = |context: &Context| {
        if let Some(note) = crate::number::simd::missing_copy().filter(|_| context.is_root()) {
            let _ = writeln!(std::io::stderr(), "note: {note}");
        }
        program(context)
    };
    let job = Launched::detect(|name| std::env::var(name).ok());
    #[cfg(feature = "mpi")]
    if let Some(job) = job {
        return crate::comm::mpi::launch(job, program);
    }
    let outcome = match job {
        Some(Launched { size: copies @ 2.., rank, is_counted, .. }) => {
            // Where rank 0 cannot know that it has company, the next one speaks.
            if rank > usize::from(!is_counted) {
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

/// A line without its middle, if it quotes so much of a file that it would fill the screen.
fn shortened(line: &str) -> String {
    match Vec::from_iter(line.chars()) {
        letters if letters.len() <= 800 => line.into(),
        letters => letters[..400]
            .iter()
            .chain(&[' ', '…', ' '])
            .chain(&letters[letters.len() - 300..])
            .collect(),
    }
}

/// Prints an error, and gives its status.
pub(crate) fn report(error: &Error) -> u8 {
    let text: String =
        format!("error: {error}").lines().map(|line| shortened(line) + "\n").collect();
    // With standard error closed, the status is all that is left to give.
    let _ = std::io::stderr().write_all(text.as_bytes());
    error.status()
}
