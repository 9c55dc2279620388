//! An agent's samples as a CSV file: `time, <state>, f1 .. fp, plant`.
//!
//! Every row ends with its plant's tag. So the tag survives a spreadsheet, rows of different files
//! can be mixed, and a row that was cut short shows it.

mod slips;
mod warm_start;
mod writer;

use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

pub use self::slips::{slips, slips_in};
pub use self::warm_start::WarmStart;
pub use self::writer::DatasetWriter;
use super::model_file;
use crate::learning::Sample;
use crate::model::Model;
use crate::scenario::{Settings, key_of};
use crate::support::{Error, MAX_TABLE_MEGABYTES, Result, Table, Text, quoted};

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
fn name_in(settings: &Settings, index: usize) -> Option<(String, &str)> {
    let own =
        settings.agent(index).dataset.as_deref().map(|it| (key_of(index, "dataset", true), it));
    let shared = || Some(("learning.dataset".to_owned(), settings.learning.dataset.as_deref()?));
    own.or_else(shared).filter(|_| settings.learning.strategy.has_gp())
}

/// Reads a CSV file, or this agent's file in a run's folder.
pub fn load(path: &Path, agent_index: usize, schema: &DatasetSchema) -> Result<Vec<Sample>> {
    let file = file_of(path, agent_index)?;
    let samples = parse(&file, Text::read(&file, MAX_TABLE_MEGABYTES)?.content, schema)?.samples;
    if samples.is_empty() {
        tracing::warn!("{} holds no samples", file.display());
    }
    Ok(samples)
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
    samples: Vec<Sample>,
    layout_doubt: Option<Error>,
    foreign_unit: Option<Error>,
}

fn parse(path: &Path, mut text: String, schema: &DatasetSchema) -> Result<SampleFile> {
    if model_file::is_model(&text) {
        let cause = "is a model for learning.kernel `physical`, and the other kernels need samples: \
                     set that kernel, or name a CSV file";
        return Err(Error::file(path, cause));
    }
    text.truncate(schema.intact_length(&text));
    if text.is_empty() {
        return Ok(SampleFile::default());
    }
    let table = Table::parse(path, text);
    if let Some(column) = table.column(&["plant"]) {
        let tag = schema.tag();
        let is_foreign = |cell: &str| cell.starts_with(TAG_PREFIX) && cell != tag;
        if let Some((line, other)) = table.texts(column).find(|(_, cell)| is_foreign(cell)) {
            let cause = format!(
                "was made for another plant ({}, and this one is {tag:?}); \
                 if f is the same on both, delete the column `plant`",
                quoted(&other)
            );
            return Err(table.error(line, cause));
        }
    }
    let columns = schema.columns(&table).map_err(|cause| Error::file(path, cause))?;
    let samples = table.rows(&columns)?.into_iter().map(|row| {
        let mut input = row.values;
        Sample { label: input.split_off(schema.inputs.len()), input }
    });
    let (layout_doubt, foreign_unit) = (table.layout_doubt(), table.foreign_unit(&columns));
    Ok(SampleFile { samples: samples.collect(), layout_doubt, foreign_unit })
}

/// Keeps a spreadsheet from reading the tag's digits as a number.
const TAG_PREFIX: &str = "id-";

impl DatasetSchema {
    pub fn of(model: &Model) -> Self {
        Self { plant: model.fingerprint(), inputs: model.state_names(), outputs: model.outputs() }
    }

    fn tag(&self) -> String {
        let digest = Sha256::digest(self.plant.as_bytes());
        digest[..4].iter().fold(TAG_PREFIX.to_owned(), |tag, byte| format!("{tag}{byte:02x}"))
    }

    /// The columns that a file must have.
    fn names(&self) -> Vec<String> {
        let labels = (1..=self.outputs).map(|output| format!("f{output}"));
        self.inputs.iter().cloned().chain(labels).collect()
    }

    fn header(&self) -> String {
        format!("time,{},plant\n", self.names().join(","))
    }

    /// How much of a file is left without a last line that we were killed while writing.
    fn intact_length(&self, text: &str) -> usize {
        let header = self.header();
        if text.len() < header.len() && header.starts_with(text) {
            return 0;
        }
        let last_line = text.rfind('\n').map_or(0, |end| end + 1);
        let cells: Vec<&str> = text[last_line..].split(',').collect();
        let tag = self.tag();
        let is_cut = match cells.get(1 + self.inputs.len() + self.outputs) {
            Some(cell) => tag.starts_with(cell) && tag != *cell,
            None => true,
        };
        if text.starts_with(&header) && is_cut { last_line } else { text.len() }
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
