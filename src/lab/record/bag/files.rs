//! Finds the files of a bag, and puts them in the order in which they were recorded.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use mas_gp_core::support::{Error, Result};

use super::metadata;

const COMPRESSED: &str = ".zstd";

/// The bag's files in recording order, and warnings about those that are missing or left out.
///
/// `metadata.yaml` gives the order. If it is missing, as after `kill -9`, the files are sorted by
/// the numbers in their names.
pub fn in_folder(folder: &Path) -> Result<(Vec<PathBuf>, Vec<String>)> {
    let entries = folder.read_dir().map_err(|error| Error::file(folder, error))?;
    let mut found: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    found.retain(|file| has_bag_extension(file));
    // While rosbag2 compresses a file, both forms exist; keep the plain one, which is complete.
    found.sort_by_cached_key(|file| (numbers_in(file), plain_name(file), is_compressed(file)));
    found.dedup_by_key(|file| plain_name(file));
    if found.is_empty() {
        let cause = "no .mcap file and no .db3 file is here; give a run's folder, or a bag's";
        return Err(Error::file(folder, cause));
    }

    let (mut files, mut warnings) = (Vec::new(), Vec::new());
    for name in metadata::listed_files(folder).iter().map(|file| plain_name(file)) {
        match found.iter().position(|file| plain_name(file) == name) {
            Some(index) => files.push(found.remove(index)),
            None => warnings.push(format!("{name} is missing, and so is its part of the run")),
        }
    }
    // If no listed file exists, they were all renamed, so ignore the list.
    if files.is_empty() {
        return Ok((found, Vec::new()));
    }
    warnings.extend(found.iter().map(|file| {
        format!("{} is left out, since {} does not list it", plain_name(file), metadata::FILE_NAME)
    }));
    Ok((files, warnings))
}

pub fn has_bag_extension(file: &Path) -> bool {
    [".mcap", ".db3"].iter().any(|kind| plain_name(file).ends_with(kind))
}

/// The file's name, as it is before compression.
fn plain_name(file: &Path) -> String {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    name.strip_suffix(COMPRESSED).unwrap_or(&name).to_owned()
}

/// rosbag2 numbers its files as `name_10.mcap` or as `10_name_DATE.mcap`.
fn numbers_in(file: &Path) -> Vec<u64> {
    let name = plain_name(file);
    name.split(|letter: char| !letter.is_ascii_digit()).filter_map(|run| run.parse().ok()).collect()
}

pub fn is_compressed(file: &Path) -> bool {
    file.to_string_lossy().ends_with(COMPRESSED)
}

/// The file's content, decompressed.
pub fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    let file = File::open(path)?;
    Ok(if is_compressed(path) { Box::new(zstd::Decoder::new(file)?) } else { Box::new(file) })
}

pub fn starts_with(path: &Path, magic: &[u8]) -> bool {
    let mut start = vec![0; magic.len()];
    open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == magic
}
