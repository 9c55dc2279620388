//! Reads one MCAP file of a bag.

use std::collections::HashMap;
use std::io::{BufReader, Read};
use std::ops::ControlFlow;
use std::path::Path;

use mcap::McapError;
use mcap::records::{Record, op};
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::files::{self, BagFileError};
use super::raw::{MAX_RECORD_BYTES, RawRecord, Visitor};

pub fn read(path: &Path, visit: &mut Visitor) -> Result<ControlFlow<()>, BagFileError> {
    let file = BufReader::new(files::open(path).map_err(BagFileError::Unreadable)?);
    read_records(file, visit).map_err(|error| match error {
        McapError::UnexpectedEof => BagFileError::Truncated,
        error => BagFileError::Corrupt(error.to_string()),
    })
}

fn read_records(mut file: impl Read, visit: &mut Visitor) -> Result<ControlFlow<()>, McapError> {
    let options = LinearReaderOptions::default()
        .with_prevalidate_chunk_crcs(true)
        .with_record_length_limit(MAX_RECORD_BYTES);
    let mut reader = LinearReader::new_with_options(options);
    let mut type_names = HashMap::new();
    let mut channels = HashMap::new();
    while let Some(event) = reader.next_event() {
        let record = match event? {
            LinearReadEvent::ReadRequest(wanted) => {
                let read = file.read(reader.insert(wanted.min(1 << 16)))?;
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
                if visit(RawRecord::Definition { type_name: &header.name, text: &data }).is_break()
                {
                    return Ok(ControlFlow::Break(()));
                }
                type_names.insert(header.id, header.name);
            }
            Record::Channel(channel) => {
                let type_name = type_names.get(&channel.schema_id).cloned().unwrap_or_default();
                channels.insert(channel.id, (type_name, channel.topic));
            }
            Record::Message { header, data } => {
                let Some((type_name, topic)) = channels.get(&header.channel_id) else { continue };
                let received = header.log_time as i64;
                if visit(RawRecord::Message { type_name, topic, received, bytes: &data }).is_break()
                {
                    return Ok(ControlFlow::Break(()));
                }
            }
            _ => {}
        }
    }
    Ok(ControlFlow::Continue(()))
}
