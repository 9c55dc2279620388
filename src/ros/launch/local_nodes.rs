//! The nodes on this machine that are in this ROS domain, found without waiting for discovery.
//!
//! Each binds an abstract socket whose name describes it. The name stays while its process is
//! frozen, is freed however that ends and, like discovery, is local to a network namespace.

use std::io::{self, ErrorKind};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use clap::ValueEnum;
use mas_gp_core::support::{Error, Result};

use super::Backend;

/// A node of some run.
#[derive(Debug, Clone, PartialEq)]
pub struct FoundNode {
    pub backend: Backend,
    /// On this machine, its name in a plan, such as `guard1`.
    pub name: String,
    pub process: Option<u32>,
}

impl FoundNode {
    /// Why a simulation may not run beside this node.
    pub fn refusal(&self) -> Error {
        if self.backend == Backend::Sim {
            return domain_in_use();
        }
        Error::run(format!(
            "will not simulate beside the guarded arms of another run: its {self} is in this ROS \
             domain; end that run, or give this one another ROS_DOMAIN_ID"
        ))
    }
}

impl std::fmt::Display for FoundNode {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.name)?;
        self.process.map_or(Ok(()), |process| write!(formatter, " (process {process})"))
    }
}

/// Keeps other simulators on this machine out of the domain, however slow discovery is: the agents
/// of two would command both. The plant detects a run on another machine by its status.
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

pub fn domain_in_use() -> Error {
    Error::run(
        "another simulated run is using this ROS domain; end it, or give this one another \
         ROS_DOMAIN_ID",
    )
}

/// Binds the name of this ROS domain, followed by `suffix`.
fn bind_domain(suffix: &str) -> io::Result<UnixDatagram> {
    UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(domain_name() + suffix)?)
}

fn domain_name() -> String {
    let domain = std::env::var("ROS_DOMAIN_ID").ok().and_then(|id| id.parse::<u32>().ok());
    format!("mas_gp/domain/{}", domain.unwrap_or(0))
}

/// Lists this process for as long as the socket lives. `None` if a sandbox forbids that.
pub fn register_local_node(backend: Backend, name: &str) -> Option<UnixDatagram> {
    bind_domain(&format!("/{backend}/{}/{}", name.replace(' ', ""), std::process::id())).ok()
}

/// A node that is `wanted`; a guard, if there is such a one.
pub fn find_local_node(wanted: impl Fn(&FoundNode) -> bool) -> Option<FoundNode> {
    let sockets = std::fs::read("/proc/net/unix").ok()?;
    let nodes = listed(&String::from_utf8_lossy(&sockets), &domain_name());
    nodes.into_iter().filter(wanted).min_by_key(|node| !node.name.starts_with("guard"))
}

fn listed(sockets: &str, domain: &str) -> Vec<FoundNode> {
    let prefix = format!(" @{domain}/");
    let node = |line: &str| {
        let mut parts = line.split_once(&prefix)?.1.split('/');
        Some(FoundNode {
            backend: Backend::from_str(parts.next()?, false).ok()?,
            name: parts.next()?.to_owned(),
            process: parts.next()?.parse().ok(),
        })
    };
    sockets.lines().filter_map(node).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_nodes_of_one_domain_are_listed() {
        let names = ["1", "1/hardware/guard2/77", "12/hardware/guard1/78", "1/other/x/1", "1/sim"];
        let line = |name| format!("0: 00000002 0 0 0002 01 4711 @mas_gp/domain/{name}\n");
        let nodes = listed(&names.map(line).concat(), "mas_gp/domain/1");
        let name = "guard2".to_owned();
        assert_eq!(nodes, [FoundNode { backend: Backend::Hardware, name, process: Some(77) }]);
    }
}
