//! An agent's samples as a CSV file: `time, <state>, f1 .. fp, plant`.
//!
//! Every row ends with its plant's tag. So the tag survives a spreadsheet, rows of different files
//! can be mixed, and a row that was cut short shows it.

mod inspection;
mod thinning;
mod warm_start;
mod writer;

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use mas_gp_core::learning::Sample;
use mas_gp_core::model::Model;
use mas_gp_core::support::{Error, Result, quoted, sha256};

pub use self::inspection::{slips, slips_in};
pub use self::thinning::ThinnedSamples;
pub use self::warm_start::{check_models, config_with_dataset, warm_start};
pub use self::writer::DatasetWriter;
use super::model_file;
use crate::design::Experiment;
use crate::design::files::Table;
use crate::design::scenario::Settings;

/// What a data set has to fit.
#[derive(Debug, Clone, PartialEq)]
pub struct DatasetSchema {
    /// The model's fingerprint.
    pub plant: String,
    /// The names of the state's variables.
    pub inputs: Vec<String>,
    pub outputs: usize,
}

/// Where the agent with this index (from 0) keeps its samples.
pub fn path_in(run_folder: &Path, agent_index: usize) -> PathBuf {
    run_folder.join("samples").join(file_name(agent_index))
}

pub fn file_name(agent_index: usize) -> String {
    format!("agent{}.csv", agent_index + 1)
}

/// The key that names this agent's data set, and its value, if the strategy has a GP.
fn name_in(settings: &Settings, index: usize) -> Option<(String, String)> {
    let agent = settings.for_agent(index);
    let name = agent.learning.dataset.clone()?;
    agent.learning.strategy.has_gp().then(|| (agent.key("learning.dataset"), name))
}

/// That key, and the file that its value leads to, if there is one.
fn named_file(experiment: &Experiment, index: usize) -> Option<(String, PathBuf)> {
    let (key, name) = name_in(experiment.settings(), index)?;
    let path = experiment.scenario.files().path(&key, &name).ok()?;
    Some((key, file_of(&path, index).ok()?))
}

/// Reads a CSV file, or this agent's file in a run's folder.
pub fn load(path: &Path, agent_index: usize, schema: &DatasetSchema) -> Result<Vec<Sample>> {
    let file = file_of(path, agent_index)?;
    let ThinnedSamples { kept, given, .. } = read(&file, schema)?.samples;
    if given == 0 {
        tracing::warn!("{} holds no samples", file.display());
    } else if given > kept.len() {
        tracing::warn!(
            "{}: {} of its {given} samples are used, evenly spread",
            file.display(),
            kept.len()
        );
    }
    Ok(kept)
}

fn file_of(path: &Path, agent_index: usize) -> Result<PathBuf> {
    if !path.is_dir() {
        return Ok(path.to_owned());
    }
    let candidates = [path_in(path, agent_index), path.join(file_name(agent_index))];
    let missing = || Error::file(path, format!("has no samples/{}", file_name(agent_index)));
    // A model is refused as it is read, with the reason.
    let model = model_file::find_in(path, agent_index);
    candidates.into_iter().find(|file| file.is_file()).or(model).ok_or_else(missing)
}

/// A file's samples, and what its table leaves in doubt.
#[derive(Debug, Default)]
struct SampleFile {
    samples: ThinnedSamples,
    layout_doubt: Option<Error>,
}

fn read(path: &Path, schema: &DatasetSchema) -> Result<SampleFile> {
    if model_file::holds_model(path) {
        let cause = "is a model for learning.kernel `physical`, and the other kernels need samples: \
                     set that kernel, or name a CSV file";
        return Err(Error::file(path, cause));
    }
    // A file that cannot be read is the table's to refuse.
    let length = schema.intact_length(path).ok().flatten().unwrap_or(u64::MAX);
    if length == 0 {
        return Ok(SampleFile::default());
    }
    let table = Table::open_part(path, length)?;
    let (tag, tag_column) = (schema.tag(), table.column(&["plant"]));
    // Another plant's file has other columns too, but its tag is the better reason.
    let columns = schema.columns(&table).map_err(|cause| Error::file(path, cause));
    let columns = columns.and_then(|columns| table.check_columns(&columns).map(|()| columns));
    let mut samples = ThinnedSamples::default();
    table.for_each_row(|row| {
        let other = tag_column.map_or("", |column| row.text(column)).to_lowercase();
        if other.starts_with(TAG_PREFIX) && other != tag {
            return Err(row.error(format!(
                "was made for another plant ({}, and this one is {tag:?}); \
                 if f is the same on both, delete the column `plant`",
                quoted(&other)
            )));
        }
        let values = row.numbers(columns.as_ref().map_err(Error::clone)?)?;
        let (input, label) = values.split_at(schema.inputs.len());
        samples.push(Sample { input: input.to_vec(), label: label.to_vec() });
        Ok(())
    })?;
    columns?;
    Ok(SampleFile { samples, layout_doubt: table.layout_doubt() })
}

