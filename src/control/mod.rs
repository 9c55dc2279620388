//! The control law, its certificate and triggers, and what keeps an arm safe.

pub mod certificate;
pub mod hold;
pub mod law;
pub mod limits;
pub mod observer;
mod selection;
pub mod trigger;
