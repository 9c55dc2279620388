//! Keeps a node off Fast DDS's shared memory.
//!
//! A process that is killed or frozen leaves its shared-memory port in a state that can block
//! whoever publishes to it for seconds: the guard and the driver, just when they are needed. Once
//! woken or restarted, it may never hear them again. UDP shares no state between processes.

use std::env;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use crate::error::{Error, Result};
use crate::scenario::files::install_prefixes;

const TRANSPORTS: &str = "FASTDDS_BUILTIN_TRANSPORTS";
/// The variable's name until Fast DDS 2, and from 3 on.
const PROFILES: [&str; 2] = ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"];
const PROFILE: &str = "share/mas_gp/config/ros/udp_only.xml";

/// Starts this process anew with the environment for that, unless a transport is chosen already.
/// The environment is all that rcl offers for it, and a running process cannot safely change its own.
pub fn restart_with_udp_only() -> Result<()> {
    if env::var_os(TRANSPORTS).is_some() {
        return Ok(());
    }
    let mut command = Command::new(env::current_exe().map_err(Error::run)?);
    command.args(env::args_os().skip(1)).env(TRANSPORTS, "UDPv4");

    // For this range ROS adds shared memory whatever the variable says. It takes a profile then.
    if env::var("ROS_AUTOMATIC_DISCOVERY_RANGE").is_ok_and(|range| range == "LOCALHOST") {
        let has_own_profile = PROFILES.iter().any(|name| env::var_os(name).is_some())
            || Path::new("DEFAULT_FASTRTPS_PROFILES.xml").exists();
        let mut installed = install_prefixes().into_iter().map(|prefix| prefix.join(PROFILE));
        match installed.find(|file| file.is_file()).filter(|_| !has_own_profile) {
            Some(file) => _ = command.envs(PROFILES.map(|name| (name, &file))),
            None => tracing::warn!(
                "Fast DDS may use shared memory, where a node that dies can stall the others; \
                 give it a profile like {PROFILE}, and set {TRANSPORTS}=UDPv4"
            ),
        }
    }
    Err(Error::run(format!("cannot start anew with {TRANSPORTS} set: {}", command.exec())))
}
