//! Reads one SQLite file of a bag, which is what Humble records by default.

use std::collections::HashMap;
use std::io;
use std::path::Path;

use mas_gp_core::support::Error;
use rusqlite::{Connection, OpenFlags};
use tempfile::NamedTempFile;

use super::files;
use super::raw::{EarlyEnd, RawRecord, Visitor};

pub const MAGIC: &[u8] = b"SQLite format 3\0";

impl From<rusqlite::Error> for EarlyEnd {
    fn from(error: rusqlite::Error) -> Self {
        Self::Corrupt(error.to_string())
    }
}

fn decompress(path: &Path) -> Result<NamedTempFile, EarlyEnd> {
    let unreadable = |error| EarlyEnd::Failed(Error::file(path, error));
    let mut copy = NamedTempFile::new().map_err(unreadable)?;
    let mut file = files::open(path).map_err(unreadable)?;
    io::copy(&mut file, &mut copy).map_err(|error| EarlyEnd::Corrupt(error.to_string()))?;
    Ok(copy)
}

/// Each message type's name and text.
fn definitions(database: &Connection) -> rusqlite::Result<Vec<(String, String)>> {
    database
        .prepare("SELECT topic_type, encoded_message_definition FROM message_definitions")?
        .query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?
        .collect()
}

pub fn read(path: &Path, visit: &mut Visitor) -> Result<(), EarlyEnd> {
    // SQLite seeks, so it cannot read from a decompressor.
    let copy = files::is_compressed(path).then(|| decompress(path)).transpose()?;
    let path = copy.as_ref().map_or(path, NamedTempFile::path);
    let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    // With this pragma, SQLite reads the remaining rows of a truncated file instead of refusing it.
    database.pragma_update(None, "writable_schema", true)?;
    let topics: HashMap<i64, (String, String)> = database
        .prepare("SELECT id, type, name FROM topics")?
        .query_map([], |topic| Ok((topic.get(0)?, (topic.get(1)?, topic.get(2)?))))?
        .collect::<Result<_, _>>()?;

    // Humble stores no definitions.
    for (type_name, text) in &definitions(&database).unwrap_or_default() {
        visit(RawRecord::Definition { type_name, text: text.as_bytes() })?;
    }

    let mut query =
        database.prepare("SELECT topic_id, data, timestamp FROM messages ORDER BY id")?;
    let mut messages = query.query([])?;
    while let Some(message) = messages.next()? {
        let Some((type_name, topic)) = topics.get(&message.get(0)?) else { continue };
        // What is no blob counts as empty, and so fails to decode.
        let bytes = message.get_ref(1)?.as_blob().unwrap_or_default();
        let received = message.get(2).unwrap_or_default();
        visit(RawRecord::Message { type_name, topic, received, bytes })?;
    }
    Ok(())
}
