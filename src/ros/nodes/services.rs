//! Calls services, and serves requests without delaying the control loop.
//!
//! Fast DDS blocks a response for 0.1 s, and then drops it, if it has yet to discover the caller.
//! Every `ros2` command is a new caller, and r2r cannot spin the service's node meanwhile. Each
//! service also slows every spin of its node. So they are kept on a hidden node, which a thread of
//! its own spins.

use std::sync::mpsc::{self, TryRecvError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use futures::FutureExt;
use r2r::{Client, ServiceRequest, WrappedServiceTypeSupport};

use super::{LONGEST_SPIN, Node};

/// How often a response is tried. A failed attempt blocks for 0.1 s.
const ATTEMPTS: usize = 50;

/// Spins a node until it is dropped.
pub struct Spinner(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Spinner {
    pub fn new(mut node: r2r::Node) -> Self {
        let (alive, ended) = mpsc::channel();
        let thread = thread::spawn(move || {
            while ended.try_recv() == Err(TryRecvError::Empty) {
                node.spin_once(LONGEST_SPIN);
            }
        });
        Self(Some((alive, thread)))
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        if let Some((alive, thread)) = self.0.take() {
            drop(alive);
            thread.join().ok();
        }
    }
}

/// Responds from another thread, once DDS has discovered the caller. It ignores one that has left.
pub fn respond<S>(request: ServiceRequest<S>, response: S::Response)
where
    S: WrappedServiceTypeSupport<Response: Send> + 'static,
{
    let times_out = move || {
        matches!(request.clone().respond(response.clone()), Err(r2r::Error::RCL_RET_TIMEOUT))
    };
    tokio::task::spawn_blocking(move || (0..ATTEMPTS).all(|_| times_out()));
}

/// Waits for a server, and then for its response. Either may never come, so give it a timeout.
pub async fn ask<S>(client: &Client<S>, request: S::Request) -> r2r::Result<S::Response>
where
    S: WrappedServiceTypeSupport + 'static,
{
    r2r::Node::is_available(client)?.await?;
    client.request(&request)?.await
}

/// Spins the node while a call runs. `None` if it fails or takes too long, or once `gives_up` says so.
pub async fn spin_for<T>(
    node: &mut Node,
    call: impl Future<Output = r2r::Result<T>>,
    timeout: Duration,
    gives_up: fn(&mut Node) -> bool,
) -> Option<T> {
    let (mut call, began) = (std::pin::pin!(call), Instant::now());
    while began.elapsed() < timeout && !gives_up(node) {
        if let Some(outcome) = call.as_mut().now_or_never() {
            return outcome.ok();
        }
        node.spin(Duration::from_millis(5)).await;
    }
    None
}
