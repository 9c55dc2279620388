//! Writes and reads the record of a run: its ticks as frames, their summary, the bag that stores
//! them, and each agent's data set and model.

mod assembler;
mod bag;
mod bound_validity;
mod cuts;
pub mod dataset;
mod frame;
mod frame_recorder;
mod gauge;
mod incidents;
pub mod joint_log;
mod learning_files;
mod message;
mod metrics;
pub mod model_file;
mod recording;
mod reorder;
mod sample_source;
mod scan;
mod second_half;
mod undeclared;

pub use self::assembler::Assembler;
pub use self::bag::{BagWriter, TopicId};
pub use self::bound_validity::BoundValidity;
pub use self::cuts::{CutFinder, Cuts};
pub use self::frame::Frame;
pub use self::frame_recorder::FrameRecorder;
pub use self::gauge::{Gauge, PlaceError};
pub use self::incidents::bound_advice;
pub use self::learning_files::LearningFiles;
pub use self::message::{Message, OwnMessage};
pub use self::metrics::{Metrics, Summary};
pub use self::recording::{Recording, RunShape};
pub use self::reorder::RunMessage;
pub use self::sample_source::SampleSource;
pub use self::undeclared::{Undeclared, UndeclaredDelay, true_arm};
