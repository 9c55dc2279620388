//! One process of a plan.

use std::collections::BTreeMap;
use std::env;
use std::fmt::{self, Display};
use std::path::PathBuf;

use mas_gp_core::support::{Error, Result};
use serde::Serialize;

use crate::design::scenario::install_prefixes;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Process {
    /// Unique within the plan.
    pub name: String,
    pub role: Role,
    /// The ROS package that brings the program.
    pub package: &'static str,
    /// The program's name, and its full path once the plan is prepared.
    pub program: String,
    pub arguments: Vec<String>,
    /// Added to the inherited environment.
    pub environment: BTreeMap<&'static str, String>,
    pub ends_run: EndsRun,
    /// How many times it is restarted after a failure.
    pub restarts: u32,
    /// How long it may take to end, in s, before it is killed. See [`Self::UNLIMITED_GRACE`].
    pub grace: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Plant,
    Leader,
    Coordinator,
    Recorder,
    Markers,
    Agent,
    Guard,
    Spawner,
    /// Runs Gazebo, at the pace of the agents.
    Gazebo,
    /// Another package's program.
    Foreign,
}

/// Whether the others are shut down when this process exits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum EndsRun {
    Always,
    OnFailure,
    Never,
}

impl Process {
    /// The grace of a process that may be holding an arm. Killing it would leave the arm with its
    /// last torque. It is a number, so that any launch file can use it as a timeout.
    pub const UNLIMITED_GRACE: u32 = u32::MAX;

    pub fn may_hold_arm(&self) -> bool {
        self.grace == Self::UNLIMITED_GRACE
    }

    pub(super) fn foreign(
        name: impl Into<String>,
        (package, program): (&'static str, &str),
        arguments: &[&str],
        ends_run: EndsRun,
    ) -> Self {
        Self {
            name: name.into(),
            role: Role::Foreign,
            package,
            program: program.into(),
            arguments: arguments.iter().map(|&argument| argument.into()).collect(),
            environment: BTreeMap::new(),
            ends_run,
            restarts: 0,
            // Other packages' programs have nothing to save, and can hang on Ctrl-C.
            grace: 2,
        }
    }

    /// Replaces the program's name by its path.
    pub(super) fn find_program(&mut self) -> Result<()> {
        if self.role == Role::Gazebo {
            find("ros_gz_sim", "gz")?;
            installed("share/gz_ros2_control").ok_or_else(|| missing("gz_ros2_control", "it"))?;
        }
        let path = match self.role {
            Role::Foreign => find(self.package, &self.program)?,
            _ => env::current_exe().map_err(|error| Error::run(format!("mas_gp: {error}")))?,
        };
        self.program = path.display().to_string();
        Ok(())
    }
}

/// A package's program: where `ros2 run` would find it, or else on the PATH.
pub fn find(package: &str, program: &str) -> Result<PathBuf> {
    let installed = installed(&format!("lib/{package}/{program}"));
    let what = format!("its program `{program}`");
    installed.or_else(|| find_on_path(program)).ok_or_else(|| missing(package, &what))
}

/// A file or a folder, in the first install prefix that has it.
pub fn installed(name: &str) -> Option<PathBuf> {
    install_prefixes().into_iter().map(|prefix| prefix.join(name)).find(|path| path.exists())
}

pub fn find_on_path(program: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?)
        .map(|folder| folder.join(program))
        .find(|path| path.is_file())
}

fn missing(package: &str, what: &str) -> Error {
    let distribution = env::var("ROS_DISTRO").unwrap_or("jazzy".into());
    let apt = format!("ros-{distribution}-{}", package.replace('_', "-"));
    Error::usage(package, format!("{what} is missing; install {apt}, and source ROS"))
}

/// The command, as it would be typed.
impl Display for Process {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.role == Role::Foreign && !self.program.contains('/') {
            write!(formatter, "ros2 run {} ", self.package)?;
        }
        let words = [&self.program].into_iter().chain(&self.arguments).map(String::as_str);
        formatter
            .write_str(&shlex::Quoter::new().allow_nul(true).join(words).map_err(|_| fmt::Error)?)
    }
}
