//! Finds the files that a scenario names.

use std::env;
use std::path::{self, Path, PathBuf};

use mas_gp_core::support::{Error, Result};

use super::xacro::{self, XacroArgs};
use super::{Scenario, file_keys};
use crate::design::files::text;

pub(super) const MAX_FILE_MEGABYTES: u64 = 16;

macro_rules! urdfs {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../urdf/", $name)))),*] };
}

const BUILT_IN: [(&str, &str); 5] = urdfs![
    "two_link.urdf",
    "seven_joint.urdf",
    "seven_joint_true.urdf",
    "small_arm.urdf",
    "small_arm_true.urdf"
];

/// Resolves the file names in a scenario. The default value suits a built-in scenario.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Files {
    /// The scenario file's folder. Without one, names are relative to the working directory.
    folder: Option<PathBuf>,
}

impl Files {
    pub fn in_folder(folder: &Path) -> Self {
        Self { folder: Some(absolute(folder)) }
    }

    /// The absolute path of the file or folder `name`. Fails at `key` if it does not exist.
    pub fn path(&self, key: &str, name: &str) -> Result<PathBuf> {
        let path = self.resolve(name).map_err(|cause| Error::key(key, cause))?;
        match path.try_exists() {
            Ok(true) if !name.is_empty() => Ok(path),
            Ok(true) => Err(Error::key(key, "is empty; name a file, or leave the key out")),
            Ok(false) => Err(Error::key(key, format!("{} does not exist", path.display()))),
            Err(error) => Err(Error::key(key, format!("{}: {error}", path.display()))),
        }
    }

    /// The decoded text of that file, or of the built-in file of that name.
    pub fn read(&self, key: &str, name: &str) -> Result<String> {
        if let Some(text) = self.built_in(name) {
            return Ok(text.to_owned());
        }
        text::read(&self.path(key, name)?, MAX_FILE_MEGABYTES)
            .map_err(|error| Error::key(key, error))
    }

    /// Hands `parse` the text of that URDF, which is expanded first if it is a xacro file.
    pub fn read_urdf<T>(
        &self,
        key: &str,
        name: &str,
        arguments: &XacroArgs,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<T> {
        let text = self.read(key, name)?;
        let error = |cause| Error::key(key, format!("{name}: {cause}"));
        if !xacro::is_xacro(name, &text) {
            return parse(&text).map_err(error);
        }
        let urdf = xacro::expand(&self.path(key, name)?, text, arguments).map_err(error)?;
        parse(&urdf).map_err(|cause| error(format!("in xacro's output: {cause}")))
    }

    /// A name for the same file that does not depend on the scenario's folder.
    pub fn portable(&self, name: &str) -> String {
        let keeps_its_name = name.starts_with("package://") || self.built_in(name).is_some();
        match self.resolve(name) {
            Ok(path) if !keeps_its_name => path.display().to_string(),
            _ => name.to_owned(),
        }
    }

    /// A name for the same file in a scenario that lies in `folder`. A relative name stays relative,
    /// so that the two can be moved together.
    pub fn name_from(&self, folder: &Path, name: &str) -> String {
        let portable = self.portable(name);
        let file = Path::new(&portable);
        let is_relative = file.is_absolute() && !name.starts_with(['/', '~']);
        // `..` leads out of where a symbolic link points, so only real folders can be compared.
        let real = [Some(folder), file.parent()].map(|folder| folder?.canonicalize().ok());
        let (true, [Some(from), Some(to)], Some(file)) = (is_relative, real, file.file_name())
        else {
            return portable;
        };
        let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        let up = from.iter().skip(shared).map(|_| "..".as_ref());
        let path = PathBuf::from_iter(up.chain(to.iter().skip(shared)).chain([file]));
        let relative = path.to_str().filter(|path| shared > 1 && !path.starts_with('~'));
        relative.map_or_else(|| to.join(file).display().to_string(), str::to_owned)
    }

    /// The text of a built-in file, unless a file of that name lies beside the scenario. A built-in
    /// scenario always gets the built-in file, so that it runs the same in every folder.
    fn built_in(&self, name: &str) -> Option<&'static str> {
        let file = name.strip_prefix("package://mas_gp/urdf/").unwrap_or(name);
        let (_, text) = BUILT_IN.into_iter().find(|(known, _)| *known == file)?;
        let exists = || self.resolve(name).is_ok_and(|path| path.exists());
        (self.folder.is_none() && file == name || !exists()).then_some(text)
    }

    fn resolve(&self, name: &str) -> Result<PathBuf, String> {
        if let Some(rest) = name.strip_prefix("package://") {
            let (package, file) = rest.split_once('/').unwrap_or((rest, ""));
            return Ok(package_share(package)?.join(file.trim_start_matches('/')));
        }
        if let (Some(rest), Some(home)) = (name.strip_prefix("~/"), env::home_dir()) {
            return Ok(home.join(rest));
        }
        let name = name.strip_prefix("file://").unwrap_or(name);
        Ok(absolute(&self.folder.as_deref().unwrap_or(Path::new(".")).join(name)))
    }
}

impl Scenario {
    /// The files that it names. For a folder, these are the models and samples in it.
    pub(crate) fn named_files(&self) -> Vec<PathBuf> {
        let (mut settings, mut files) = (self.settings().clone(), Vec::new());
        for path in file_keys(&mut settings).filter_map(|(_, name)| self.files().resolve(name).ok())
        {
            let folders = [path.clone(), path.join("models"), path.join("samples")];
            let entries = folders.iter().flat_map(|folder| folder.read_dir()).flatten().flatten();
            let is_data =
                |file: &PathBuf| file.extension().is_some_and(|it| it == "json" || it == "csv");
            files.extend(entries.map(|entry| entry.path()).filter(is_data));
            files.extend(path.is_file().then_some(path));
        }
        files.sort();
        files
    }
}

/// The `share` folder of an installed ROS package.
fn package_share(package: &str) -> Result<PathBuf, String> {
    let mut shares =
        install_prefixes().into_iter().map(|prefix| prefix.join("share").join(package));
    shares.find(|share| share.is_dir()).ok_or_else(|| {
        format!("the package {package:?} is not on AMENT_PREFIX_PATH; source its workspace")
    })
}

/// Where the sourced ROS packages are installed.
pub fn install_prefixes() -> Vec<PathBuf> {
    let prefixes = env::var_os("AMENT_PREFIX_PATH").unwrap_or_default();
    let named = env::split_paths(&prefixes).filter(|prefix| !prefix.as_os_str().is_empty());
    named.map(|prefix| absolute(&prefix)).collect()
}

pub fn absolute(path: &Path) -> PathBuf {
    path::absolute(path).unwrap_or_else(|_| path.to_owned())
}
