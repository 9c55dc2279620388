//! Decodes the messages of a bag that a report needs.

use std::borrow::Cow;
use std::io::Read;

use super::interface::Text;
use crate::record::RunMessage;
use crate::wire::{AgentState, GroundTruth, LeaderState, Message, TriggerEvent, topics};

/// The largest chunk or message, in bytes. It keeps a damaged length from exhausting memory.
pub const LARGEST_RECORD: usize = 256 << 20;

/// What a bag holds for us. Other topics are passed over.
#[derive(Debug)]
pub enum Entry {
    Scenario(String),
    RunMessage(RunMessage),
    /// One of our types, whose bytes do not decode.
    Malformed,
}

pub struct Decoder(fn(&[u8]) -> Result<Entry, cdr::Error>);

impl Decoder {
    /// Topics are told by their types, so that namespaces and remappings do not matter.
    pub fn of(type_name: &str, topic: &str) -> Option<Self> {
        Some(Self(match type_name {
            LeaderState::TYPE => {
                |bytes| Ok(Entry::RunMessage(RunMessage::Leader(Message::decode(bytes)?)))
            }
            GroundTruth::TYPE => {
                |bytes| Ok(Entry::RunMessage(RunMessage::Truth(Message::decode(bytes)?)))
            }
            TriggerEvent::TYPE => {
                |bytes| Ok(Entry::RunMessage(RunMessage::Event(Message::decode(bytes)?)))
            }
            AgentState::TYPE => {
                |bytes| Ok(Entry::RunMessage(RunMessage::Agent(AgentState::decode(bytes)?.into())))
            }
            Text::TYPE if topic.ends_with(topics::SCENARIO) => {
                |bytes| Ok(Text::parse(bytes).map_or(Entry::Malformed, Entry::Scenario))
            }
            _ => return None,
        }))
    }

    pub fn decode(&self, message: &[u8]) -> Entry {
        self.0(&unpacked(message)).unwrap_or(Entry::Malformed)
    }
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
