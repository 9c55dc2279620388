//! An arm's modes, and the transitions between them.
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

use std::sync::Arc;

use super::blend::Blend;
use super::delay_probe::{DelayProbe, ProbeResult};
use super::leader_view::LeaderView;
use crate::config::{Config, SafetySettings};
use crate::learning::TorqueHistory;
use crate::model::{Arm, JointVector, Motion, OperatingPoint, TaskSpace};
use crate::notice::{Notice, Notices};
use crate::safety::{Hold, MotionLimits, Refusal};
use crate::wire::{Mode, StopCause};

#[expect(clippy::large_enum_variant, reason = "boxing the blend would allocate in a tick")]
pub enum AgentMode {
    Disarmed,
    Probing,
    Blending(Blend),
    Tracking,
    Holding,
    Stopped(StopCause),
}

impl AgentMode {
    pub fn is_armed(&self) -> bool {
        !matches!(self, Self::Disarmed | Self::Stopped(_))
    }

    /// In all other modes the arm is held still.
    pub fn is_moving(&self) -> bool {
        matches!(self, Self::Blending(_) | Self::Tracking)
    }

    pub fn on_wire(&self) -> (Mode, StopCause) {
        let mode = match *self {
            Self::Disarmed => Mode::Disarmed,
            Self::Probing => Mode::Probing,
            Self::Blending(_) => Mode::Blending,
            Self::Tracking => Mode::Tracking,
            Self::Holding => Mode::Holding,
            Self::Stopped(cause) => return (Mode::Stopped, cause),
        };
        (mode, StopCause::NotStopped)
    }
}

pub struct ModeState {
    pub mode: AgentMode,
    /// Whether the agent sends torques. Once disarmed or stopped, it does until the arm is at rest.
    pub is_commanding: bool,
    /// In s: the scenario's, until the probe has measured it.
    pub command_delay: f64,
}

/// What a transition changes, and what it depends on.
pub struct TickContext<'a> {
    pub state: &'a mut ModeState,
    pub notices: &'a mut Notices,
    pub at: &'a OperatingPoint,
    pub dt: f64,
    /// Where the outputs should be, once the leader was heard.
    pub reference: Option<Motion>,
    pub leader: &'a LeaderView,
    pub leader_has_jumped: bool,
    pub commands: &'a TorqueHistory,
    pub are_labels_implausible: bool,
}

pub struct ModeMachine {
    arm: Arc<Arm>,
    safety: SafetySettings,
    limits: MotionLimits,
    /// It is not restarted between two modes that hold the arm, or the arm would sag.
    pub hold: Hold,
    /// Only a real arm has one. It is kept here because making one allocates.
    probe: Option<DelayProbe>,
    assumed_delay: f64,
    /// Whether the last probe found no delay.
    pub was_probe_unclear: bool,
    /// Whether the arm is held because its pose conflicts with the blend that is due.
    is_blend_refused: bool,
}

impl ModeMachine {
    /// Faster than this (rad/s), an arm is not at rest, and the probe cannot start.
    const AT_REST: f64 = 0.3;
    /// A wrist can be far off while the tool's origin is in place. So towards the tracking error,
    /// 1 rad of a joint counts as this many m.
    const LEVER: f64 = 0.1;

    pub fn new(config: &Config, arm: &Arc<Arm>, is_real: bool) -> Self {
        Self {
            arm: Arc::clone(arm),
            safety: config.safety.clone(),
            limits: MotionLimits::new(&config.safety),
            hold: Hold::new(&config.safety, arm),
            probe: is_real.then(|| DelayProbe::new(arm, config.control.velocity)),
            was_probe_unclear: false,
            is_blend_refused: false,
            assumed_delay: config.command_delay,
        }
    }

    pub fn refusal(&self, at: &OperatingPoint, reference: &Motion) -> Option<Refusal> {
        let (position, velocity) = JointVector::split(&at.coordinates);
        if self.arm.largest(velocity) > Self::AT_REST {
            return Some(Refusal::Moving);
        }
        Blend::new(&self.arm, position, reference, &self.safety).err()
    }

    pub fn enable(&mut self, state: &mut ModeState, at: &OperatingPoint, acting_torque: &[f64]) {
        if self.safety.dry_run {
            state.mode = AgentMode::Tracking;
            return;
        }
        if !state.is_commanding {
            self.hold.begin(&at.coordinates, self.arm.torque_in(acting_torque));
        }
        let (position, _) = JointVector::split(&at.coordinates);
        self.is_blend_refused = false;
        if let Some(probe) = &mut self.probe {
            probe.begin(&self.arm, &position);
        }
        state.mode = AgentMode::Probing;
        state.is_commanding = true;
    }

    /// Call this before leaving `mode` for one that holds the arm still.
    pub fn begin_hold(&mut self, mode: &AgentMode, at: &OperatingPoint) {
        if mode.is_moving() {
            self.hold.begin(&at.coordinates, None);
        }
    }

