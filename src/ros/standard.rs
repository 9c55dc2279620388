//! ROS's standard messages. r2r declares their fields in wire order, so serde encodes them too.

pub use r2r::diagnostic_msgs::msg::DiagnosticArray;
pub use r2r::geometry_msgs::msg::PoseStamped;
pub use r2r::rcl_interfaces::msg::Log;
pub use r2r::rosgraph_msgs::msg::Clock as ClockTime;
pub use r2r::sensor_msgs::msg::JointState;
pub use r2r::std_msgs::msg::{Bool, Float64MultiArray, Header, String as Text};
pub use r2r::visualization_msgs::msg::MarkerArray;

use r2r::builtin_interfaces::msg::Time;

use crate::wire::{Message, Stamp};

/// The frame in which arms' bases, markers and goals are given.
pub const WORLD: &str = "world";

macro_rules! standard_messages {
    ($($type:ty => $name:literal),* $(,)?) => {$(
        impl Message for $type {
            const TYPE: &'static str = $name;
        }
    )*};
}

standard_messages! {
    Bool => "std_msgs/msg/Bool",
    ClockTime => "rosgraph_msgs/msg/Clock",
    DiagnosticArray => "diagnostic_msgs/msg/DiagnosticArray",
    Float64MultiArray => "std_msgs/msg/Float64MultiArray",
    JointState => "sensor_msgs/msg/JointState",
    Log => "rcl_interfaces/msg/Log",
    MarkerArray => "visualization_msgs/msg/MarkerArray",
    PoseStamped => "geometry_msgs/msg/PoseStamped",
    Text => "std_msgs/msg/String",
}

const NANOS_PER_SECOND: i64 = 1_000_000_000;

impl From<&Time> for Stamp {
    fn from(time: &Time) -> Self {
        Self::from_nanos(i64::from(time.sec) * NANOS_PER_SECOND + i64::from(time.nanosec))
    }
}

pub fn time_of(stamp: Stamp) -> Time {
    let nanos = stamp.nanos();
    Time {
        sec: nanos.div_euclid(NANOS_PER_SECOND) as i32,
        nanosec: nanos.rem_euclid(NANOS_PER_SECOND) as u32,
    }
}

pub fn header(stamp: Stamp, frame: &str) -> Header {
    Header { stamp: time_of(stamp), frame_id: frame.to_owned() }
}

/// The command message of a ros2_control forward controller.
pub fn command(torque: &[f64]) -> Float64MultiArray {
    Float64MultiArray { data: torque.to_vec(), ..Default::default() }
}
