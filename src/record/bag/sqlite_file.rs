//! Reads one SQLite file of a bag, which is what Humble records by default.

use std::collections::HashMap;
use std::io;
use std::ops::ControlFlow;
use std::path::Path;

use rusqlite::{Connection, OpenFlags};
use tempfile::NamedTempFile;

use super::BagEntry;
use super::entry::{Decoder, Visitor};
use super::files::{self, BagFileError};

pub const MAGIC: &[u8] = b"SQLite format 3\0";

pub fn read(path: &Path, visit: &mut Visitor) -> Result<ControlFlow<()>, BagFileError> {
    // SQLite seeks, so it cannot read from a decompressor.
    let copy = files::is_compressed(path).then(|| decompress(path)).transpose()?;
    let path = copy.as_ref().map_or(path, NamedTempFile::path);
    read_rows(path, visit).map_err(|error| BagFileError::Corrupt(error.to_string()))
}

fn decompress(path: &Path) -> Result<NamedTempFile, BagFileError> {
    let mut copy = NamedTempFile::new().map_err(BagFileError::Unreadable)?;
    let mut file = files::open(path).map_err(BagFileError::Unreadable)?;
    io::copy(&mut file, &mut copy).map_err(|error| BagFileError::Corrupt(error.to_string()))?;
    Ok(copy)
}

fn definitions(database: &Connection) -> rusqlite::Result<Vec<BagEntry>> {
    database
        .prepare("SELECT topic_type, encoded_message_definition FROM message_definitions")?
        .query_map([], |row| {
            let (type_name, definition): (String, String) = (row.get(0)?, row.get(1)?);
            Ok(BagEntry::of_definition(&type_name, definition.as_bytes()))
        })?
        .filter_map(Result::transpose)
        .collect()
}

fn read_rows(path: &Path, visit: &mut Visitor) -> rusqlite::Result<ControlFlow<()>> {
    let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    // With this pragma, SQLite reads the remaining rows of a truncated file instead of refusing it.
    database.pragma_update(None, "writable_schema", true)?;
    let decoders: HashMap<i64, Option<Decoder>> = database
        .prepare("SELECT id, type, name FROM topics")?
        .query_map([], |topic| {
            let (type_name, name): (String, String) = (topic.get(1)?, topic.get(2)?);
            Ok((topic.get(0)?, Decoder::of(&type_name, &name)))
        })?
        .collect::<Result<_, _>>()?;

    // Humble stores no definitions.
    let told = definitions(&database).unwrap_or_default();
    if told.into_iter().try_for_each(&mut *visit).is_break() {
        return Ok(ControlFlow::Break(()));
    }

    let mut query = database.prepare("SELECT topic_id, data FROM messages ORDER BY id")?;
    let mut messages = query.query([])?;
    while let Some(message) = messages.next()? {
        let Some(Some(decoder)) = decoders.get(&message.get(0)?) else { continue };
        let bytes = message.get_ref(1)?.as_blob();
        if visit(bytes.map_or(BagEntry::Malformed, |bytes| decoder.decode(bytes))).is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    Ok(ControlFlow::Continue(()))
}
