//! The crate's one error type.

use std::fmt::Display;
use std::path::Path;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, key or argument is wrong. The program exits with 2.
    #[error("{place}: {cause}")]
    #[non_exhaustive]
    Input {
        /// A dotted key, a file with its line, or both.
        place: String,
        /// What is wrong and, where that is known, what would work.
        cause: String,
    },
    /// A run began and could not finish. The program exits with 1.
    #[error("{cause}")]
    #[non_exhaustive]
    Run {
        /// What happened, to whom and when.
        cause: String,
    },
}

impl Error {
    pub(crate) fn input(place: impl Display, cause: impl Display) -> Self {
        Self::Input { place: place.to_string(), cause: cause.to_string() }
    }

    /// A file that the user named cannot be used.
    pub(crate) fn file(path: &Path, cause: impl Display) -> Self {
        Self::input(path.display(), cause)
    }

    pub(crate) fn run(cause: impl Display) -> Self {
        Self::Run { cause: cause.to_string() }
    }
}
