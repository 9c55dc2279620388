//! The topics of the emergency stop.

use mas_gp_core::safety::EmergencyStop;
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::StopWitness;
use mas_gp_core::wire::topics::EMERGENCY_STOP;

use crate::ros::nodes::standard::Bool;
use crate::ros::nodes::{Node, Publisher, Qos, Subscription};

pub struct EmergencyStopTopics {
    latch: EmergencyStop,
    /// Three subscriptions, since no one QoS matches every publisher, is reliable, and also gets
    /// the history.
    best_effort: Subscription<Bool>,
    reliable: Subscription<Bool>,
    kept: Subscription<Bool>,
    witnesses: Subscription<StopWitness>,
    relay: Publisher<StopWitness>,
    own_status: StopWitness,
    /// A press counts even if its release arrives with it.
    was_pressed: bool,
}

impl EmergencyStopTopics {
    pub fn new(node: &mut Node) -> Result<Self> {
        let relay = format!("{EMERGENCY_STOP}/relay");
        let name = node.raw.fully_qualified_name().map_err(Error::run)?;
        Ok(Self {
            latch: EmergencyStop::default(),
            best_effort: node.subscribe(EMERGENCY_STOP, Qos::Newest)?,
            reliable: node.subscribe(EMERGENCY_STOP, Qos::Reliable)?,
            kept: node.subscribe(EMERGENCY_STOP, Qos::Lossless)?,
            witnesses: node.subscribe(&relay, Qos::Lossless)?,
            relay: node.publisher(&relay, Qos::Latched)?,
            own_status: StopWitness { node: name, pressed: false },
            was_pressed: false,
        })
    }

    pub fn listen(&mut self) -> Result<()> {
        self.was_pressed = false;
        for StopWitness { node, pressed } in self.witnesses.drain() {
            self.latch.receive_witness(node, pressed);
            self.was_pressed |= pressed;
        }
        self.kept.drain().for_each(|message| self.latch.receive_kept(message.data));
        for message in self.best_effort.drain().chain(self.reliable.drain()) {
            self.latch.receive_live(message.data);
            self.was_pressed |= message.data;
        }
        if self.latch.to_relay() == self.own_status.pressed {
            return Ok(());
        }
        self.own_status.pressed = self.latch.to_relay();
        self.relay.send(&self.own_status)
    }

    pub fn is_pressed(&self) -> bool {
        self.was_pressed || self.latch.is_pressed()
    }
}
