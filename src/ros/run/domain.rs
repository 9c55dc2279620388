//! One simulated run to a ROS domain: two would answer each other's plants.

use std::io::ErrorKind;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use crate::support::{Error, Result};

/// Keeps other runs on this machine out of the domain, however slow discovery is.
///
/// It is the name of an abstract socket, which goes with its process and, like discovery, belongs
/// to one network namespace. A run on another machine is left to the plant to notice.
pub struct DomainClaim {
    _name: Option<UnixDatagram>,
}

impl DomainClaim {
    pub fn take() -> Result<Self> {
        let domain = std::env::var("ROS_DOMAIN_ID").ok().and_then(|id| id.parse::<u32>().ok());
        let name = SocketAddr::from_abstract_name(format!("mas_gp/domain/{}", domain.unwrap_or(0)));
        match name.and_then(|name| UnixDatagram::bind_addr(&name)) {
            Err(error) if error.kind() == ErrorKind::AddrInUse => Err(in_use()),
            // Where a sandbox forbids the socket, the plant still notices.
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
