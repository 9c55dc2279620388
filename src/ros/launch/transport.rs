//! The environment that keeps a process off Fast DDS's shared memory, and how far discovery goes.
//!
//! A participant that sends through shared memory blocks for up to seconds when another one dies,
//! freezes, or merely comes and goes, as every `ros2` command does. That stops an arm. UDP shares
//! no state between processes.

use std::collections::BTreeMap;
use std::path::Path;
use std::{env, fs};

use super::process::installed;

const TRANSPORTS: &str = "FASTDDS_BUILTIN_TRANSPORTS";
const RANGE: &str = "ROS_AUTOMATIC_DISCOVERY_RANGE";
const LOCALHOST_ONLY: &str = "ROS_LOCALHOST_ONLY";
/// The variable's name until Fast DDS 2, and from 3 on.
const PROFILES: [&str; 2] = ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"];
const LOOPBACK: &str = "share/mas_gp/config/ros/loopback_udp.xml";
const PREFER_UDP: &str = "share/mas_gp/config/ros/udp_only.xml";

/// The environment variables to set. Empty for another middleware, or if the user has chosen other
/// transports. Logs a warning if shared memory cannot be ruled out.
pub fn without_shared_memory() -> BTreeMap<&'static str, String> {
    let is_fast_dds = match variable("RMW_IMPLEMENTATION") {
        Some(name) => name.contains("fast"),
        None => installed("lib/librmw_fastrtps_cpp.so").is_some(),
    };
    if !is_fast_dds || variable(TRANSPORTS).is_some_and(|chosen| chosen != "UDPv4") {
        return BTreeMap::new();
    }
    let mut changes = BTreeMap::from([(TRANSPORTS, "UDPv4".to_owned())]);

    // With discovery on localhost, ROS adds shared memory regardless of the transports. So replace
    // that setting with a profile that keeps UDP on the loopback interface.
    let is_strict = variable(LOCALHOST_ONLY).is_some_and(|value| value == "1");
    let mut may_share = is_strict || variable(RANGE).is_some_and(|range| range == "LOCALHOST");
    let own_profile =
        PROFILES.into_iter().find_map(variable).filter(|file| !file.ends_with(LOOPBACK));
    if may_share && own_profile.is_none() && !Path::new("DEFAULT_FASTRTPS_PROFILES.xml").exists() {
        // The loopback profile would make static peers unreachable.
        let has_peers = !is_strict && variable("ROS_STATIC_PEERS").is_some();
        if let Some(file) = installed(if has_peers { PREFER_UDP } else { LOOPBACK }) {
            changes.extend(PROFILES.map(|name| (name, file.display().to_string())));
            if !has_peers {
                changes.extend([(RANGE, "SYSTEM_DEFAULT".into()), (LOCALHOST_ONLY, String::new())]);
                may_share = false;
            }
        }
    }

    changes.retain(|name, value| variable(name).unwrap_or_default() != *value);
    if may_share && !changes.is_empty() {
        tracing::warn!(
            "with discovery on localhost, and static peers or a profile of your own, Fast DDS uses \
             shared memory, where a `ros2` command can freeze a node; set {RANGE}=SYSTEM_DEFAULT, \
             unset {LOCALHOST_ONLY}, and use a profile like {LOOPBACK}"
        );
    }
    changes
}

/// Whether discovery may find nodes on other machines.
pub fn reaches_other_machines() -> bool {
    let has_peers = ["ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"]
        .into_iter()
        .any(|name| variable(name).is_some());
    let is_confined = variable(LOCALHOST_ONLY).is_some_and(|value| value == "1")
        || variable(RANGE).is_some_and(|range| range == "LOCALHOST" || range == "OFF")
        || PROFILES.into_iter().find_map(variable).is_some_and(|file| file.ends_with(LOOPBACK));
    // Two lines of headings, and the loopback interface.
    let is_offline = fs::read_to_string("/proc/net/dev").is_ok_and(|all| all.lines().count() == 3);
    !is_offline && (has_peers || !is_confined)
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}
