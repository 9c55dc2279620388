//! rosbag2's format: a folder of MCAP or SQLite files, and a `metadata.yaml` that lists them.

mod entry;
mod files;
mod joint_state;
mod mcap_file;
mod message_type;
mod metadata;
mod raw;
mod reader;
mod sqlite_file;
mod writer;

pub use entry::BagEntry;
pub use joint_state::RecordedJointState;
pub use reader::BagReader;
pub use writer::{BagWriter, TopicId};
