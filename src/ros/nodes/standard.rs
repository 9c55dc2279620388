//! ROS's standard messages. r2r declares their fields in wire order, so serde encodes them too.

use mas_gp_core::wire::Stamp;
use r2r::builtin_interfaces::msg::Time;
pub use r2r::diagnostic_msgs::msg::DiagnosticArray;
pub use r2r::geometry_msgs::msg::PoseStamped;
pub use r2r::rcl_interfaces::msg::Log;
pub use r2r::rosgraph_msgs::msg::Clock as ClockTime;
pub use r2r::sensor_msgs::msg::JointState;
use r2r::std_msgs::msg::MultiArrayDimension;
pub use r2r::std_msgs::msg::{Bool, Float64MultiArray, Header, String as Text};
pub use r2r::visualization_msgs::msg::MarkerArray;

use crate::lab::record::Message;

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

pub fn stamp_from(time: &Time) -> Stamp {
    // A driver may send more than a second in `nanosec`.
    Stamp::from_nanos(Stamp { sec: time.sec, nanosec: time.nanosec }.nanos())
}

pub fn time_of(Stamp { sec, nanosec }: Stamp) -> Time {
    Time { sec, nanosec }
}

pub fn header(stamp: Stamp, frame: &str) -> Header {
    Header { stamp: time_of(stamp), frame_id: frame.to_owned() }
}

/// A command after which our timeout controller does not hold the arm. Others ignore its label.
pub fn release(zeros: &[f64]) -> Float64MultiArray {
    let (mut message, size) = (Float64MultiArray::default(), zeros.len() as u32);
    message.layout.dim.push(MultiArrayDimension { label: "release".into(), size, stride: size });
    message.data.extend(zeros);
    message
}
