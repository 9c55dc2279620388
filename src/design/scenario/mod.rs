//! Reads scenario files into [`Settings`].
//!
//! The text is parsed into a tree that keeps line numbers, and overrides are applied to it. Each
//! value is then checked against the schema of the `Settings` types, and last against other keys.

pub mod built_in;
mod conform;
mod defaults;
mod document;
mod files;
pub mod key_docs;
mod overrides;
mod parse;
mod ros_names;
mod schema;
mod settings;
mod syntax;
mod validate;
mod write;
mod xacro;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mas_gp_core::support::{Error, ErrorKind, Place, Result};

pub use self::defaults::PAPERS_TRACKING_ERROR;
use self::document::{Origin, YamlError, YamlNode};
pub use self::files::{Files, absolute, install_prefixes};
pub use self::settings::*;
pub use self::validate::MAX_DELAY_TICKS;
pub use self::write::inline;
pub use self::xacro::XacroArgs;
use crate::design::files::text;

const MAX_SCENARIO_MEGABYTES: u64 = 4;

/// A formation of learning agents and how to run it, as read from a scenario file.
///
/// ```
/// let scenario = mas_gp::Scenario::load("toy", &["control.gain=30".into()])?;
/// assert!(scenario.to_yaml().contains("gain: 30"));
/// # Ok::<(), mas_gp::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Scenario {
    source: ScenarioSource,
    document: Arc<YamlNode>,
    settings: Arc<Settings>,
}

/// Where a scenario's text came from.
#[derive(Debug, Clone, Default)]
struct ScenarioSource {
    name: String,
    /// The file name in error messages. `None` for a built-in scenario, whose errors give no line.
    title: Option<String>,
    path: Option<PathBuf>,
    files: Files,
    is_on_hardware: bool,
}

impl Scenario {
    /// Reads a YAML file or, if there is no such file, the built-in scenario of that name.
    /// Each override is `dotted.key=YAML_VALUE`.
    pub fn load(name_or_path: &str, overrides: &[String]) -> Result<Self> {
        let (source, text) = match built_in::text(name_or_path) {
            Some(text) if !Path::new(name_or_path).is_file() => {
                let source =
                    ScenarioSource { name: name_or_path.into(), ..ScenarioSource::default() };
                (source, text.to_owned())
            }
            _ => ScenarioSource::open(name_or_path)?,
        };
        source.read(&text, overrides)
    }

    /// Reads a scenario from its text. The files that it names are relative to the working
    /// directory.
    pub fn from_yaml(text: &str) -> Result<Self> {
        let name = "scenario".to_owned();
        let source =
            ScenarioSource { title: Some(name.clone()), name, ..ScenarioSource::default() };
        let text = text::decode(text.as_bytes()).map_err(|cause| source.file_error(cause))?;
        source.read(&text, &[])
    }

    /// This scenario with more overrides, each `dotted.key=YAML_VALUE`.
    pub fn with(&self, overrides: &[String]) -> Result<Self> {
        self.source.clone().build(YamlNode::clone(&self.document), overrides)
    }

    /// This scenario as it drives real arms. There, a file of version 1 has the arm's own limits in
    /// place of the paper's.
    pub(crate) fn on_hardware(&self) -> Result<Self> {
        let source = ScenarioSource { is_on_hardware: true, ..self.source.clone() };
        source.build(YamlNode::clone(&self.document), &[])
    }

    /// This scenario with keys filled in that it leaves out. Further overrides start without them.
    pub(crate) fn with_settings(&self, settings: Settings) -> Self {
        Self { settings: settings.into(), ..self.clone() }
    }

    /// Whether the file or an override gives this dotted key.
    pub(crate) fn gives(&self, key: &str) -> bool {
        self.document.has(key)
            && self.document.nodes_along(key).all(|node| !node.value.is_nothing())
    }

