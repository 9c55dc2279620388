//! The crate's one error type.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done.
///
/// Its text is for people. A program should use [`kind`](Self::kind) and [`place`](Self::place).
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, key or argument is wrong. The program exits with 2.
    #[error("{place}: {cause}")]
    Input {
        /// A dotted key, a file with its line, or both.
        place: String,
        /// What is wrong and, where that is known, what would work.
        cause: String,
        #[doc(hidden)]
        details: Box<(ErrorKind, Place)>,
    },
    /// A run began and could not finish. The program exits with 1.
    #[error("{cause}")]
    Run {
        /// What happened, to whom and when.
        cause: String,
        #[doc(hidden)]
        details: Box<(ErrorKind, Place)>,
    },
}

/// What sort of thing went wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The scenario is wrong: its syntax, a key's value, or a file that a key names.
    Scenario,
    /// A file cannot be read or written, or a table or a bag has wrong contents.
    File,
    /// An argument or the environment is wrong.
    Usage,
    /// An agent stopped its plant, because a safety limit was passed.
    Stopped,
    /// A simulated plant's state grew without bound.
    Diverged,
    /// A run failed for another reason.
    Other,
}

/// Where an error occurred. Each part is set if it applies and is known.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Place {
    /// The file.
    pub file: Option<PathBuf>,
    /// The line of that file or of the scenario's text, from 1.
    pub line: Option<usize>,
    /// The scenario's dotted key, such as `graph.edges[1]`.
    pub key: Option<String>,
    /// The agent whose run failed, from 1.
    pub agent: Option<usize>,
    /// When it failed, in s since the start of the run.
    pub time: Option<f64>,
}

impl Error {
    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        let (Self::Input { details, .. } | Self::Run { details, .. }) = self;
        details.0
    }

    /// Where it went wrong.
    pub fn place(&self) -> &Place {
        let (Self::Input { details, .. } | Self::Run { details, .. }) = self;
        &details.1
    }

    /// What is wrong and, where that is known, what would work.
    pub fn cause(&self) -> &str {
        let (Self::Input { cause, .. } | Self::Run { cause, .. }) = self;
        cause
    }

    /// Whether a file, a key or an argument is wrong, as opposed to a run having failed.
    pub fn is_bad_input(&self) -> bool {
        matches!(self.kind(), ErrorKind::Scenario | ErrorKind::File | ErrorKind::Usage)
    }

    #[doc(hidden)]
    pub fn with_remark(mut self, remark: impl Display) -> Self {
        let (Self::Input { cause, .. } | Self::Run { cause, .. }) = &mut self;
        *cause += &format!(" ({remark})");
        self
    }

    /// `name` is the place as the message gives it.
    #[doc(hidden)]
    pub fn input(kind: ErrorKind, at: Place, name: impl Display, cause: impl Display) -> Self {
        Self::Input {
            place: name.to_string(),
            cause: cause.to_string(),
            details: (kind, at).into(),
        }
    }

    /// A key of the scenario has a wrong value. `Scenario::locate` adds the file and the line.
    #[doc(hidden)]
    pub fn key(key: impl Display, cause: impl Display) -> Self {
        let place = Place { key: Some(key.to_string()), ..Place::default() };
        Self::input(ErrorKind::Scenario, place, key, cause)
    }

    #[doc(hidden)]
    pub fn file(path: &Path, cause: impl Display) -> Self {
        let place = Place { file: Some(path.into()), ..Place::default() };
        Self::input(ErrorKind::File, place, path.display(), cause)
    }

    #[doc(hidden)]
    pub fn usage(argument: impl Display, cause: impl Display) -> Self {
        Self::input(ErrorKind::Usage, Place::default(), argument, cause)
    }

    #[doc(hidden)]
    pub fn run(cause: impl Display) -> Self {
        Self::Run { cause: cause.to_string(), details: (ErrorKind::Other, Place::default()).into() }
    }

    /// The run failed at this agent, which counts from 1.
    #[doc(hidden)]
    pub fn agent(kind: ErrorKind, agent: usize, time: f64, cause: String) -> Self {
        let place = Place { agent: Some(agent), time: Some(time), ..Place::default() };
        Self::Run { cause, details: (kind, place).into() }
    }
}