    /// Makes this tick's transition. An error is the cause for which the arm must stop.
    pub fn update(&mut self, tick: &mut TickContext) -> Result<(), StopCause> {
        let state = &mut *tick.state;
        if !state.mode.is_armed() {
            // A simulated arm has no guard to be left to, so its agent goes on holding it.
            state.is_commanding &= !(self.probe.is_some() && self.hold.at_rest());
            return Ok(());
        }
        if self.safety.dry_run {
            return Ok(());
        }
        let follows_task = matches!(state.mode, AgentMode::Tracking);
        if let Some(cause) = self.limits.violated(&self.arm, &tick.at.coordinates, follows_task) {
            return Err(cause);
        }

        match (&state.mode, tick.reference) {
            (AgentMode::Probing, _) => self.measure_delay(tick)?,
            (AgentMode::Holding, Some(reference))
                if tick.leader.is_live() && self.hold.at_rest() =>
            {
                self.blend_onto(&reference, tick)?;
                if tick.state.mode.is_moving() {
                    tick.notices.push(Notice::Resuming);
                }
            }
            (mode, Some(reference)) if mode.is_moving() => self.follow(&reference, tick)?,
            _ => {}
        }
        Ok(())
    }

    /// Runs the probe for a tick, and ends Probing once it has found the delay.
    fn measure_delay(&mut self, tick: &mut TickContext) -> Result<(), StopCause> {
        let result = match &mut self.probe {
            Some(probe) => probe.observe(tick.commands, tick.at.stamp, &tick.at.measured, tick.dt),
            None => Some(ProbeResult::Delay(self.assumed_delay)),
        };
        let Some(result) = result else { return Ok(()) };
        self.was_probe_unclear = result == ProbeResult::Unclear;
        let ProbeResult::Delay(measured) = result else {
            tick.notices.push(Notice::DelayUnclear);
            return Err(StopCause::CommandDelay);
        };
        tick.notices.push(Notice::DelayMeasured { measured, assumed: self.assumed_delay });
        tick.state.command_delay = measured;
        if measured > self.safety.max_command_delay {
            return Err(StopCause::CommandDelay);
        }
        match tick.reference {
            Some(reference) if tick.leader.is_live() => self.blend_onto(&reference, tick)?,
            _ => {
                tick.notices.push(Notice::CutOff);
                tick.state.mode = AgentMode::Holding;
            }
        }
        Ok(())
    }

    /// The reference has moved on since the arm was enabled. If its way there is no longer safe,
    /// the arm is held until it is.
    fn blend_onto(&mut self, reference: &Motion, tick: &mut TickContext) -> Result<(), StopCause> {
        let (position, _) = JointVector::split(&tick.at.coordinates);
        let planned = Blend::new(&self.arm, position, reference, &self.safety);
        let was_refused = std::mem::replace(&mut self.is_blend_refused, planned.is_err());
        tick.state.mode = match planned {
            Ok(blend) => AgentMode::Blending(blend),
            Err(Refusal::Pose(_)) => AgentMode::Holding,
            Err(_) => return Err(StopCause::TrackingError),
        };
        if self.is_blend_refused && !was_refused {
            tick.notices.push(Notice::BlendRefused);
        }
        Ok(())
    }

    fn follow(&mut self, reference: &Motion, tick: &mut TickContext) -> Result<(), StopCause> {
        let mode = &mut tick.state.mode;
        if tick.are_labels_implausible {
            return Err(StopCause::ImplausibleLabels);
        }
        let is_lost = tick.leader.is_lost();
        if is_lost || tick.leader_has_jumped {
            tick.notices.push(if is_lost { Notice::CutOff } else { Notice::LeaderJumped });
            self.begin_hold(mode, tick.at);
            *mode = AgentMode::Holding;
            return Ok(());
        }
        let (arm, (q, _)) = (&self.arm, JointVector::split(&tick.at.coordinates));
        let (tool_error, joint_error) = if let AgentMode::Blending(blend) = mode {
            blend.advance(arm, reference, tick.dt).ok_or(StopCause::TrackingError)?;
            let wanted = blend.setpoint.position;
            if blend.is_done() {
                tick.notices.push(Notice::Tracking);
                *mode = AgentMode::Tracking;
            }
            (arm.at(&wanted).tool_position() - arm.at(&q).tool_position(), arm.largest(wanted - q))
        } else {
            let (output, _) = JointVector::split(&tick.at.state);
            let tool_error = arm.tool_at(&reference.position) - arm.tool_at(&output);
            (tool_error, self.error_beside_the_tool(&q, reference.position - output))
        };
        if tool_error.norm().max(Self::LEVER * joint_error) > arm.max_tracking_error {
            return Err(StopCause::TrackingError);
        }
        Ok(())
    }

    /// The largest joint error that need not move the tool, in rad: of a task in joint space, of
    /// the orientation, or of a joint that is held.
    fn error_beside_the_tool(&self, q: &[f64], output_error: JointVector) -> f64 {
        let (arm, is_joint_space) = (&self.arm, matches!(self.arm.task.space, TaskSpace::Joints));
        if !is_joint_space && arm.joints.len() == output_error.len() {
            return 0.0;
        }
        arm.largest(arm.joint_error(q, &(output_error * f64::from(is_joint_space))))
    }

    /// The steps by which the delay is measured. Outside Probing they are zero.
    pub fn probing_torque(
        &mut self,
        mode: &AgentMode,
        coordinates: &[f64],
        dt: f64,
    ) -> JointVector {
        let (position, _) = JointVector::split(coordinates);
        match (mode, &mut self.probe) {
            (AgentMode::Probing, Some(probe)) => {
                self.arm.at(&position).mass().times(probe.dither(dt))
            }
            _ => JointVector::zeros(position.len()),
        }
    }
}