    /// The built-in name, or the file's name without its extension.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// The scenario as run, with its overrides and defaults. It loads from any folder.
    pub fn to_yaml(&self) -> String {
        let mut settings = self.settings().clone();
        for (_, name) in file_keys(&mut settings) {
            *name = self.files().portable(name);
        }
        write::yaml(&settings)
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn files(&self) -> &Files {
        &self.source.files
    }

    /// Adds the file and line, or `--set`, to an error that names only a key.
    pub(crate) fn locate(&self, error: Error) -> Error {
        let Place { key: Some(key), scenario: None, argument: None, .. } = error.place() else {
            return error;
        };
        let written = self.document.nodes_along(key).last();
        let origin = written.map_or(self.document.origin, |node| node.origin);
        self.source.error(YamlError { origin, key: key.clone(), cause: error.cause().into() })
    }
}

impl ScenarioSource {
    fn open(typed: &str) -> Result<(Self, String)> {
        let mut path = Files::default().path(typed, typed).map_err(|error| {
            let cause = match typed.contains('/') {
                true => error.cause().to_owned(),
                false => format!("no such file or built-in scenario; {}", built_in::advice(typed)),
            };
            Error::file(Path::new(typed), cause)
        })?;
        let name = path.file_stem().map_or("scenario".into(), |stem| stem.to_string_lossy().into());
        let mut file = typed.to_owned();
        // A run's output folder may be given in place of the scenario.yaml in it.
        if path.join("scenario.yaml").is_file() {
            path.push("scenario.yaml");
            file = format!("{}/scenario.yaml", file.trim_end_matches('/'));
        }
        let files = Files::in_folder(path.parent().unwrap_or(&path));
        let text = text::read(&path, MAX_SCENARIO_MEGABYTES)?;
        Ok((Self { name, title: Some(file), path: Some(path), files, is_on_hardware: false }, text))
    }

    fn read(self, text: &str, overrides: &[String]) -> Result<Scenario> {
        let mut document = parse::document(text).map_err(|error| self.error(error))?;
        // Checked before the overrides, so that an empty file is not reported as a bad `--set`.
        conform::check_top_level(&document).map_err(|error| self.error(error))?;
        overrides::number_agents(&mut document);
        defaults::settle_version(&mut document).map_err(|error| self.error(error))?;
        self.build(document, overrides)
    }

    fn build(self, mut document: YamlNode, overrides: &[String]) -> Result<Scenario> {
        let conformed = overrides
            .iter()
            .try_for_each(|assignment| overrides::apply(&mut document, assignment))
            .and_then(|()| conform::document(&document))
            .map_err(|error| self.error(error))?;
        let settings = defaults::settings(conformed, self.is_on_hardware)
            .map_err(|error| self.file_error(error))?;
        let mut scenario =
            Scenario { source: self, document: document.into(), settings: Arc::new(settings) };
        validate::settings(scenario.settings()).map_err(|error| scenario.locate(error))?;

        // A `--set` path that exists in the working directory was probably completed by the shell,
        // so it is resolved there and not beside the scenario.
        for (key, name) in file_keys(Arc::make_mut(&mut scenario.settings)) {
            let is_typed =
                scenario.document.nodes_along(&key).any(|node| node.origin == Origin::Override);
            if is_typed && Path::new(name).exists() {
                *name = absolute(Path::new(name)).display().to_string();
            }
        }
        Ok(scenario)
    }

    fn error(&self, YamlError { origin, key, cause }: YamlError) -> Error {
        let mut place = Place::default();
        place.key = Some(key).filter(|key| !key.is_empty());
        match (origin, &self.title) {
            (Origin::Override, _) => place.argument = Some("--set".into()),
            (Origin::Line(_), None) => place.scenario = Some(self.name.clone()),
            (Origin::Line(line), Some(title)) => {
                place.scenario = Some(title.clone());
                place.file = self.path.clone();
                place.line = Some(line);
            }
        }
        Error::new(ErrorKind::Scenario, place, cause)
    }

    fn file_error(&self, cause: impl Display) -> Error {
        let mut place = Place::default();
        place.scenario = Some(self.name.clone());
        place.file = self.path.clone();
        Error::new(ErrorKind::Scenario, place, cause)
    }
}

/// Every key that names a file, with its value.
fn file_keys(settings: &mut Settings) -> impl Iterator<Item = (String, &mut String)> {
    let shared = [
        ("plant.urdf".to_owned(), &mut settings.plant.urdf),
        ("plant.true_urdf".to_owned(), &mut settings.plant.true_urdf),
        ("leader.waypoints".to_owned(), &mut settings.leader.waypoints),
        ("learning.dataset".to_owned(), &mut settings.learning.dataset),
    ];
    let own = settings.agents.0.iter_mut().flat_map(|(number, own)| {
        [
            (format!("agents.{number}.urdf"), &mut own.overrides.urdf),
            (format!("agents.{number}.true_urdf"), &mut own.overrides.true_urdf),
            (format!("agents.{number}.dataset"), &mut own.overrides.dataset),
        ]
    });
    shared.into_iter().chain(own).filter_map(|(key, name)| Some((key, name.as_mut()?)))
}

#[cfg(test)]
mod tests;
