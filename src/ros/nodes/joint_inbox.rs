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

    /// Waits for a message on any topic, and gives the joint states that have come, oldest first.
    pub async fn wait(&mut self, node: &mut Node, timeout: Duration) -> Vec<JointState> {
        let newest = |all: &[JointState]| all.last().map(|it| stamp_from(&it.header.stamp));
        node.spin(timeout).await;
        let mut messages = Vec::from_iter(self.subscription.drain());
        if newest(&messages).is_some_and(|stamp| !self.keeps_pace(stamp)) {
            node.catch_up().await;
            messages.extend(self.subscription.drain());
            self.caught_up = newest(&messages).map(|stamp| (Instant::now(), stamp));
        }
        messages
    }

    fn keeps_pace(&self, stamp: Stamp) -> bool {
        self.caught_up.is_some_and(|(then, stamp_then)| {
            (then.elapsed().as_secs_f64() - stamp.since(stamp_then)).abs() < self.period / 2.0
        })
    }
}
