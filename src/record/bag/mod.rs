//! rosbag2's format: a folder of MCAP files, and a `metadata.yaml` that lists them.

mod interface;
mod metadata;
mod reader;
mod writer;

pub use reader::{BagReader, Entry};
pub use writer::{BagWriter, TopicId};
