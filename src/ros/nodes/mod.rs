//! The nodes, one process each, on r2r. They move messages between DDS and the types of the other
//! folders, and hold no control or safety logic of their own.

pub mod agent;
mod clock_choice;
mod controller_manager;
pub mod coordinator;
mod diagnostics;
mod driver_stamps;
mod endpoints;
pub mod gazebo;
pub mod guard;
mod introspection;
mod joint_inbox;
pub mod leader;
pub mod markers;
mod node;
mod parameters;
pub mod plant;
mod presence;
mod priority;
pub mod recorder;
mod reexec;
mod refill;
pub mod rosout;
mod run;
mod services;
mod setup;
mod signals;
pub mod spawner;
mod standard;
pub mod supervisor;
mod teardown;
mod time;

use mas_gp_core::support::{Error, Result};

use self::endpoints::{Publisher, Qos, Subscription};
use self::joint_inbox::JointInbox;
use self::node::{LONGEST_SPIN, Node};
use self::priority::raise_priority;
pub use self::reexec::restart_without_shared_memory;
pub use self::setup::Setup;
pub use self::teardown::exit_if_stuck;
use self::time::TimeSource;
pub use super::launch::DomainClaim;

/// Runs a node, or the supervisor, on this thread.
pub fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(Error::run)?.block_on(work)
}
