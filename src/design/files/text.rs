//! Reads text files in any common encoding, writes new ones, and quotes or matches user input for
//! messages.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use mas_gp_core::support::{Error, Result};

/// Decoded text, without a byte-order mark and with `\n` at the end of its lines.
#[derive(Debug, Clone, PartialEq)]
pub struct Text {
    pub content: String,
    /// The file is not Unicode and was decoded as Windows-1252, so only its ASCII is reliable.
    pub guessed: bool,
}

impl Text {
    /// Reads a file of at most `max_megabytes`.
    pub fn read(path: &Path, max_megabytes: u64) -> Result<Self> {
        let limit = max_megabytes * 1_000_000;
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::file(path, format!("cannot be read: {error}")))?;
        if bytes.len() as u64 > limit {
            return Err(Error::file(path, format!("is over the size limit of {max_megabytes} MB")));
        }
        Self::decode(&bytes).map_err(|cause| Error::file(path, cause))
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, &'static str> {
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err("is a workbook or an archive, not text; save it as CSV or plain text");
        }
        let (decoded, encoding, _) = encoding_of(bytes).decode(bytes);
        // DOS ends a file with Ctrl-Z, and a power cut can leave zeros there.
        let decoded = decoded.trim_start_matches('\u{feff}').trim_end_matches(['\x1a', '\0']);
        if decoded.contains('\0') {
            return Err("is not text in UTF-8 or UTF-16; save it as UTF-8");
        }
        let content = decoded.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        Ok(Self { content, guessed: encoding == WINDOWS_1252 })
    }
}

/// For a file without a byte-order mark. A decoder lets a mark overrule it.
pub(super) fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    // Our files are mostly ASCII, so in UTF-16 every other byte is zero.
    let zeros = |start| bytes.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    match even.abs_diff(odd) > bytes.len() / 4 + 1 {
        true if odd > even => UTF_16LE,
        true => UTF_16BE,
        false if str::from_utf8(bytes).is_ok() => UTF_8,
        false => WINDOWS_1252,
    }
}

/// Writes a file that must not exist yet. If that fails, no part of it is left: half a scenario
/// could still load, with defaults in place of the rest.
pub fn write_new(path: &Path, text: &str) -> io::Result<()> {
    File::create_new(path)?.write_all(text.as_bytes()).inspect_err(|_| {
        fs::remove_file(path).ok();
    })
}

/// Writes a file, and makes its folder. An earlier file of that name stays until the new one is
/// whole and on the disk, so neither a full disk nor a kill can break it.
pub fn replace(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    File::create(&draft)
        .and_then(|mut file| file.write_all(text.as_bytes()).and_then(|()| file.sync_all()))
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| _ = fs::remove_file(&draft))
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
    fn every_unicode_form_gives_the_clean_text() {
        let clean = Text { content: CLEAN.into(), guessed: false };
        let windows = CLEAN.replace('\n', "\r\n");
        for text in [windows.clone(), format!("\u{feff}{windows}"), CLEAN.replace('\n', "\r")] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.into_bytes(), little, big] {
                assert_eq!(Text::decode(&bytes).as_ref(), Ok(&clean));
            }
        }
    }

    #[test]
    fn a_code_page_is_marked_as_a_guess() {
        assert_eq!(
            Text::decode(b"# 5 \xb5s"),
            Ok(Text { content: "# 5 µs".into(), guessed: true })
        );
    }

    #[test]
    fn binary_files_are_rejected() {
        assert!(Text::decode(b"PK\x03\x04abc").unwrap_err().contains("workbook"));
        assert!(Text::decode(b"rate: 200\n\0seed: 1\n").unwrap_err().contains("not text"));
    }
}
