//! The signals that ask a process to end.

use futures::future::select_all;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::support::{Error, Result};

/// Catches SIGINT, SIGTERM and SIGHUP. Once this exists, none of them ends the process.
pub struct Signals(Vec<Signal>);

impl Signals {
    pub fn new() -> Result<Self> {
        let kinds = [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::hangup()];
        let signals = kinds.into_iter().map(signal).collect::<Result<_, _>>();
        signals.map(Self).map_err(|error| Error::run(format!("cannot watch for Ctrl-C: {error}")))
    }

    pub async fn next(&mut self) {
        select_all(self.0.iter_mut().map(|signal| Box::pin(signal.recv()))).await;
    }
}
