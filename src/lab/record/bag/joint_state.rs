//! `sensor_msgs/JointState` as a bag holds it. The nodes' type is generated from a sourced ROS, and
//! bags are read without one.

use mas_gp_core::wire::Stamp;
use serde::{Deserialize, Serialize};

use crate::lab::record::Message;

/// Its strings are lists of bytes, for the reason that `StringMessage::parse` gives.
#[derive(Debug, Serialize, Deserialize)]
pub struct RecordedJointState {
    pub stamp: Stamp,
    frame_id: Vec<u8>,
    name: Vec<Vec<u8>>,
    pub position: Vec<f64>,
    velocity: Vec<f64>,
    pub effort: Vec<f64>,
}

impl Message for RecordedJointState {
    const TYPE: &'static str = "sensor_msgs/msg/JointState";
}

impl RecordedJointState {
    /// A name that is not UTF-8 is empty.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.name.iter().map(|name| str::from_utf8(name).unwrap_or_default().trim_end_matches('\0'))
    }
}
