//! The guard's torque.

use crate::model::{Arm, Model};
use crate::safety::{Guard, Hold, JointStates, TorqueLimiter};
use crate::scenario::SafetySettings;
use crate::support::Result;

#[derive(Debug, Clone)]
pub struct Holder {
    pub arm: Arm,
    pub hold: Hold,
    limiter: TorqueLimiter,
    /// The torque that acts, if it is known. It may be the agent's.
    pub acting: Option<[f64; 2]>,
    /// The guard's own last torque.
    pub sent: Option<[f64; 2]>,
}

impl Holder {
    pub fn new(safety: &SafetySettings, arm: &Arm, model: &Model) -> Result<Self> {
        let (hold, limiter) = (Hold::new(safety, arm), TorqueLimiter::new(safety, model)?);
        Ok(Self { arm: arm.clone(), hold, limiter, acting: None, sent: None })
    }
}

impl Guard {
    /// With `must_begin`, the arm is held where it is now, starting from the torque that acts.
    pub(super) fn send_holding_torque(&mut self, joints: &JointStates, must_begin: bool) {
        let Some(reading) = joints.latest() else { return };
        let Holder { arm, hold, limiter, acting, .. } = &mut self.holder;
        if must_begin {
            // The zero torque of a hand-over is no measure of the arm's load.
            let load = acting.as_ref().filter(|torque| **torque != [0.0; 2]);
            hold.begin(&reading.coordinates, load.map(|torque| &torque[..]));
            acting.iter().for_each(|acting| limiter.resume_from(acting));
        }
        let dt = reading.dt.unwrap_or(joints.tick_length()).min(2.0 * joints.tick_length());
        let mut torque: [f64; 2] = hold.command(arm, &reading.coordinates, dt).into();
        limiter.limit(&mut torque, dt);
        self.shutdown.iter_mut().for_each(|shutdown| shutdown.braked += dt);
        self.send(torque);
    }

    pub(super) fn send(&mut self, torque: [f64; 2]) {
        (self.holder.acting, self.holder.sent) = (Some(torque), Some(torque));
        (self.outbox.actions.torque, self.outbox.actions.report) = (Some(torque), true);
    }
}
