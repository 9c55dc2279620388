//! An arm's modes, and what drives it outside the formation.
//!
//! ```text
//!            enable            delay known            arrived
//! Disarmed ─────────▶ Probing ────────────▶ Blending ─────────▶ Tracking
//!                                              ▲                    │
//!                                  leader back └───── Holding ◀─────┘ leader lost
//! ```
//!
//! From any mode, a broken limit leads to Stopped and `disable` to Disarmed. Both bring the arm to
//! rest, leave it to its guard, and end only with `enable`. A simulated arm starts in Tracking.

use nalgebra::Vector2;

use super::Deployment;
use super::blend::{Blend, Motion};
use super::delay_probe::{DelayProbe, Finding};
use super::notice::{Notice, Notices, Refusal};
use crate::learning::TorqueHistory;
use crate::model::{Arm, Model};
use crate::safety::{Hold, MotionLimits};
use crate::scenario::{SafetySettings, Settings};
use crate::wire::{AgentState, Mode, StopCause};

/// What the supervisor needs to know of a tick, beyond the agent's state.
pub struct Situation<'a> {
    pub dt: f64,
    /// Where the tip should be, once the leader was heard.
    pub reference: Option<Motion>,
    pub leader_is_live: bool,
    pub leader_is_lost: bool,
    pub leader_has_jumped: bool,
    pub labels_are_hopeless: bool,
    pub history: &'a TorqueHistory,
}

/// Sets the mode of an [`AgentState`], and its command in every mode but Tracking.
pub struct ModeMachine {
    arm: Arm,
    safety: SafetySettings,
    limits: MotionLimits,
    hold: Hold,
    /// A real arm's.
    probe: Option<DelayProbe>,
    assumed_delay: f64,
    blend: Blend,
    /// The blend's present point.
    setpoint: Motion,
    /// A simulated arm has no guard to be left to.
    is_guarded: bool,
}

impl ModeMachine {
    /// Faster than this (rad/s), an arm is not at rest, and the probe cannot start.
    const AT_REST: f64 = 0.3;
    /// A blend takes at most this share of the joints' speed limit, and at most this many rad/s.
    const BLEND_SPEED_SHARE: f64 = 0.5;
    const BLEND_SPEED: f64 = 2.0;

    pub fn new(settings: &Settings, arm: &Arm, deployment: Deployment) -> Self {
        let is_real = deployment == Deployment::Real;
        Self {
            arm: arm.clone(),
            safety: settings.safety.clone(),
            limits: MotionLimits::new(&settings.safety, arm),
            hold: Hold::new(&settings.safety, arm),
            probe: is_real.then(DelayProbe::new),
            assumed_delay: settings.plant.command_delay,
            blend: Blend::default(),
            setpoint: Motion::default(),
            is_guarded: is_real,
        }
    }

    pub fn refusal(&self, state: &AgentState, reference: &Motion) -> Option<Refusal> {
        let (position, velocity) = Arm::split(&state.coordinates);
        if velocity.amax() > Self::AT_REST {
            return Some(Refusal::Moving);
        }
        self.arm.inverse(reference.position, position).is_none().then_some(Refusal::OutOfReach)
    }

    pub fn enable(&mut self, state: &mut AgentState, acting_torque: &[f64]) {
        state.stop_cause = StopCause::NotStopped;
        if self.safety.dry_run {
            state.mode = Mode::Tracking;
            return;
        }
        if !state.commanding {
            self.hold.begin(&state.coordinates, Some(acting_torque));
        }
        self.probe.iter_mut().for_each(DelayProbe::begin);
        (state.mode, state.commanding) = (Mode::Probing, true);
    }

    /// Enters Disarmed, Holding or Stopped, which all hold the arm.
    pub fn hold_in(&mut self, mode: Mode, state: &mut AgentState) {
        if matches!(state.mode, Mode::Blending | Mode::Tracking) {
            self.hold.begin(&state.coordinates, None);
        }
        state.mode = mode;
    }

    /// Makes this tick's transition. An error is the cause for which the arm must stop.
    pub fn review(
        &mut self,
        state: &mut AgentState,
        situation: &Situation,
        notices: &mut Notices,
    ) -> Result<(), StopCause> {
        if matches!(state.mode, Mode::Disarmed | Mode::Stopped) {
            state.commanding &= !(self.is_guarded && self.hold.at_rest());
            return Ok(());
        }
        if self.safety.dry_run {
            return Ok(());
        }
        match self.limits.violated(&self.arm, &state.coordinates) {
            // Joint-space control has no singularity, and is how a parked arm gets out of one.
            Some(StopCause::Singularity) if state.mode != Mode::Tracking => {}
            Some(cause) => return Err(cause),
            None => {}
        }

        match (state.mode, situation.reference) {
            (Mode::Probing, _) => self.probe(state, situation, notices),
            (Mode::Holding, Some(reference)) if situation.leader_is_live => {
                if self.hold.at_rest() {
                    notices.push(Notice::Resuming);
                    self.begin_blend(state, &reference)?;
                }
                Ok(())
            }
            (Mode::Blending | Mode::Tracking, Some(reference)) => {
                self.follow(state, situation, &reference, notices)
            }
            _ => Ok(()),
        }
    }

