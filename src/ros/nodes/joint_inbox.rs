//! Waits for an arm's joint states.

use std::time::{Duration, Instant};

use mas_gp_core::wire::Stamp;

use super::standard::{JointState, stamp_from};
use super::{Node, Subscription};

/// A node must answer the newest joint state, but a spin takes only the oldest. A second spin, to
/// look for more, would delay every torque. So it looks only if the stamps have not kept pace with
/// the clock since it last did.
pub struct JointInbox {
    pub subscription: Subscription<JointState>,
    /// The length of a tick, in s.
    period: f64,
    /// When it last looked, and the newest stamp then.
    caught_up: Option<(Instant, Stamp)>,
}

impl JointInbox {
    pub fn new(subscription: Subscription<JointState>, period: f64) -> Self {
        Self { subscription, period, caught_up: None }
    }

    /// Waits for a message on any topic. Read all joint states from the subscription after it.
    pub async fn wait(&mut self, node: &mut Node, timeout: Duration) {
        node.spin(timeout).await;
        if self.newest().is_some_and(|stamp| !self.keeps_pace(stamp)) {
            node.catch_up().await;
            self.caught_up = self.newest().map(|stamp| (Instant::now(), stamp));
        }
    }

    fn newest(&self) -> Option<Stamp> {
        self.subscription.peek().map(|time| stamp_from(&time))
    }

    fn keeps_pace(&self, stamp: Stamp) -> bool {
        self.caught_up.is_some_and(|(then, stamp_then)| {
            (then.elapsed().as_secs_f64() - stamp.since(stamp_then)).abs() < self.period / 2.0
        })
    }
}
