//! Runs the program as a user would.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// What a run of the program left behind.
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// The JSON object of a run that must have succeeded.
    pub fn json(&self) -> Value {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        serde_json::from_str(&self.stdout).expect("standard output is one JSON object")
    }

    /// Asserts the exit status, and that standard error has each of the phrases.
    #[track_caller]
    pub fn assert_says(&self, status: i32, phrases: &[&str]) {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "{phrase:?} is not in: {}", self.stderr);
        }
    }
}

pub fn run_in(folder: &Path, arguments: &[&str]) -> Outcome {
    outcome(Command::new(env!("CARGO_BIN_EXE_mas_gp")).args(arguments).current_dir(folder))
}

/// Runs the program as on a disk that is full once a file has this many blocks of 512 bytes.
pub fn run_with_file_limit(folder: &Path, blocks: u32, arguments: &[&str]) -> Outcome {
    // With SIGXFSZ ignored, the limit fails the write instead of ending the program.
    run_after(&format!("trap '' XFSZ; ulimit -f {blocks}"), folder, arguments)
}

/// Runs the program in a shell that has run these commands.
pub fn run_after(commands: &str, folder: &Path, arguments: &[&str]) -> Outcome {
    let script = format!(r#"{commands}; exec "$@""#);
    let shell = ["-c", &script, "sh", env!("CARGO_BIN_EXE_mas_gp")];
    outcome(Command::new("sh").args(shell).args(arguments).current_dir(folder))
}

fn outcome(command: &mut Command) -> Outcome {
    let output = command.output().expect("the program starts");
    Outcome {
        status: output.status.code(),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

/// Runs `mas_gp COMMAND SCENARIO --json`, with a `--set` per override, in an empty folder.
pub fn run(command: &str, scenario: &str, overrides: &[&str]) -> Outcome {
    let mut arguments = vec![command, scenario, "--json"];
    arguments.extend(overrides.iter().flat_map(|assignment| ["--set", assignment]));
    run_in(tempfile::tempdir().expect("a scratch folder").path(), &arguments)
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap_or_else(|| panic!("{value} is no list")).iter().map(number).collect()
}
