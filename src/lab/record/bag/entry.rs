//! Decodes the messages of a bag that a report needs.

use mas_gp_core::wire::{
    AgentState, GroundTruth, LeaderState, LearningStatus, TriggerEvent, topics,
};

use super::message_type::StringMessage;
use super::raw::{RawRecord, decode, decompress};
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
    /// `None` for a record that is skipped. That goes by the message type, so that namespaces and
    /// remappings do not matter.
    pub(super) fn of(record: RawRecord) -> Option<Self> {
        let (type_name, topic, bytes) = match record {
            RawRecord::Definition { type_name, text } => {
                return Self::of_definition(type_name, text);
            }
            RawRecord::Message { type_name, topic, bytes, .. } => (type_name, topic, bytes),
        };
        let message = match type_name {
            LeaderState::TYPE => decode(bytes).map(RunMessage::Leader),
            GroundTruth::TYPE => decode(bytes).map(RunMessage::Truth),
            TriggerEvent::TYPE => decode(bytes).map(RunMessage::Event),
            LearningStatus::TYPE => decode(bytes).map(RunMessage::Learning),
            AgentState::TYPE => decode(bytes).map(Box::new).map(RunMessage::Agent),
            StringMessage::TYPE if topic.ends_with(topics::SCENARIO) => {
                let yaml = StringMessage::parse(&decompress(bytes));
                return Some(yaml.map_or(Self::Malformed, Self::Scenario));
            }
            _ => return None,
        };
        Some(message.map_or(Self::Malformed, Self::RunMessage))
    }

    /// What a message type's definition in the bag tells, if anything. The fields never change, so
    /// its age goes by a constant that came in with joint space.
    fn of_definition(type_name: &str, definition: &[u8]) -> Option<Self> {
        if type_name == GroundTruth::TYPE {
            return Some(Self::Simulated);
        }
        let has = |constant| String::from_utf8_lossy(definition).contains(constant);
        (type_name == AgentState::TYPE && has("SATURATED") && !has("SENSOR_NOISE"))
            .then_some(Self::PredatesJointSpace)
    }
}
