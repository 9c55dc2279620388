//! What keeps an arm safe, without I/O: the limits on torque and motion, holding an arm still,
//! reading joint states as drivers send them, noticing an arm that does not obey or a machine that is
//! too slow, the emergency stop, the [`Guard`] that holds the arm whenever its agent does not, the
//! handshake by which the two pass it back and forth, and the [`CommandTimeout`] that outlives both.

mod controller_monitor;
mod emergency_stop;
mod fault;
mod guard;
mod handshake;
mod hold;
pub mod joint_states;
mod limits;
mod motion_monitor;
mod outbox;
mod overload;
mod pose;
mod stopping;
mod timeout;
mod watchdog;

pub use self::controller_monitor::{
    ControllerMonitor, ControllerNeeds, EFFORT, EXTERNAL_EFFORT, ListedController,
    TIMEOUT_CONTROLLER,
};
pub use self::emergency_stop::EmergencyStop;
pub use self::guard::Guard;
pub use self::handshake::{Armable, EnableResult, Handshake, Refusal};
pub use self::hold::Hold;
pub use self::joint_states::{JointMessage, JointStates};
pub use self::limits::{MotionLimits, TorqueLimiter};
pub use self::outbox::{Actions, LogEntry};
pub use self::overload::{LoadVerdict, OVERLOAD_ADVICE, OverloadMonitor};
pub use self::pose::PoseConflict;
pub use self::stopping::StoppingDistance;
pub use self::timeout::{ArmCommand, CommandTimeout, TimeoutConfig};
