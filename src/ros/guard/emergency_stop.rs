//! The topics of the emergency stop.

use crate::error::Result;
use crate::hardware::EmergencyStop;
use crate::ros::standard::Bool;
use crate::ros::{Node, Publisher, Qos, Subscription};
use crate::topics::EMERGENCY_STOP;

pub struct EmergencyStopTopics {
    latch: EmergencyStop,
    /// No one subscription suits every publisher, is reliable, and gets what was kept.
    best_effort: Subscription<Bool>,
    reliable: Subscription<Bool>,
    kept: Subscription<Bool>,
    relayed: Subscription<Bool>,
    relay: Publisher<Bool>,
    /// A press counts even if its release arrives with it.
    was_pressed: bool,
}

impl EmergencyStopTopics {
    pub fn new(node: &mut Node) -> Result<Self> {
        let relay = format!("{EMERGENCY_STOP}/relay");
        Ok(Self {
            latch: EmergencyStop::default(),
            best_effort: node.subscribe(EMERGENCY_STOP, Qos::Newest)?,
            reliable: node.subscribe(EMERGENCY_STOP, Qos::Reliable)?,
            kept: node.subscribe(EMERGENCY_STOP, Qos::Lossless)?,
            relayed: node.subscribe(&relay, Qos::Lossless)?,
            relay: node.publisher(&relay, Qos::Latched)?,
            was_pressed: false,
        })
    }

    pub fn listen(&mut self) -> Result<()> {
        let relayed = self.latch.to_relay();
        self.relayed.drain().for_each(|word| self.latch.hear_relay(word.data));
        self.kept.drain().for_each(|word| self.latch.hear_kept(word.data));
        self.was_pressed = false;
        for word in self.best_effort.drain().chain(self.reliable.drain()) {
            self.latch.hear_live(word.data);
            self.was_pressed |= word.data;
        }
        if self.latch.to_relay() == relayed {
            return Ok(());
        }
        self.relay.send(&Bool { data: !relayed })
    }

    pub fn is_pressed(&self) -> bool {
        self.was_pressed || self.latch.is_pressed()
    }
}
