//! What nodes send each other: the messages, the names of their topics, when they are sent, and the
//! checks on a message's age and contents.
//!
//! Bags store the messages, so their fields are frozen. Keep state in types of your own, and fill a
//! message from them when you send it.

mod checks;
mod exchange_grid;
mod guard_reason;
mod messages;
pub mod topics;

pub use self::checks::{AgeLimit, Malformed, is_plausible};
pub use self::exchange_grid::ExchangeGrid;
pub use self::messages::*;
