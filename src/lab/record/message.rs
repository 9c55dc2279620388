//! Messages as bytes (CDR), which are the same over DDS and in bags.

use mas_gp_core::wire::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A type with a ROS 2 interface definition.
pub trait Message: Serialize + DeserializeOwned {
    /// The interface's name, as `package/msg/Name`.
    const TYPE: &'static str;

    fn encode(&self) -> Vec<u8> {
        cdr::serialize::<_, _, cdr::CdrLe>(self, cdr::Infinite)
            .expect("messages hold only numbers, strings and lists of them")
    }

    fn decode(bytes: &[u8]) -> Result<Self, cdr::Error> {
        // The bound keeps a corrupt length from asking for more memory than the message has.
        cdr::deserialize_from(bytes, cdr::Bounded(bytes.len() as u64))
    }
}

/// A message of this package.
pub trait OwnMessage: Message {
    /// The text of its `.msg` file.
    const DEFINITION: &'static str;
}

macro_rules! own_messages {
    ($($name:ident),*) => {$(
        impl Message for $name {
            const TYPE: &'static str = concat!("mas_gp/msg/", stringify!($name));
        }
        impl OwnMessage for $name {
            const DEFINITION: &'static str =
                include_str!(concat!("../../../msg/", stringify!($name), ".msg"));
        }
    )*};
}

own_messages!(
    AgentState,
    GroundTruth,
    GuardState,
    GuardStatus,
    JointPredictions,
    LeaderState,
    LearningStatus,
    Predictions,
    RunStatus,
    StopWitness,
    StoreOrder,
    TriggerEvent
);
