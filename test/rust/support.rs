//! Runs the program as a user would.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

const PROGRAM: &str = env!("CARGO_BIN_EXE_mas_gp");

/// What a run of the program left behind.
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().expect("the program starts");
        Self {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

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

/// An empty folder to run the program in. A `line` is its arguments, as typed in a shell.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().expect("a scratch folder"))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Makes the file's folders too.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn count_entries(&self, folder: &str) -> usize {
        fs::read_dir(self.path(folder)).unwrap().count()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(shlex::split(line).unwrap()).current_dir(&self.0);
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        self.run_with(line, &[])
    }

    /// Adds a `--set` per override.
    pub fn run_with(&self, line: &str, overrides: &[&str]) -> Outcome {
        let flags = overrides.iter().flat_map(|assignment| ["--set", assignment]);
        Outcome::of(self.command(line).args(flags))
    }

    /// Runs the program as on a disk that is full once a file has this many blocks of 512 bytes.
    pub fn run_with_file_limit(&self, blocks: u64, line: &str) -> Outcome {
        // With SIGXFSZ ignored, the limit fails the write instead of ending the program.
        self.run_after(&format!("trap '' XFSZ; ulimit -f {blocks}"), line)
    }

    /// Runs the program in a shell that has run these commands.
    pub fn run_after(&self, commands: &str, line: &str) -> Outcome {
        let script = format!(r#"{commands}; exec "$0" {line}"#);
        Outcome::of(Command::new("sh").args(["-c", &script, PROGRAM]).current_dir(&self.0))
    }

    /// Starts the program, and returns it while it runs, once it `is_under_way`.
    pub fn start(&self, line: &str, is_under_way: impl Fn() -> bool) -> Child {
        let mut program = self.command(line).stderr(Stdio::null()).spawn().unwrap();
        while !is_under_way() {
            assert!(program.try_wait().unwrap().is_none(), "it ended by itself");
            std::thread::sleep(Duration::from_millis(10));
        }
        program
    }
}

/// Runs `mas_gp COMMAND SCENARIO --json`, with a `--set` per override, in an empty folder.
pub fn run(command: &str, scenario: &str, overrides: &[&str]) -> Outcome {
    Scratch::new().run_with(&format!("{command} {scenario:?} --json"), overrides)
}

/// The summary of a run that must succeed.
pub fn simulate(scenario: &str, overrides: &[&str]) -> Value {
    run("simulate", scenario, overrides).json()
}

/// The worst tool's distance from its reference, in m, in a run that gives no warning.
pub fn error_without_warnings(scenario: &str, overrides: &[&str]) -> f64 {
    let outcome = run("simulate", scenario, overrides);
    assert!(!outcome.stderr.contains("WARN"), "{}", outcome.stderr);
    let summary = outcome.json();
    assert_eq!(summary["warnings"], serde_json::json!([]));
    number(&summary["position_error"])
}

/// Simulates into `run` in a scratch folder.
pub fn record(scenario: &str, overrides: &[&str]) -> (Scratch, Outcome) {
    let folder = Scratch::new();
    let outcome = folder.run_with(&format!("simulate {scenario:?} --json --out run"), overrides);
    (folder, outcome)
}

/// What `check` finds in a scenario that it must accept.
pub fn check(scenario: &str, overrides: &[&str]) -> Value {
    run("check", scenario, overrides).json()
}

/// The same, as `check` prints it for people.
pub fn check_page(scenario: &str, overrides: &[&str]) -> String {
    let outcome = Scratch::new().run_with(&format!("check {scenario}"), overrides);
    outcome.assert_says(0, &[]);
    outcome.stdout
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap_or_else(|| panic!("{value} is no list")).iter().map(number).collect()
}

#[track_caller]
pub fn total(list: &Value) -> f64 {
    numbers(list).iter().sum()
}
