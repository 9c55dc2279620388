//! The guard's torque.

use std::sync::Arc;

use crate::config::{Config, Velocity};
use crate::control::StateEstimator;
use crate::learning::TorqueHistory;
use crate::model::{Arm, JointVector};
use crate::safety::joint_states::Reading;
use crate::safety::{Guard, Hold, JointStates, TorqueLimiter};
use crate::wire::{AgentState, Mode, Stamp};

#[derive(Debug, Clone)]
pub struct Holder {
    pub arm: Arc<Arm>,
    pub hold: Hold,
    limiter: TorqueLimiter,
    /// The torque that acts, if it is known. It may be the agent's.
    pub acting: Option<JointVector>,
    /// The agent's last torque before it began to brake.
    moving: Option<(Stamp, JointVector)>,
    /// What a timeout controller has said to carry the arm, since the last torque of agent or guard.
    pub reported: Option<JointVector>,
    /// The guard's own last torque.
    pub sent: Option<JointVector>,
    /// With `control.velocity: estimated`. It also runs while the agent commands the arm, so that a
    /// takeover starts from a settled velocity.
    estimator: Option<StateEstimator>,
    history: TorqueHistory,
    /// In s: the scenario's, until the agent has measured it.
    command_delay: f64,
}

impl Holder {
    /// About how many s an agent takes to brake its arm.
    const BRAKING: f64 = 0.2;

    pub fn new(config: &Config, arm: &Arc<Arm>) -> Self {
        let (control, joints) = (&config.control, arm.joints.len());
        Self {
            arm: Arc::clone(arm),
            hold: Hold::new(&config.safety, arm),
            limiter: TorqueLimiter::of_arm(arm),
            acting: None,
            moving: None,
            reported: None,
            sent: None,
            estimator: (control.velocity == Velocity::Estimated)
                .then(|| StateEstimator::new(control, joints)),
            history: TorqueHistory::for_config(config),
            command_delay: config.command_delay,
        }
    }

    /// Notes the torque of an agent that commands the arm.
    pub fn follow_agent(&mut self, state: &AgentState) {
        if let Some(torque) = self.arm.torque_in(&state.command) {
            self.note(state.stamp, torque);
            if matches!(state.mode, Mode::Blending | Mode::Tracking) {
                self.moving = Some((state.stamp, torque));
            }
        }
        if (0.0..=TorqueHistory::LONGEST_DELAY).contains(&state.command_delay) {
            self.command_delay = state.command_delay;
        }
    }

    /// Call this with every reading. Gives the mean torque since the last one, if that is known.
    pub fn observe(&mut self, reading: &Reading) -> Option<JointVector> {
        if self.acting.is_none() || reading.dt.is_none() {
            self.history.clear();
        }
        let (dt, mut torque) =
            (reading.dt.unwrap_or(0.0), JointVector::zeros(self.arm.joints.len()));
        let is_known = self.history.mean_acting(reading.stamp, dt, self.command_delay, &mut torque);
        if let Some(estimator) = &mut self.estimator {
            let expected = is_known.then(|| estimator.expect(&self.arm.dynamics, &torque, dt));
            estimator.update(&reading.coordinates, dt, expected);
        }
        is_known.then_some(torque)
    }

    /// Limits a torque that follows the acting one by `dt` s.
    pub fn limited(&mut self, mut torque: JointVector, dt: f64) -> JointVector {
        if let Some(acting) = &self.acting {
            self.limiter.resume_from(acting);
        }
        self.limiter.limit(&mut torque, dt);
        torque
    }

    fn note(&mut self, stamp: Stamp, torque: JointVector) {
        self.acting = Some(torque);
        self.reported = None;
        self.history.push(stamp, &torque);
    }
}

impl Guard {
    /// With `must_begin`, the arm is held where it is now, starting from the torque that acts.
    pub(super) fn send_holding_torque(&mut self, joints: &JointStates, must_begin: bool) {
        let Some(reading) = joints.latest() else { return };
        let is_asked = self.shutdown.is_some() || self.is_emergency;
        let Holder { arm, hold, acting, moving, reported, estimator, .. } = &mut self.holder;
        let mut coordinates = reading.coordinates;
        if let Some(estimator) = estimator.as_ref().filter(|estimator| estimator.has_started()) {
            JointVector::join(&estimator.position, &estimator.velocity, &mut coordinates);
        }
        if must_begin {
            // The zero torque of a hand-over is no measure of the arm's load.
            let is_load = |torque: &JointVector| torque.amax() > 0.0;
            *acting = reported.filter(is_load).or(*acting);
            let load = match moving.take() {
                // An agent that was asked first is braking. Taken for load, that would throw the arm back.
                Some((then, torque)) if is_asked && reading.stamp.since(then) < Holder::BRAKING => {
                    Some(torque)
                }
                _ => acting.filter(is_load),
            };
            hold.begin(&coordinates, load);
        }
        let dt = reading.dt.unwrap_or(joints.tick_length()).min(2.0 * joints.tick_length());
        let torque = hold.command(arm, &coordinates, dt);
        let torque = self.holder.limited(torque, dt);
        if let Some(shutdown) = &mut self.shutdown {
            shutdown.braked += dt;
        }
        self.send(reading.stamp, torque);
    }

    /// `stamp` is that of the joint state that it answers.
    pub(super) fn send(&mut self, stamp: Stamp, torque: JointVector) {
        self.holder.note(stamp, torque);
        self.holder.sent = Some(torque);
        self.outbox.actions.torque = Some(torque);
    }
}
