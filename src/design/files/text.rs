//! Reads and writes text files.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;
use mas_gp_core::support::{Error, Result, quoted};
use tempfile::NamedTempFile;

/// What a byte becomes that is not UTF-8, as in a file of a legacy code page.
pub const UNDECODED: char = char::REPLACEMENT_CHARACTER;
/// DOS ends a file with Ctrl-Z, and a power cut can leave zeros there.
pub(super) const PADDING: [char; 2] = ['\x1a', '\0'];
pub(super) const NOT_TEXT: &str =
    "is a workbook, or otherwise not text in UTF-8; save it as CSV or plain text, in UTF-8";

/// The text in some bytes, which are UTF-8 unless a byte-order mark says otherwise.
pub(super) fn decoder<R: Read>(bytes: R) -> impl Read {
    DecodeReaderBytesBuilder::new().encoding(Some(UTF_8)).bom_override(true).build(bytes)
}

/// The whole text, with `\n` at the end of its lines.
pub fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let text = io::read_to_string(decoder(bytes)).map_err(|_| NOT_TEXT)?;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(PADDING);
    if text.contains('\0') {
        return Err(NOT_TEXT);
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// Reads a file of at most `max_megabytes`.
pub fn read(path: &Path, max_megabytes: u64) -> Result<String> {
    let limit = max_megabytes * 1_000_000;
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(path, error))?;
    if bytes.len() as u64 > limit {
        return Err(Error::file(path, format!("is over the size limit of {max_megabytes} MB")));
    }
    decode(&bytes).map_err(|cause| Error::file(path, cause))
}

pub(super) fn unreadable(path: &Path, error: impl Display) -> Error {
    Error::file(path, format!("cannot be read: {error}"))
}

/// Refuses a value that has lost a character. Comments and notes need no such check.
pub fn check_decoded(value: &str) -> Result<(), String> {
    if value.contains(UNDECODED) {
        return Err(format!("{} is not in UTF-8; save the file as UTF-8", quoted(value)));
    }
    Ok(())
}

/// Writes a file that must not exist yet, whole or not at all: half a scenario could still load,
/// with defaults in place of the rest.
pub fn write_new(path: &Path, text: &str) -> io::Result<()> {
    draft(path, text)?.persist_noclobber(path)?;
    Ok(())
}

/// Writes a file, and makes its folder. An earlier file of that name stays until the new one is
/// whole and on the disk, so neither a full disk nor a kill can break it.
pub fn replace(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    draft(path, text)?.persist(path)?;
    Ok(())
}

fn draft(path: &Path, text: &str) -> io::Result<NamedTempFile> {
    // A plain temporary file could be read by its owner alone.
    let create = |name: &Path| File::create_new(name);
    let folder = path.parent().unwrap_or(path);
    let draft = tempfile::Builder::new().prefix("draft").suffix(".part").make_in(folder, create)?;
    draft.as_file().write_all(text.as_bytes())?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

/// Parses a finite number with a decimal point. Accepts `−` and `–` as the minus sign.
pub fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    let parsed = text.parse().or_else(|_| text.replace(['−', '–'], "-").parse::<f64>());
    parsed.ok().filter(|value| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "rate: 200 # τ\nseed: 1\n";

    #[test]
    fn line_ends_and_byte_order_marks_give_the_clean_text() {
        for text in ["\n", "\r\n", "\r"].map(|end| CLEAN.replace('\n', end)) {
            let marked = format!("\u{feff}{text}");
            let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.into_bytes(), marked.into_bytes(), little, big] {
                assert_eq!(decode(&bytes).as_deref(), Ok(CLEAN));
            }
        }
    }

    #[test]
    fn a_code_page_keeps_its_ascii_and_the_loss_shows() {
        let text = decode(b"5 \xb5s, 6 \xe9\n").unwrap();
        assert_eq!(text, "5 \u{fffd}s, 6 \u{fffd}\n");
        assert!(check_decoded(&text).is_err() && check_decoded(CLEAN).is_ok());
    }

    #[test]
    fn binary_files_are_rejected() {
        for bytes in [&b"PK\x03\x04\x14\0\x08"[..], b"rate: 200\n\0seed: 1\n", b"a\0:\0 \x001\0"] {
            assert_eq!(decode(bytes), Err(NOT_TEXT));
        }
    }

    #[test]
    fn a_written_file_is_an_ordinary_one_and_leaves_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let [path, plain] = ["written", "plain"].map(|name| folder.path().join(name));
        fs::write(&plain, "").unwrap();
        write_new(&path, "first").unwrap();
        assert_eq!(write_new(&path, "second").unwrap_err().kind(), io::ErrorKind::AlreadyExists);
        assert_eq!(read(&path, 1).unwrap(), "first");
        replace(&path, "third").unwrap();
        assert_eq!(read(&path, 1).unwrap(), "third");
        assert_eq!(path.metadata().unwrap().permissions(), plain.metadata().unwrap().permissions());
        assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    }
}
