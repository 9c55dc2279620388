//! Streams the messages out of a bag, whoever wrote it and however it ended.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use mcap::McapError;
use mcap::records::{Record, op};
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::interface::Text;
use crate::error::{Error, Result};
use crate::messages::{AgentState, GroundTruth, LeaderState, Message, TriggerEvent};
use crate::record::Piece;
use crate::topics;

/// The largest chunk or message, in bytes. It keeps a damaged length from exhausting memory.
const LARGEST_RECORD: usize = 256 << 20;

/// What a bag holds for us. Other topics are passed over.
#[derive(Debug)]
pub enum Entry {
    Scenario(String),
    Piece(Piece),
    /// One of our types, whose bytes do not decode.
    Malformed,
}

type Decoder = fn(&[u8]) -> Result<Entry, cdr::Error>;

/// The MCAP files of one bag. `metadata.yaml` is not needed, since `kill -9` leaves none.
#[derive(Debug)]
pub struct BagReader {
    files: Vec<PathBuf>,
}

impl BagReader {
    /// Takes a run's folder, a bag's folder or one MCAP file.
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_file() {
            return Ok(Self { files: vec![path.to_owned()] });
        }
        let inner = path.join("bag");
        let folder = if inner.is_dir() { &inner } else { path };
        let entries = folder.read_dir().map_err(|error| Error::file(folder, error))?;
        let all: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
        let ending = |suffix: &'static str| {
            all.iter().filter(move |file| file.to_string_lossy().ends_with(suffix)).cloned()
        };
        // While rosbag2 compresses a file, both forms exist, and the plain one is whole.
        let compressed =
            ending(".mcap.zstd").filter(|file| !all.contains(&file.with_extension("")));
        let mut files: Vec<_> = ending(".mcap").chain(compressed).collect();
        files.sort_by_cached_key(|file| (split_number(file), file.clone()));
        if !files.is_empty() {
            Ok(Self { files })
        } else if ending(".db3").chain(ending(".db3.zstd")).next().is_some() {
            let cause = "this bag is stored as SQLite; turn it into MCAP with `ros2 bag convert`, \
                         or record with `ros2 bag record --storage mcap`";
            Err(Error::file(folder, cause))
        } else {
            Err(Error::file(folder, "no .mcap file is here; give a run's folder, or a bag's"))
        }
    }

    /// Visits the entries as they were recorded. Returns a warning for each file that could not
    /// be read to its end.
    pub fn read(&self, mut visit: impl FnMut(Entry) -> ControlFlow<()>) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for path in &self.files {
            let name = path.file_name().unwrap_or_default().display();
            match read_file(open_file(path).map_err(|error| Error::file(path, error))?, &mut visit)
            {
                Ok(ControlFlow::Continue(())) => {}
                Ok(ControlFlow::Break(())) => break,
                Err(McapError::BadMagic) if self.files.len() == 1 && !starts_as_mcap(path) => {
                    return Err(Error::file(path, "this is no MCAP file"));
                }
                Err(McapError::UnexpectedEof) => warnings.push(format!(
                    "the recording in {name} was cut short; its last moments may be missing"
                )),
                Err(error) => warnings.push(format!(
                    "{name} is damaged ({error}); what follows the damage in that file is missing"
                )),
            }
        }
        Ok(warnings)
    }
}

/// The 10 of `name_10.mcap`, which comes after `name_9.mcap`.
fn split_number(file: &Path) -> Option<u64> {
    file.file_name()?.to_str()?.rsplit('_').next()?.split('.').next()?.parse().ok()
}

fn open_file(path: &Path) -> std::io::Result<BufReader<Box<dyn Read>>> {
    let file = File::open(path)?;
    let is_compressed = path.extension().is_some_and(|extension| extension == "zstd");
    Ok(BufReader::new(if is_compressed {
        Box::new(zstd::Decoder::new(file)?)
    } else {
        Box::new(file)
    }))
}

fn starts_as_mcap(path: &Path) -> bool {
    let mut start = [0; mcap::MAGIC.len()];
    open_file(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == mcap::MAGIC
}

fn read_file(
    mut file: impl Read,
    visit: &mut impl FnMut(Entry) -> ControlFlow<()>,
) -> Result<ControlFlow<()>, McapError> {
    let options = LinearReaderOptions::default()
        .with_prevalidate_chunk_crcs(true)
        .with_record_length_limit(LARGEST_RECORD);
    let mut reader = LinearReader::new_with_options(options);
    let mut type_names = HashMap::new();
    let mut decoders = HashMap::new();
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
            Record::Schema { header, .. } => _ = type_names.insert(header.id, header.name),
            Record::Channel(channel) => {
                let type_name = type_names.get(&channel.schema_id).map_or("", String::as_str);
                decoders.insert(channel.id, decoder_for(type_name, &channel.topic));
            }
            Record::Message { header, data } => {
                if let Some(Some(decode)) = decoders.get(&header.channel_id)
                    && visit(decode(&unpacked(&data)).unwrap_or(Entry::Malformed)).is_break()
                {
                    return Ok(ControlFlow::Break(()));
                }
            }
            _ => {}
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// Topics are told by their types, so that namespaces and remappings do not matter.
fn decoder_for(type_name: &str, topic: &str) -> Option<Decoder> {
    Some(match type_name {
        LeaderState::TYPE => |bytes| Ok(Entry::Piece(Piece::Leader(Message::decode(bytes)?))),
        GroundTruth::TYPE => |bytes| Ok(Entry::Piece(Piece::Truth(Message::decode(bytes)?))),
        TriggerEvent::TYPE => |bytes| Ok(Entry::Piece(Piece::Event(Message::decode(bytes)?))),
        AgentState::TYPE => {
            |bytes| Ok(Entry::Piece(Piece::Agent(AgentState::decode(bytes)?.into())))
        }
        Text::TYPE if topic.ends_with(topics::SCENARIO) => {
            |bytes| Ok(Text::parse(bytes).map_or(Entry::Malformed, Entry::Scenario))
        }
        _ => return None,
    })
}

/// Undoes `ros2 bag record --compression-mode message`.
fn unpacked(message: &[u8]) -> Cow<'_, [u8]> {
    const ZSTD_MAGIC: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];
    let mut plain = Vec::new();
    let was_packed = message.starts_with(&ZSTD_MAGIC)
        && zstd::Decoder::new(message)
            .and_then(|decoder| decoder.take(LARGEST_RECORD as u64).read_to_end(&mut plain))
            .is_ok();
    if was_packed { plain.into() } else { message.into() }
}
