//! The one error type, split by whose move it is.

/// Why a job stopped. The text names the cause.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter or file is wrong; the same job will fail again.
    #[error("{0}")]
    Input(String),
    /// The job failed while running: no convergence, a blow-up, a write error.
    #[error("{0}")]
    Failed(String),
}

/// A result with Pilaster's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// An [`Error::Input`].
    pub fn input(message: impl std::fmt::Display) -> Self {
        Self::Input(message.to_string())
    }

    /// An [`Error::Failed`].
    pub fn failed(message: impl std::fmt::Display) -> Self {
        Self::Failed(message.to_string())
    }

    /// Puts `subject: ` before the message, usually a file's name.
    #[must_use]
    pub fn about(self, subject: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{subject}: {message}")),
            Self::Failed(message) => Self::Failed(format!("{subject}: {message}")),
        }
    }

    /// The process exit status: 2 for bad input, 1 for a failure.
    pub fn status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Failed(_) => 1,
        }
    }
}

/// Returns an [`Error::Input`] with a formatted message unless the condition holds.
///
/// ```
/// fn check(dt: f64) -> pilaster::Result<()> {
///     pilaster::require!(dt > 0.0, "the time step must be positive, not {dt}");
///     Ok(())
/// }
/// assert_eq!(check(f64::NAN).unwrap_err().status(), 2);
/// ```
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        match $condition {
            true => {}
            false => return Err($crate::Error::Input(format!($($message)+))),
        }
    };
}
