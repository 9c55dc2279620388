//! What the physical kernel has learned of an arm, as a JSON file.

mod checks;
mod writer;

use std::path::{Path, PathBuf};

use mas_gp_core::learning::{PhysicalKernel, TorqueModel};
use mas_gp_core::model::{Arm, JointVector};
use mas_gp_core::support::{Error, Result, quoted};
use nalgebra::{DMatrix, DVector};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use self::writer::ModelWriter;
use crate::design::files::text;

const FORMAT: &str = "mas_gp torque model";
/// It rises whenever a field, or the meaning or the order of the weights, changes.
const VERSION: u64 = 1;
/// The model of the largest arm takes 2 MB.
const MAX_MEGABYTES: u64 = 16;

/// The name of a model that belongs to no one agent, as `identify` writes it.
pub const SHARED_NAME: &str = "model.json";

/// The fields that every version has.
#[derive(Deserialize)]
struct FormatTag {
    format: Option<String>,
    version: Option<u64>,
}

#[derive(Serialize, Deserialize)]
struct StoredModel {
    format: String,
    version: u64,
    arm: ArmIdentity,
    samples: u64,
    noise: Vec<f64>,
    top_speed: Vec<f64>,
    mean: Vec<f64>,
    /// The lower triangle, by rows.
    covariance: Vec<Vec<f64>>,
}

/// The fingerprint decides whether a model fits an arm. The names are for people.
#[derive(Serialize, Deserialize)]
struct ArmIdentity {
    name: String,
    joints: Vec<String>,
    fingerprint: String,
}

/// Where the agent with this index (from 0) keeps its model.
pub fn path_in(run_folder: &Path, agent_index: usize) -> PathBuf {
    run_folder.join("models").join(file_name(agent_index))
}

fn file_name(agent_index: usize) -> String {
    format!("agent{}.json", agent_index + 1)
}

/// An agent's model in a run's folder, in its `models`, or in a folder that `identify` wrote.
pub fn find_in(folder: &Path, agent_index: usize) -> Option<PathBuf> {
    let own = [path_in(folder, agent_index), folder.join(file_name(agent_index))];
    own.into_iter().chain([folder.join(SHARED_NAME)]).find(|file| file.is_file())
}

/// Whether a file is meant as a model of any version, even if it is damaged.
pub fn holds_model(path: &Path) -> bool {
    path.is_file() && text::read(path, MAX_MEGABYTES).is_ok_and(|text| is_model(&text))
}

fn is_model(text: &str) -> bool {
    text.trim_start().starts_with('{') && text.contains(FORMAT)
}

/// Writes the file and its folder. If that fails, or if [`load`] would refuse the model, an earlier
/// file stays as it is.
pub fn save(path: &Path, arm: &Arm, model: &TorqueModel) -> Result<()> {
    let kernel = PhysicalKernel::new(arm);
    let weights = 0..model.mean.len();
    let row = |row| (0..=row).map(|column| model.covariance[(row, column)]).collect();
    let stored = StoredModel {
        format: FORMAT.to_owned(),
        version: VERSION,
        arm: ArmIdentity::of(arm, &kernel),
        samples: model.samples,
        noise: model.noise.to_vec(),
        top_speed: model.top_speed.to_vec(),
        mean: model.mean.as_slice().to_vec(),
        covariance: weights.map(row).collect(),
    };
    let failure = |cause| Error::run(format!("{} cannot be written: {cause}", path.display()));
    stored.to_model(&kernel).map_err(failure)?;
    let json = serde_json::to_string_pretty(&stored).map_err(|error| failure(error.to_string()))?;
    text::replace(path, &(json + "\n")).map_err(|error| failure(error.to_string()))
}

/// Reads a model of this arm.
pub fn load(path: &Path, arm: &Arm) -> Result<TorqueModel> {
    let text = text::read(path, MAX_MEGABYTES)?;
    parse(&text, arm).map_err(|cause| Error::file(path, cause))
}

fn parse(text: &str, arm: &Arm) -> Result<TorqueModel, String> {
    if !is_model(text) {
        return Err(format!(
            "is no model file, and learning.kernel `physical` starts only from a model, not from \
             samples: name a run's folder, its models/agentN.json, or the {SHARED_NAME} of \
             `mas_gp identify`"
        ));
    }
    let tag: FormatTag = decode(text)?;
    match (tag.format.as_deref(), tag.version) {
        (Some(FORMAT), Some(VERSION)) => {}
        (Some(FORMAT), Some(version)) if version > VERSION => {
            return Err(format!(
                "is a model of version {version}, and this mas_gp reads up to version {VERSION}; \
                 update mas_gp"
            ));
        }
        _ => return Err(format!("needs \"format\": {FORMAT:?} and \"version\": {VERSION}")),
    }
    let (stored, kernel) = (decode::<StoredModel>(text)?, PhysicalKernel::new(arm));
    stored.arm.check_against(&ArmIdentity::of(arm, &kernel))?;
    stored.to_model(&kernel).map_err(|cause| format!("is damaged: {cause}"))
}

fn decode<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    serde_json::from_str(text).map_err(|error| match error.is_eof() {
        true => format!("is cut short: it ends in line {}", error.line()),
        false => format!("is damaged: {error}"),
    })
}

impl StoredModel {
    fn to_model(&self, kernel: &PhysicalKernel) -> Result<TorqueModel, String> {
        let (weights, prior) = (kernel.weights(), kernel.prior());
        checks::sizes(self, prior.noise.len(), weights)?;
        let entry = |row: usize, column: usize| self.covariance[row.max(column)][row.min(column)];
        let model = TorqueModel {
            mean: DVector::from_column_slice(&self.mean),
            covariance: DMatrix::from_fn(weights, weights, entry),
            noise: JointVector::of(&self.noise),
            top_speed: JointVector::of(&self.top_speed),
            samples: self.samples,
        };
        checks::values(&model, &prior).map(|()| model)
    }
}

impl ArmIdentity {
    fn of(arm: &Arm, kernel: &PhysicalKernel) -> Self {
        let name = arm.description.robot_name.to_owned();
        Self { name, joints: arm.joint_names(), fingerprint: kernel.fingerprint() }
    }

    fn check_against(&self, wanted: &Self) -> Result<(), String> {
        if self.fingerprint == wanted.fingerprint {
            return Ok(());
        }
        let (stored, own) = (self.describe(), wanted.describe());
        Err(match stored == own {
            true => format!(
                "was learned on another arm: that was {own} too, but its URDF, tool, held joints or \
                 rotor_inertia gave it other dynamics ({}, and this one is {:?})",
                quoted(&self.fingerprint),
                wanted.fingerprint
            ),
            false => format!("was learned on another arm, {stored}; this one is {own}"),
        })
    }

    fn describe(&self) -> String {
        format!("{} with the joints {}", quoted(&self.name), quoted(&self.joints.join(", ")))
    }
}

#[cfg(test)]
mod tests;
