//! The files that other packages' programs read: settings, the world, robot descriptions.

use std::path::{Path, PathBuf};
use std::process::{self, Command};
use std::{env, fs};

use serde_json::json;

use super::process::find;
use crate::{Error, Result};

/// Files that are named now and written when the plan is prepared.
#[derive(Debug)]
pub struct Support {
    folder: PathBuf,
    files: Vec<(PathBuf, Content)>,
}

#[derive(Debug)]
enum Content {
    Text(String),
    /// Parameters whose `robot_description` is what xacro prints for these arguments.
    Description(Vec<String>),
}

impl Support {
    /// They stay with the run that they belong to, if it has a folder.
    pub fn new(run_folder: Option<&Path>) -> Self {
        let unique =
            || format!("mas_gp-{}-{}", process::id(), jiff::Timestamp::now().as_millisecond());
        let folder =
            run_folder.map_or_else(|| env::temp_dir().join(unique()), |run| run.join("launch"));
        Self { folder, files: Vec::new() }
    }

    /// Returns the file's path.
    pub fn add(&mut self, name: &str, text: impl Into<String>) -> String {
        self.push(name, Content::Text(text.into()))
    }

    /// Returns the path of a parameter file for `robot_state_publisher`.
    pub fn add_description(&mut self, name: &str, xacro_arguments: Vec<String>) -> String {
        self.push(name, Content::Description(xacro_arguments))
    }

    fn push(&mut self, name: &str, content: Content) -> String {
        let path = self.folder.join(name);
        self.files.push((path.clone(), content));
        path.display().to_string()
    }

    pub fn write(&self) -> Result<()> {
        if !self.files.is_empty() {
            fs::create_dir(&self.folder).map_err(|error| Error::file(&self.folder, error))?;
        }
        for (path, content) in &self.files {
            let text = match content {
                Content::Text(text) => text,
                Content::Description(arguments) => &description(arguments)?,
            };
            fs::write(path, text).map_err(|error| Error::file(path, error))?;
        }
        Ok(())
    }
}

fn description(arguments: &[String]) -> Result<String> {
    let output = Command::new(find("xacro", "xacro")?).args(arguments).output();
    let output = output.map_err(|error| Error::input("xacro", error))?;
    if !output.status.success() {
        return Err(Error::input("xacro", String::from_utf8_lossy(&output.stderr).trim()));
    }
    // JSON is YAML, and its quotes keep the XML from being read as anything but text.
    let parameters = json!({ "robot_description": String::from_utf8_lossy(&output.stdout) });
    Ok(format!("/**:\n  ros__parameters: {parameters}\n"))
}