/// Longer than any row of ours, and than the zeros that a power cut leaves after it.
const TAIL_BYTES: u64 = 1 << 20;

/// Keeps a spreadsheet from reading the tag's digits as a number.
const TAG_PREFIX: &str = "id-";

impl DatasetSchema {
    pub fn of(model: &Model) -> Self {
        Self { plant: model.fingerprint(), inputs: model.state_names(), outputs: model.outputs() }
    }

    fn tag(&self) -> String {
        format!("{TAG_PREFIX}{}", &sha256(&self.plant)[..8])
    }

    /// The columns that a file must have.
    fn names(&self) -> Vec<String> {
        let labels = (1..=self.outputs).map(|output| format!("f{output}"));
        self.inputs.iter().cloned().chain(labels).collect()
    }

    fn header(&self) -> String {
        format!("time,{},plant\n", self.names().join(","))
    }

    /// How many bytes of a file are left without a last line that we were killed while writing.
    /// `None` if it does not begin as ours do.
    fn intact_length(&self, path: &Path) -> io::Result<Option<u64>> {
        if !path.is_file() {
            return Ok(None);
        }
        let (file, header, tag) = (File::open(path)?, self.header(), self.tag());
        let length = file.metadata()?.len();
        let read = |start: u64, end: u64| -> io::Result<Vec<u8>> {
            let mut bytes = vec![0; (end - start) as usize];
            file.read_exact_at(&mut bytes, start)?;
            bytes.truncate(bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
            Ok(bytes)
        };
        let start = length.saturating_sub(TAIL_BYTES);
        let (top, tail) = (read(0, length.min(header.len() as u64))?, read(start, length)?);
        if top != header.as_bytes() {
            return Ok((top == tail && header.as_bytes().starts_with(&top)).then_some(0));
        }
        let last_line = tail.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let mut cells = tail[last_line..].split(|&byte| byte == b',');
        let is_cut = match cells.nth(1 + self.inputs.len() + self.outputs) {
            Some(cell) => tag.as_bytes().starts_with(cell) && tag.as_bytes() != cell,
            None => true,
        };
        Ok(Some(start + if is_cut { last_line } else { tail.len() } as u64))
    }

    /// Where the table has the inputs, and then the labels.
    fn columns(&self, table: &Table) -> Result<Vec<usize>, String> {
        let (names, inputs) = (self.names(), self.inputs.len());
        let needed = format!("this plant needs the columns {}", names.join(", "));
        if table.header().is_empty() {
            return match table.unnamed_columns().len() {
                width if width == names.len() => Ok(table.unnamed_columns().collect()),
                width => Err(format!("has {width} columns of numbers and no header; {needed}")),
            };
        }
        let beyond = [format!("x{}", inputs + 1), format!("f{}", self.outputs + 1)];
        if let Some(name) = beyond.iter().find(|name| table.column(&[name]).is_some()) {
            return Err(format!(
                "was made for another plant: it has a column {name}, but {needed}"
            ));
        }
        let find = |(index, name): (usize, &String)| {
            let other_name = match index.checked_sub(inputs) {
                None => format!("x{}", index + 1),
                Some(_) if self.outputs == 1 => "f".to_owned(),
                Some(output) => format!("f{}", self.inputs[output]),
            };
            table.column(&[name, &other_name]).ok_or_else(|| {
                format!("has no column {name} in {}; {needed}", quoted(&table.header().join(", ")))
            })
        };
        names.iter().enumerate().map(find).collect()
    }
}

#[cfg(test)]
mod tests;
