//! The text of `metadata.yaml`, in version 9: that of ROS 2 Jazzy.

use serde_json::{Value, json};

use super::interface::Interface;

pub const FILE_NAME: &str = "metadata.yaml";
const ROOT_KEY: &str = "rosbag2_bagfile_information";

/// One recorded topic.
#[derive(Debug)]
pub struct Topic {
    pub name: String,
    pub interface: Interface,
    /// Whether a player is to offer its last message to late subscribers.
    pub latched: bool,
    pub messages: u64,
}

impl Topic {
    fn qos_profiles(&self) -> Value {
        let for_ever = json!({ "sec": 9_223_372_036_u64, "nsec": 854_775_807 });
        json!([{
            "history": "keep_last",
            "depth": 10,
            "reliability": "reliable",
            "durability": if self.latched { "transient_local" } else { "volatile" },
            "deadline": for_ever,
            "lifespan": for_ever,
            "liveliness": "automatic",
            "liveliness_lease_duration": for_ever,
            "avoid_ros_namespace_conventions": false,
        }])
    }

    /// What rosbag2 expects on the topic's MCAP channel.
    pub fn channel_keys(&self) -> [(String, String); 2] {
        [
            ("offered_qos_profiles".into(), to_yaml(&self.qos_profiles())),
            ("topic_type_hash".into(), self.interface.hash()),
        ]
    }
}

/// What a finished bag of one file says about itself.
pub struct Metadata(Value);

impl Metadata {
    /// `span` has the first and the last log time, in ns.
    pub fn new(file: &str, topics: &[Topic], span: (u64, u64)) -> Self {
        let starting_time = json!({ "nanoseconds_since_epoch": span.0 });
        let duration = json!({ "nanoseconds": span.1 - span.0 });
        let messages: u64 = topics.iter().map(|topic| topic.messages).sum();
        let describe = |topic: &Topic| {
            json!({
                "topic_metadata": {
                    "name": topic.name,
                    "type": topic.interface.name,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": topic.qos_profiles(),
                    "type_description_hash": topic.interface.hash(),
                },
                "message_count": topic.messages,
            })
        };
        Self(json!({
            "version": 9,
            "storage_identifier": "mcap",
            "duration": duration,
            "starting_time": starting_time,
            "message_count": messages,
            "topics_with_message_count": topics.iter().map(describe).collect::<Vec<_>>(),
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [file],
            "files": [{
                "path": file,
                "starting_time": starting_time,
                "duration": duration,
                "message_count": messages,
            }],
            "custom_data": {},
            "ros_distro": "jazzy",
        }))
    }

    pub fn file_text(&self) -> String {
        to_yaml(&json!({ ROOT_KEY: self.0 }))
    }

    /// The copy inside the MCAP file, which lets rosbag2 open that file alone.
    pub fn record(&self) -> mcap::records::Metadata {
        let metadata = [("serialized_metadata".into(), to_yaml(&self.0))].into();
        mcap::records::Metadata { name: "rosbag2".into(), metadata }
    }
}

fn to_yaml(value: &Value) -> String {
    serde_yaml::to_string(value).expect("all of JSON can be written as YAML")
}
