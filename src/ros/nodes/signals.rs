//! The signals that ask a process to end.

use futures::future::select_all;
use mas_gp_core::support::{Error, Result};
use rustix::process::Signal;
use tokio::signal::unix::{self, SignalKind};

/// Who asks a process to end. Only the operator may let go of an arm that is not secured.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EndRequest {
    /// SIGINT, which Ctrl-C sends. `up` and the launch file never send it on their own account.
    Operator,
    /// Any other, as from a timeout, a service manager, a closed terminal or a parent's death.
    Program,
}

impl EndRequest {
    /// The signal that passes this request on.
    pub fn signal(self) -> Signal {
        match self {
            Self::Operator => Signal::INT,
            Self::Program => Signal::TERM,
        }
    }
}

/// Catches the signals of every [`EndRequest`]. Once this exists, none of them ends the process.
pub struct Signals(Vec<unix::Signal>);

impl Signals {
    const CAUGHT: [Signal; 4] = [Signal::INT, Signal::TERM, Signal::HUP, Signal::QUIT];

    pub fn new() -> Result<Self> {
        Self::CAUGHT.into_iter().map(catch).collect::<Result<_>>().map(Self)
    }

    pub async fn next(&mut self) -> EndRequest {
        let (_, index, _) = select_all(self.0.iter_mut().map(|each| Box::pin(each.recv()))).await;
        match Self::CAUGHT[index] {
            Signal::INT => EndRequest::Operator,
            _ => EndRequest::Program,
        }
    }
}

/// Keeps this process running on Ctrl-Z. Under `ros2 launch` that would suspend agent and guard
/// together, and leave the arm with its last torque.
pub fn ignore_ctrl_z() -> Result<()> {
    // Tokio never removes a handler.
    catch(Signal::TSTP).map(drop)
}

fn catch(signal: Signal) -> Result<unix::Signal> {
    unix::signal(SignalKind::from_raw(signal.as_raw()))
        .map_err(|error| Error::run(format!("cannot watch for signals: {error}")))
}
