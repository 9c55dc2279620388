//! The folder of a command that has not finished. If the command is interrupted, the same one goes
//! on there, and no other.

use std::collections::{BTreeMap, HashMap};
use std::env;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use indicatif::ProgressBar;
use mas_gp_core::model::Model;
use mas_gp_core::support::{Error, Result, sha256};
use serde::{Deserialize, Serialize};

use super::run_folder;
use crate::design::load_models;
use crate::design::scenario::Scenario;
use crate::lab::simulation::{MonteCarloRun, monte_carlo};

/// Its first line is the [`Job`], and each further one a finished run. It is locked while a command
/// works in the folder, and removed at the end.
const JOURNAL: &str = "unfinished.jsonl";

/// All that a command's results depend on.
#[derive(Serialize, Deserialize)]
pub struct Job {
    typed: String,
    /// By the name that a refusal gives it.
    inputs: BTreeMap<String, String>,
}

impl Job {
    pub fn new(command: &str, scenarios: &[&Scenario]) -> Self {
        let words = env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
        let typed = Vec::from_iter(words).join(" ");
        let settings: String = scenarios.iter().map(|scenario| scenario.to_yaml()).collect();
        let files: String = scenarios.iter().map(|scenario| contents_of_files(scenario)).collect();
        Self { typed, inputs: BTreeMap::new() }
            .with("the command", command)
            .with("the scenario", sha256(settings))
            .with("the scenario's files", sha256(files))
            .with("the version of mas_gp", env!("CARGO_PKG_VERSION"))
    }

    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.inputs.insert(name.to_owned(), value.to_string());
        self
    }

    pub fn with_all_arguments(self) -> Self {
        let typed = self.typed.clone();
        self.with("the arguments", typed)
    }

    fn difference<'a>(&'a self, earlier: &Self) -> Option<&'a str> {
        let differs = |name: &&str| self.inputs.get(*name) != earlier.inputs.get(*name);
        ["the command"].into_iter().chain(self.inputs.keys().map(String::as_str)).find(differs)
    }
}

fn contents_of_files(scenario: &Scenario) -> String {
    let files = scenario.named_files().into_iter().filter_map(|file| fs::read(file).ok());
    // The arms stand for the files that a xacro file includes.
    let models = load_models(scenario.settings(), scenario.files()).unwrap_or_default();
    let arms = models.iter().filter_map(Model::arm);
    let arms = arms.map(|arm| sha256(format!("{:?}{:?}", arm.joints, arm.dynamics)));
    files.map(sha256).chain(arms).collect()
}

pub struct UnfinishedFolder {
    pub path: PathBuf,
    journal: Mutex<File>,
    /// The runs that had finished before, by the digest of their scenario.
    kept: HashMap<String, MonteCarloRun>,
}

impl UnfinishedFolder {
    /// Takes `out`, or else a folder under `runs/` in which this job was interrupted, or a new one.
    pub fn open(out: Option<&Path>, name: &str, job: &Job) -> Result<Self> {
        if let Some(folder) = out {
            return Self::take(folder, job);
        }
        let earlier = fs::read_dir(run_folder::RUNS).into_iter().flatten().flatten();
        let mut earlier = Vec::from_iter(earlier.map(|entry| entry.path()));
        earlier.retain(|folder| job_in(folder).is_some_and(|it| job.difference(&it).is_none()));
        match earlier.iter().find_map(|folder| Self::take(folder, job).ok()) {
            Some(resumed) => Ok(resumed),
            None => Self::take(&run_folder::create_empty(None, name)?, job),
        }
    }

    /// Fails unless the folder has nothing to lose, or this job was interrupted in it.
    pub fn check(folder: &Path, job: &Job) -> Result<()> {
        if !has_results(folder) {
            return Ok(());
        }
        let Some(earlier) = job_in(folder) else { return run_folder::check_unused(folder) };
        let Some(difference) = job.difference(&earlier) else { return Ok(()) };
        let cause = format!(
            "holds the unfinished `mas_gp {}`, and this differs from it in {difference}; repeat \
             that command to finish it, or name a new folder",
            earlier.typed
        );
        Err(Error::file(folder, cause))
    }

    fn take(folder: &Path, job: &Job) -> Result<Self> {
        let failure = |error: io::Error| Error::file(folder, error);
        Self::check(folder, job)?;
        fs::create_dir_all(folder).map_err(failure)?;
        let journal = File::options().append(true).create(true).open(folder.join(JOURNAL));
        let mut journal = journal.map_err(failure)?;
        // Some network file systems have no locks, which is no reason to refuse.
        if let Err(TryLockError::WouldBlock) = journal.try_lock() {
            return Err(Error::file(folder, "another mas_gp is at work here; name a new folder"));
        }
        if !has_results(folder) {
            let line = serde_json::to_string(job).map_err(Error::run)?;
            journal
                .set_len(0)
                .and_then(|()| journal.write_all(line.as_bytes()))
                .map_err(failure)?;
        }
        // A line that the interruption cut short does not parse, and its run is made again.
        let parse = |line: String| {
            let (key, run): (String, String) = serde_json::from_str(&line).ok()?;
            Some((key, serde_yaml::from_str(&run).ok()?))
        };
        let kept: HashMap<_, _> = lines_in(folder).skip(1).filter_map(parse).collect();
        if !kept.is_empty() {
            tracing::info!("going on from {} finished runs in {}", kept.len(), folder.display());
        }
        Ok(Self { path: folder.to_owned(), journal: Mutex::new(journal), kept })
    }

    /// Makes a run and keeps it, unless it was kept before.
    pub fn run(&self, scenario: &Scenario, bar: &ProgressBar) -> Result<MonteCarloRun> {
        let key = sha256(scenario.to_yaml());
        if let Some(run) = self.kept.get(&key) {
            bar.dec_length(scenario.settings().ticks());
            return Ok(run.clone());
        }
        let run = monte_carlo::run(scenario, &|ticks| bar.inc(ticks))?;
        // As YAML, because JSON has no NaN.
        let yaml = serde_yaml::to_string(&run).map_err(Error::run)?;
        let line = format!("\n{}", serde_json::json!([key, yaml]));
        let mut journal = self.journal.lock().expect("no write panics");
        journal.write_all(line.as_bytes()).map_err(|error| self.journal_error(&error))?;
        Ok(run)
    }

    /// Call it once all results are written. From then on no command takes the folder.
    pub fn finish(self) -> Result<PathBuf> {
        fs::remove_file(self.path.join(JOURNAL)).map_err(|error| self.journal_error(&error))?;
        Ok(self.path)
    }

    fn journal_error(&self, error: &io::Error) -> Error {
        Error::run(format!("{} cannot be written: {error}", self.path.join(JOURNAL).display()))
    }
}

fn lines_in(folder: &Path) -> impl Iterator<Item = String> {
    let journal = File::open(folder.join(JOURNAL)).into_iter();
    journal
        .flat_map(|file| BufReader::new(file).split(b'\n').map_while(io::Result::ok))
        .map(|line| String::from_utf8_lossy(&line).into_owned())
}

fn job_in(folder: &Path) -> Option<Job> {
    serde_json::from_str(&lines_in(folder).next()?).ok()
}

/// Whether it holds a finished run, or any file but the journal.
fn has_results(folder: &Path) -> bool {
    let mut entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.any(|entry| entry.file_name() != JOURNAL) || lines_in(folder).nth(1).is_some()
}
