//! Decodes the messages of a bag that a report needs.

use mas_gp_core::wire::{
    AgentState, GroundTruth, LeaderState, LearningStatus, TriggerEvent, topics,
};

use super::message_type::StringMessage;
use super::raw::decompress;
use crate::lab::record::{Message, RunMessage};

/// A decoded message of a bag. Topics of other types are skipped.
#[derive(Debug)]
pub enum BagEntry {
    Scenario(String),
    RunMessage(RunMessage),
    /// One of our types, whose bytes do not decode.
    Malformed,
    /// The bag is from a version whose arms all worked in a plane.
    PredatesJointSpace,
    /// The bag has the topic of the truth, so its plants were simulated. Gazebo leaves it empty.
    Simulated,
}

impl BagEntry {
    /// What a message type's definition in the bag tells, if anything. The fields never change, so
    /// its age goes by a constant that came in with joint space.
    pub(super) fn of_definition(type_name: &str, definition: &[u8]) -> Option<Self> {
        if type_name == GroundTruth::TYPE {
            return Some(Self::Simulated);
        }
        let has = |constant| String::from_utf8_lossy(definition).contains(constant);
        (type_name == AgentState::TYPE && has("SATURATED") && !has("SENSOR_NOISE"))
            .then_some(Self::PredatesJointSpace)
    }
}

pub struct Decoder(fn(&[u8]) -> Option<BagEntry>);

impl Decoder {
    /// The decoder for a topic, or `None` to skip it. It is chosen by the message type, so that
    /// namespaces and remappings do not matter.
    pub fn of(type_name: &str, topic: &str) -> Option<Self> {
        Some(Self(match type_name {
            LeaderState::TYPE => |bytes| decode_as(bytes, RunMessage::Leader),
            GroundTruth::TYPE => |bytes| decode_as(bytes, RunMessage::Truth),
            TriggerEvent::TYPE => |bytes| decode_as(bytes, RunMessage::Event),
            LearningStatus::TYPE => |bytes| decode_as(bytes, RunMessage::Learning),
            AgentState::TYPE => {
                |bytes| decode_as(bytes, |state| RunMessage::Agent(Box::new(state)))
            }
            StringMessage::TYPE if topic.ends_with(topics::SCENARIO) => {
                |bytes| StringMessage::parse(bytes).map(BagEntry::Scenario)
            }
            _ => return None,
        }))
    }

    pub fn decode(&self, message: &[u8]) -> BagEntry {
        self.0(&decompress(message)).unwrap_or(BagEntry::Malformed)
    }
}

fn decode_as<M: Message>(bytes: &[u8], variant: fn(M) -> RunMessage) -> Option<BagEntry> {
    M::decode(bytes).ok().map(variant).map(BagEntry::RunMessage)
}
