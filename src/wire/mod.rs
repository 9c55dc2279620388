//! What nodes send each other: the messages, the names of their topics, and the checks on a
//! message's age and contents.
//!
//! Bags store the messages, so their fields are frozen. Keep state in types of your own, and fill a
//! message from them when you send it.

mod checks;
mod messages;
pub mod topics;

pub use self::checks::{AgeLimit, Malformed, is_plausible};
pub use self::messages::*;
