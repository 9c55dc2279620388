//! What stands between an agent and a real arm, without I/O: reading joint states as drivers send
//! them, the guard, and the agent's side of the handshake with it.
//!
//! Agent and guard publish on the same command topic, and pass the arm between them with
//! `AgentState.commanding` and `GuardStatus.mode`:
//!
//! ```text
//! enable     agent: commanding (no torque yet) → guard: Watching, falls silent → agent commands
//! give back  agent: not commanding                                             → guard commands
//! recall     guard: Holding (no torque yet)    → agent: not commanding         → guard commands
//! take over  agent silent for guard_timeout    → guard: Holding                → guard commands
//! outage     guard: NoController               → agent: stopped                → guard stands by
//! ```
//!
//! An agent that was held up for nearly `guard_timeout` cannot know whether the arm is still its
//! own, so it asks before it learns, checks a limit or sends a torque again.

mod cadence;
mod controller;
mod driver_clock;
mod emergency_stop;
mod guard;
mod joint_states;
mod joint_track;
mod lease;
mod pilot;
mod silence;
#[cfg(test)]
mod tests;

pub use self::controller::{ControllerWatch, ListedController};
pub use self::emergency_stop::EmergencyStop;
pub use self::guard::{Guard, Orders, reason};
pub use self::joint_states::{JointMessage, JointStates};
pub use self::pilot::{Answer, Pilot};
use crate::agent::Notice;

/// Something to tell the user.
#[derive(Debug, Clone, PartialEq)]
pub enum Remark {
    Info(String),
    Warning(String),
}

impl From<Notice> for Remark {
    fn from(notice: Notice) -> Self {
        let kind = if notice.is_warning() { Self::Warning } else { Self::Info };
        kind(notice.to_string())
    }
}