    fn probe(
        &mut self,
        state: &mut AgentState,
        situation: &Situation,
        notices: &mut Notices,
    ) -> Result<(), StopCause> {
        let (_, velocity) = Arm::split(&state.coordinates);
        let finding = match &mut self.probe {
            Some(probe) => probe.observe(situation.history, state.stamp, velocity, situation.dt),
            None => Some(Finding::Delay(self.assumed_delay)),
        };
        match finding {
            None => Ok(()),
            Some(Finding::Unclear) => {
                notices.push(Notice::DelayUnclear);
                Err(StopCause::CommandDelay)
            }
            Some(Finding::Delay(measured)) => {
                notices.push(Notice::DelayMeasured { measured, assumed: self.assumed_delay });
                state.command_delay = measured;
                if measured > self.safety.max_command_delay {
                    return Err(StopCause::CommandDelay);
                }
                if let Some(reference) = situation.reference.filter(|_| situation.leader_is_live) {
                    return self.begin_blend(state, &reference);
                }
                notices.push(Notice::CutOff);
                self.hold_in(Mode::Holding, state);
                Ok(())
            }
        }
    }

    fn begin_blend(&mut self, state: &mut AgentState, reference: &Motion) -> Result<(), StopCause> {
        let (position, _) = Arm::split(&state.coordinates);
        let speed_limits = self.arm.limits().map(|joint| joint.velocity);
        let speed = (speed_limits.into_iter().chain([self.safety.max_joint_speed]).flatten())
            .fold(Self::BLEND_SPEED, |speed, limit| speed.min(Self::BLEND_SPEED_SHARE * limit));
        self.blend = Blend::new(&self.arm, position, reference, self.safety.blend_time, speed)
            .ok_or(StopCause::TrackingError)?;
        self.setpoint = Motion { position, ..Motion::default() };
        state.mode = Mode::Blending;
        Ok(())
    }

    fn follow(
        &mut self,
        state: &mut AgentState,
        situation: &Situation,
        reference: &Motion,
        notices: &mut Notices,
    ) -> Result<(), StopCause> {
        if situation.labels_are_hopeless {
            return Err(StopCause::ImplausibleLabels);
        }
        if situation.leader_is_lost || situation.leader_has_jumped {
            notices.push(if situation.leader_is_lost {
                Notice::CutOff
            } else {
                Notice::LeaderJumped
            });
            self.hold_in(Mode::Holding, state);
            return Ok(());
        }
        let mut wanted = reference.position;
        if state.mode == Mode::Blending {
            self.setpoint = (self.blend.advance(&self.arm, reference, situation.dt))
                .ok_or(StopCause::TrackingError)?;
            wanted = self.arm.tip(self.setpoint.position);
            if self.blend.is_done() {
                notices.push(Notice::Tracking);
                state.mode = Mode::Tracking;
            }
        }
        let tip = Vector2::from_column_slice(&state.state[..2]);
        if (tip - wanted).norm() > self.safety.max_tracking_error {
            return Err(StopCause::TrackingError);
        }
        Ok(())
    }

    /// Sets the command outside Tracking.
    pub fn command(&mut self, state: &mut AgentState, model: &mut Model, dt: f64) {
        let (position, velocity) = Arm::split(&state.coordinates);
        let torque = if state.mode == Mode::Blending {
            let (wanted, bandwidth) = (&self.setpoint, self.safety.hold_bandwidth);
            let acceleration = wanted.acceleration
                + 2.0 * bandwidth * (wanted.velocity - velocity)
                + bandwidth.powi(2) * (wanted.position - position);
            self.arm.mass(position) * acceleration + self.arm.bias(position, velocity)
                - torque_of_estimate(state, model)
        } else {
            let mut torque = Vector2::zeros();
            self.hold.command(&self.arm, &state.coordinates, dt, torque.as_mut_slice());
            if let (Mode::Probing, Some(probe)) = (state.mode, &mut self.probe) {
                torque += self.arm.mass(position) * probe.dither(dt);
            }
            torque
        };
        state.command.copy_from_slice(torque.as_slice());
    }
}

/// `g⁻¹ (f̂ + d̂)`, which a blend cancels. A hold has an integrator in its place.
fn torque_of_estimate(state: &AgentState, model: &mut Model) -> Vector2<f64> {
    let mut torque_for = |acceleration: Vector2<f64>| {
        let mut torque = Vector2::zeros();
        model.input_for(&state.coordinates, acceleration.as_slice(), torque.as_mut_slice());
        torque
    };
    let estimate = Vector2::from_fn(|row, _| state.estimate[row] + state.disturbance[row]);
    torque_for(estimate) - torque_for(Vector2::zeros())
}
