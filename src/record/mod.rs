//! What a run leaves behind: its ticks as frames, their summary, and the bag that stores them.

mod assembler;
mod bag;
pub mod dataset;
mod frame;
mod incidents;
mod metrics;
mod recorder;
mod recording;
mod reorder;
mod second_half;

pub use assembler::Assembler;
pub use bag::{BagWriter, TopicId};
pub use frame::Frame;
#[cfg(feature = "ros")]
pub use incidents::bound_advice;
pub use metrics::{Metrics, Summary};
pub use recorder::FrameRecorder;
pub use recording::{Recording, Shape};
pub use reorder::Piece;
