//! The crate's one error type.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done.
///
/// Its text is for people. A program should use [`kind`](Self::kind) and [`place`](Self::place).
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub struct Error {
    kind: ErrorKind,
    place: Box<Place>,
    cause: String,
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
#[non_exhaustive]
pub struct Place {
    /// The flag, argument or part of the environment, such as `--set`.
    pub argument: Option<String>,
    /// The scenario, by the name that it was asked for. The text gives it in place of the file.
    pub scenario: Option<String>,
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
        self.kind
    }

    /// Where it went wrong.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// What is wrong and, where that is known, what would work. For a run: what happened, to whom
    /// and when.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// Whether a file, a key or an argument is wrong, for which the program exits with 2. Otherwise
    /// a run began and could not finish, and it exits with 1.
    pub fn is_bad_input(&self) -> bool {
        matches!(self.kind, ErrorKind::Scenario | ErrorKind::File | ErrorKind::Usage)
    }
}

#[doc(hidden)]
impl Error {
    pub fn new(kind: ErrorKind, place: Place, cause: impl Display) -> Self {
        Self { kind, place: place.into(), cause: cause.to_string() }
    }

    /// A key of the scenario has a wrong value. `Scenario::locate` adds the file and the line.
    pub fn key(key: impl Display, cause: impl Display) -> Self {
        let place = Place { key: Some(key.to_string()), ..Place::default() };
        Self::new(ErrorKind::Scenario, place, cause)
    }

    pub fn file(path: &Path, cause: impl Display) -> Self {
        Self::new(ErrorKind::File, Place { file: Some(path.into()), ..Place::default() }, cause)
    }

    pub fn usage(argument: impl Display, cause: impl Display) -> Self {
        let place = Place { argument: Some(argument.to_string()), ..Place::default() };
        Self::new(ErrorKind::Usage, place, cause)
    }

    pub fn run(cause: impl Display) -> Self {
        Self::new(ErrorKind::Other, Place::default(), cause)
    }

    /// The run failed at this agent, which counts from 1.
    pub fn agent(kind: ErrorKind, agent: usize, time: f64, cause: String) -> Self {
        Self::new(kind, Place { agent: Some(agent), time: Some(time), ..Place::default() }, cause)
    }

    pub fn at_line(mut self, line: usize) -> Self {
        self.place.line = Some(line);
        self
    }

    pub fn with_remark(mut self, remark: impl Display) -> Self {
        self.cause += &format!(" ({remark})");
        self
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Place { argument, scenario, file, line, key, .. } = &*self.place;
        let path = file.as_ref().map(|file| file.display().to_string());
        if let Some(source) = scenario.as_ref().or(path.as_ref()) {
            match line {
                Some(line) => write!(out, "{source}, line {line}: ")?,
                None => write!(out, "{source}: ")?,
            }
        }
        match (argument, key) {
            (Some(argument), Some(key)) => write!(out, "{argument} {key}: ")?,
            (Some(name), None) | (None, Some(name)) => write!(out, "{name}: ")?,
            (None, None) => {}
        }
        out.write_str(&self.cause)
    }
}
