//! Allows one simulator per ROS domain, since the agents of two would command both.

use std::io::ErrorKind;
use std::os::unix::net::UnixDatagram;

use mas_gp_core::support::Result;

use crate::ros::launch::{Backend, bind_domain, domain_in_use, find_local_node};

/// Keeps other simulators on this machine out of the domain, however slow discovery is.
///
/// The plant detects a run on another machine by its status.
pub struct DomainClaim {
    _name: Option<UnixDatagram>,
}

impl DomainClaim {
    /// Fails if this machine has another simulator in the domain, or a real arm's node.
    pub fn take() -> Result<Self> {
        if let Some(real) = find_local_node(|node| node.backend == Backend::Hardware) {
            return Err(real.refusal());
        }
        match bind_domain("") {
            Err(error) if error.kind() == ErrorKind::AddrInUse => Err(domain_in_use()),
            // If a sandbox forbids the socket, the plant still detects another run by its status.
            socket => Ok(Self { _name: socket.ok() }),
        }
    }
}
