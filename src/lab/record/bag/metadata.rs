//! A bag's `metadata.yaml`.

use std::path::{Path, PathBuf};
use std::{env, fs};

use serde_json::{Value, json};

use super::message_type::MessageType;

pub const FILE_NAME: &str = "metadata.yaml";
const ROOT_KEY: &str = "rosbag2_bagfile_information";

/// The bag's files in their order; none if the metadata is missing or cannot be read.
pub fn listed_files(folder: &Path) -> Vec<PathBuf> {
    let read = || {
        let text = fs::read_to_string(folder.join(FILE_NAME)).ok()?;
        let metadata: serde_yaml::Value = serde_yaml::from_str(&text).ok()?;
        serde_yaml::from_value(metadata[ROOT_KEY]["relative_file_paths"].clone()).ok()
    };
    read().unwrap_or_default()
}

/// Humble reads QoS profiles only as version 8 has them: as a string, with policies by number.
/// Everywhere else we write version 9, which is Jazzy's.
fn is_for_humble() -> bool {
    env::var_os("ROS_DISTRO").is_some_and(|name| name == "humble")
}

/// One recorded topic.
#[derive(Debug)]
pub struct Topic {
    pub name: String,
    pub message_type: MessageType,
    /// Whether `ros2 bag play` should offer the last message to late subscribers (transient local).
    pub latched: bool,
    pub messages: u64,
}

impl Topic {
    fn qos_profiles(&self) -> Value {
        let infinite = json!({ "sec": 9_223_372_036_u64, "nsec": 854_775_807 });
        let policy = |name, number| if is_for_humble() { json!(number) } else { json!(name) };
        let (kept, volatile) = (policy("transient_local", 1), policy("volatile", 2));
        json!([{
            "history": policy("keep_last", 1),
            "depth": 10,
            "reliability": policy("reliable", 1),
            "durability": if self.latched { kept } else { volatile },
            "deadline": infinite,
            "lifespan": infinite,
            "liveliness": policy("automatic", 1),
            "liveliness_lease_duration": infinite,
            "avoid_ros_namespace_conventions": false,
        }])
    }

    /// What rosbag2 expects on the topic's MCAP channel.
    pub fn channel_keys(&self) -> [(String, String); 2] {
        [
            ("offered_qos_profiles".into(), to_yaml(&self.qos_profiles())),
            ("topic_type_hash".into(), self.message_type.hash()),
        ]
    }
}

/// The metadata of a finished bag that has one file.
pub struct Metadata(Value);

impl Metadata {
    /// `span` has the first and the last log time, in ns.
    pub fn new(file: &str, topics: &[Topic], span: (u64, u64)) -> Self {
        let starting_time = json!({ "nanoseconds_since_epoch": span.0 });
        let duration = json!({ "nanoseconds": span.1 - span.0 });
        let messages: u64 = topics.iter().map(|topic| topic.messages).sum();
        let (version, distribution) = if is_for_humble() { (8, "humble") } else { (9, "jazzy") };
        let describe = |topic: &Topic| {
            let profiles = topic.qos_profiles();
            let profiles = if version == 8 { to_yaml(&profiles).into() } else { profiles };
            json!({
                "topic_metadata": {
                    "name": topic.name,
                    "type": topic.message_type.name,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": profiles,
                    "type_description_hash": topic.message_type.hash(),
                },
                "message_count": topic.messages,
            })
        };
        Self(json!({
            "version": version,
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
            "ros_distro": distribution,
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
