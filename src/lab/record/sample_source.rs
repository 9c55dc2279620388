//! Where the samples of a fit come from.

use std::path::{Path, PathBuf};

use mas_gp_core::learning::Sample;
use mas_gp_core::support::{Error, Result};

use super::Recording;
use super::bag::BagReader;
use super::dataset::{self, DatasetSchema, ThinnedSamples};
use crate::design::Experiment;
use crate::design::scenario::Scenario;

pub enum SampleSource {
    /// One CSV file.
    CsvFile(PathBuf),
    /// A folder of `agentN.csv`.
    CsvFolder(PathBuf),
    /// The trigger events of a bag.
    Bag(PathBuf),
}

impl SampleSource {
    /// Takes a run's folder, a folder of samples, a CSV file, a bag's folder or an MCAP file.
    pub fn at(path: &Path) -> Result<Self> {
        let metadata = path.metadata().map_err(|error| Error::file(path, error))?;
        if !metadata.is_dir() {
            let is_bag = BagReader::is_bag(path);
            return Ok(if is_bag { Self::Bag(path.into()) } else { Self::CsvFile(path.into()) });
        }
        let has_csv_files = |folder: &PathBuf| {
            let mut entries = folder.read_dir().into_iter().flatten().flatten();
            entries.any(|entry| {
                entry.file_name().to_string_lossy().starts_with("agent")
                    && entry.path().extension().is_some_and(|it| it.eq_ignore_ascii_case("csv"))
            })
        };
        let csv_folder = [path.join("samples"), path.to_owned()].into_iter().find(has_csv_files);
        Ok(csv_folder.map_or_else(|| Self::Bag(path.into()), Self::CsvFolder))
    }

    /// The scenario of the run that the samples belong to.
    pub fn scenario(&self) -> Result<Scenario> {
        let (found, path) = match self {
            Self::Bag(path) => (Recording::open(path, None)?.scenario, path),
            Self::CsvFolder(folder) => (scenario_near(folder)?, folder),
            Self::CsvFile(file) => (scenario_near(file.parent().unwrap_or(file))?, file),
        };
        let cause = "no scenario goes with these samples; name one with --scenario";
        found.ok_or_else(|| Error::file(path, cause))
    }

    /// One set of samples per agent, in the agents' order. A single CSV file counts as agent 1's.
    pub fn samples(&self, experiment: &Experiment) -> Result<Vec<Vec<Sample>>> {
        let agents = 0..experiment.graph.len();
        let load = |file: &Path, index: usize| {
            dataset::load(file, index, &DatasetSchema::of(&experiment.models[index]))
        };
        match self {
            Self::CsvFile(file) => Ok(vec![load(file, 0)?]),
            // A machine that ran some of the agents has only their files.
            Self::CsvFolder(folder) => agents
                .map(|index| match folder.join(dataset::file_name(index)) {
                    file if file.exists() => load(&file, index),
                    _ => Ok(Vec::new()),
                })
                .collect(),
            Self::Bag(path) => {
                let recording = Recording::open(path, Some(experiment.scenario.clone()))?;
                let mut sets = vec![ThinnedSamples::default(); agents.len()];
                recording.replay(|frame| {
                    for event in &frame.events {
                        if recording.shape.fits_sample(event)
                            && let Some(set) = sets.get_mut((event.agent as usize).wrapping_sub(1))
                        {
                            let (input, label) = (event.input.clone(), event.label.clone());
                            set.push(Sample { input, label });
                        }
                    }
                })?;
                Ok(sets.into_iter().map(|set| set.kept).collect())
            }
        }
    }
}

/// The `scenario.yaml` of the run, if this is its folder of samples.
fn scenario_near(folder: &Path) -> Result<Option<Scenario>> {
    let Ok(folder) = Path::new(".").join(folder).canonicalize() else { return Ok(None) };
    let run = folder.parent().filter(|_| folder.ends_with("samples"));
    let file = run.map(|run| run.join("scenario.yaml")).filter(|file| file.is_file());
    file.map(|file| Scenario::load(&file.to_string_lossy(), &[])).transpose()
}
