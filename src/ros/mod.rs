//! Running over ROS 2: which processes make up a run, and the nodes that they are.

pub mod launch;
#[cfg(feature = "ros")]
pub mod nodes;
