//! Reads one MCAP file of a bag.

use std::collections::HashMap;
use std::io::{BufReader, Read};
use std::path::Path;

use mas_gp_core::support::Error;
use mcap::McapError;
use mcap::records::{Record, op};
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::files;
use super::raw::{EarlyEnd, MAX_RECORD_BYTES, RawRecord, Visitor};

impl From<McapError> for EarlyEnd {
    fn from(error: McapError) -> Self {
        match error {
            McapError::UnexpectedEof => Self::Truncated,
            error => Self::Corrupt(error.to_string()),
        }
    }
}

pub fn read(path: &Path, visit: &mut Visitor) -> Result<(), EarlyEnd> {
    let file = files::open(path).map_err(|error| EarlyEnd::Failed(Error::file(path, error)))?;
    let mut file = BufReader::new(file);
    let options = LinearReaderOptions::default()
        .with_prevalidate_chunk_crcs(true)
        .with_record_length_limit(MAX_RECORD_BYTES);
    let mut reader = LinearReader::new_with_options(options);
    let mut type_names = HashMap::new();
    let mut channels = HashMap::new();
    while let Some(event) = reader.next_event() {
        let record = match event? {
            LinearReadEvent::ReadRequest(wanted) => {
                let read =
                    file.read(reader.insert(wanted.min(1 << 16))).map_err(McapError::from)?;
                reader.notify_read(read);
                continue;
            }
            LinearReadEvent::Record {
                opcode: opcode @ (op::SCHEMA | op::CHANNEL | op::MESSAGE),
                data,
            } => mcap::parse_record(opcode, data)?,
            LinearReadEvent::Record { .. } => continue,
        };
        match record {
            Record::Schema { header, data } => {
                visit(RawRecord::Definition { type_name: &header.name, text: &data })?;
                type_names.insert(header.id, header.name);
            }
            Record::Channel(channel) => {
                let type_name = type_names.get(&channel.schema_id).cloned().unwrap_or_default();
                channels.insert(channel.id, (type_name, channel.topic));
            }
            Record::Message { header, data } => {
                let Some((type_name, topic)) = channels.get(&header.channel_id) else { continue };
                let received = header.log_time as i64;
                visit(RawRecord::Message { type_name, topic, received, bytes: &data })?;
            }
            _ => {}
        }
    }
    Ok(())
}
