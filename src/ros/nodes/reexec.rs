//! Keeps a node that was started by hand off Fast DDS's shared memory.

use std::env;
use std::os::unix::process::CommandExt;
use std::process::Command;

use mas_gp_core::support::{Error, Result};

use crate::ros::launch::without_shared_memory;

/// Restarts this process with the variables that turn shared memory off, unless they are set. rcl
/// has no other way to set this, and a running process cannot safely change its environment.
pub fn restart_without_shared_memory() -> Result<()> {
    let changes = without_shared_memory();
    if changes.is_empty() {
        return Ok(());
    }
    let mut command = Command::new(env::current_exe().map_err(Error::run)?);
    let failure = command.args(env::args_os().skip(1)).envs(changes).exec();
    Err(Error::run(format!("cannot start anew without shared memory: {failure}")))
}
