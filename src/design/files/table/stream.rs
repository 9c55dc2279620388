//! A table's text as a stream, so that a long file takes no more memory than a short one.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Take};
use std::path::{Path, PathBuf};

use encoding_rs::{Decoder, Encoding};
use mas_gp_core::support::{Error, Result};

use super::dialect::{self, Record};
use crate::design::files::{Text, text};

const MAX_MEGABYTES: u64 = 500;
/// The limit on a row. As much of a file's top is read to find its encoding and its layout.
const ROW_BYTES: u64 = 4_000_000;

/// A file that can be read again and again.
#[derive(Debug)]
pub struct TableFile {
    pub path: PathBuf,
    length: u64,
    encoding: &'static Encoding,
    /// A line end where that is CR alone, and otherwise a space.
    carriage_return: u8,
}

impl TableFile {
    /// The file up to `length` bytes, and the text at its top.
    pub fn open(path: &Path, length: u64) -> Result<(Self, String)> {
        let metadata = fs::metadata(path).map_err(|error| unreadable(path, error))?;
        if !metadata.is_file() {
            return Err(Error::file(path, "is a folder, a pipe or a device; give a file"));
        }
        if metadata.len() > MAX_MEGABYTES * 1_000_000 {
            return Err(Error::file(path, format!("is over the size limit of {MAX_MEGABYTES} MB")));
        }
        let (length, mut top) = (length.min(metadata.len()), Vec::new());
        File::open(path)
            .and_then(|file| file.take(length.min(ROW_BYTES)).read_to_end(&mut top))
            .map_err(|error| unreadable(path, error))?;
        if length > ROW_BYTES
            && let Some(last_line) = top.iter().rposition(|byte| b"\r\n".contains(byte))
        {
            top.truncate(last_line);
        }
        let text = Text::decode(&top).map_err(|cause| Error::file(path, cause))?.content;
        let line_feeds = top.iter().filter(|&&byte| byte == b'\n').count();
        let carriage_return = if 2 * line_feeds >= text.lines().count() { b' ' } else { b'\n' };
        let encoding = text::encoding_of(&top);
        Ok((Self { path: path.to_owned(), length, encoding, carriage_return }, text))
    }

    pub fn records(&self, separator: u8) -> Result<Records<'_>> {
        let file = File::open(&self.path).map_err(|error| unreadable(&self.path, error))?;
        let text = Decoded {
            bytes: BufReader::new(file.take(self.length)).take(ROW_BYTES),
            decoder: self.encoding.new_decoder(),
            carriage_return: self.carriage_return,
            quotes: 0,
            has_ended: false,
        };
        let reader = dialect::reader(text, separator);
        Ok(Records { path: &self.path, reader, separator, first_with_break: None })
    }
}

fn unreadable(path: &Path, error: impl std::fmt::Display) -> Error {
    Error::file(path, format!("cannot be read: {error}"))
}

pub struct Records<'a> {
    path: &'a Path,
    reader: csv::Reader<Decoded>,
    separator: u8,
    /// The line of the first record that goes on in the next line.
    first_with_break: Option<usize>,
}

impl Records<'_> {
    pub fn read(&mut self) -> Result<Option<Record>> {
        let mut raw = csv::StringRecord::new();
        loop {
            self.reader.get_mut().bytes.set_limit(ROW_BYTES);
            let has_more =
                self.reader.read_record(&mut raw).map_err(|it| unreadable(self.path, it))?;
            let (line, text) =
                (dialect::line_of(&raw, self.reader.position()), self.reader.get_ref());
            if text.bytes.limit() == 0 {
                let cause = "the row is over the size limit of 4 MB; is a quote not closed?";
                return Err(super::error_at(self.path, line, cause));
            }
            if raw.as_slice().contains('\n') {
                self.first_with_break.get_or_insert(line);
            }
            if let Some(line) =
                self.first_with_break.filter(|_| text.has_ended && text.quotes % 2 == 1)
            {
                let cause = "a quote is not closed, and hides the rows below";
                return Err(super::error_at(self.path, line, cause));
            }
            let record = Record::of(&raw, line, self.separator);
            if record.is_some() || !has_more {
                return Ok(record);
            }
        }
    }
}

/// UTF-8, in which every line ends with `\n`.
struct Decoded {
    bytes: Take<BufReader<Take<File>>>,
    decoder: Decoder,
    carriage_return: u8,
    quotes: usize,
    has_ended: bool,
}

impl Read for Decoded {
    fn read(&mut self, text: &mut [u8]) -> io::Result<usize> {
        let mut length = 0;
        while length == 0 && !self.has_ended {
            let bytes = self.bytes.fill_buf()?;
            if bytes.is_empty() {
                (text[0], self.has_ended) = (b'\n', true);
                return Ok(1);
            }
            let (_, read, written, _) = self.decoder.decode_to_utf8(bytes, text, false);
            self.bytes.consume(read);
            length = written;
        }
        for byte in &mut text[..length] {
            match *byte {
                b'\r' => *byte = self.carriage_return,
                b'"' => self.quotes += 1,
                _ => {}
            }
        }
        Ok(length)
    }
}
