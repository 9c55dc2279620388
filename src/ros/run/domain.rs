//! Allows one simulated run per ROS domain, since the agents of two would command both plants.

use std::io::ErrorKind;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use crate::support::{Error, Result};

/// Keeps other runs on this machine out of the domain, however slow discovery is.
///
/// It binds an abstract socket, which is freed when its process ends and, like discovery, is local
/// to a network namespace. The plant detects a run on another machine by its status.
pub struct DomainClaim {
    _name: Option<UnixDatagram>,
}

impl DomainClaim {
    pub fn take() -> Result<Self> {
        let domain = std::env::var("ROS_DOMAIN_ID").ok().and_then(|id| id.parse::<u32>().ok());
        let name = SocketAddr::from_abstract_name(format!("mas_gp/domain/{}", domain.unwrap_or(0)));
        match name.and_then(|name| UnixDatagram::bind_addr(&name)) {
            Err(error) if error.kind() == ErrorKind::AddrInUse => Err(in_use()),
            // If a sandbox forbids the socket, the plant still detects another run by its status.
            socket => Ok(Self { _name: socket.ok() }),
        }
    }
}

pub fn in_use() -> Error {
    Error::run(
        "another simulated run is using this ROS domain; end it, or give this one another \
         ROS_DOMAIN_ID",
    )
}
