//! Holds an arm whenever its agent does not, and hands it over when nothing can.

mod hand_over;
pub mod reason;
mod standby;

use self::hand_over::{GuardShutdown, Stop};
use self::standby::Controller;
use super::controller_monitor::ControllerStatus;
use super::handshake::Lease;
use super::hold::Hold;
use super::limits::TorqueLimiter;
use super::watchdog::Watchdog;
use super::{JointStates, LogEntry};
use crate::model::{Arm, Model};
use crate::scenario::Settings;
use crate::support::{Error, Result};
use crate::wire::{AgentState, GuardMode, GuardStatus};

/// What a node must do after a step.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Actions {
    pub torque: Option<[f64; 2]>,
    /// Start the stop service or command, and say how it ended.
    pub secure: bool,
    /// Publish the status.
    pub report: bool,
}

/// Times are on the steady clock, in s.
#[derive(Debug, Clone)]
enum Phase {
    /// Finding out whether an agent commands the arm. After a stall its own mail is old, so only
    /// time ends this.
    Listening {
        wait: Watchdog,
        is_start: bool,
    },
    Holding,
    Watching,
    /// Waiting for the agent to let go.
    Recalling,
    /// Its controller is not active.
    Standby {
        must_secure: bool,
    },
    /// Without joint states. The last torque stays for a moment, while the arm is being secured.
    NoFeedback {
        since: f64,
    },
    /// No torque is left, and nothing has secured the arm.
    Limp,
    Secured,
}

/// One arm's guard. Tell it what has arrived, then [`step`](Self::step) it, at least every 10 ms.
#[derive(Debug, Clone)]
pub struct Guard {
    arm: Arm,
    hold: Hold,
    limiter: TorqueLimiter,
    is_dry_run: bool,
    is_simulated: bool,
    phase: Phase,
    reason: &'static str,
    stop: Stop,
    has_failed: bool,
    leaving: Option<GuardShutdown>,
    is_emergency: bool,
    controller: Controller,
    agent_silence: Watchdog,
    /// The agent's last word, once there was one.
    agent_commands: Option<bool>,
    /// The torque that acts, if it is known.
    acting: Option<[f64; 2]>,
    must_begin: bool,
    zeros_until: f64,
    steady: f64,
    last_reading: f64,
    last_report: f64,
    actions: Actions,
    status: GuardStatus,
    log_entries: Vec<LogEntry>,
}

impl Guard {
    /// How long a new guard listens for an agent. DDS repeats a lost announcement after 3 s.
    const DISCOVERY: f64 = 5.0;
    /// Without news, the status and the torque are repeated this often: a plant may be waiting for
    /// a first command that was sent before DDS had found it.
    const HEARTBEAT: f64 = 0.05;
    /// The longest that a torque stays without feedback. Held for longer, it can spin a joint up.
    const LONGEST_WITHOUT_FEEDBACK: f64 = 0.5;

    pub fn new(settings: &Settings, index: usize, model: &Model, can_secure: bool) -> Result<Self> {
        let safety = &settings.safety;
        let arm = model.arm().ok_or_else(|| Error::key("plant.kind", "only arms have guards"))?;
        for (key, timeout) in
            [("guard_timeout", safety.guard_timeout), ("stale_timeout", safety.stale_timeout)]
        {
            let least = 3.0 * settings.period();
            if timeout < least {
                let cause =
                    format!("jitter alone would trip it; give at least {least:.3} s (3 ticks)");
                return Err(Error::key(format!("safety.{key}"), cause));
            }
        }
        let reason = "it waits for joint states, and for a controller to take its commands";
        Ok(Self {
            arm: arm.clone(),
            hold: Hold::new(safety, arm),
            limiter: TorqueLimiter::new(safety, model)?,
            is_dry_run: safety.dry_run,
            is_simulated: false,
            phase: Phase::Listening { wait: Watchdog::new(Self::DISCOVERY), is_start: true },
            reason,
            stop: if can_secure && !safety.dry_run { Stop::Ready } else { Stop::NotConfigured },
            has_failed: false,
            leaving: None,
            is_emergency: false,
            controller: Controller::new(match safety.dry_run {
                true => ControllerStatus::Active,
                false => ControllerStatus::Unknown,
            }),
            agent_silence: Watchdog::new(safety.guard_timeout),
            agent_commands: None,
            acting: None,
            must_begin: false,
            zeros_until: 0.0,
            steady: 0.0,
            last_reading: 0.0,
            last_report: 0.0,
            actions: Actions::default(),
            status: GuardStatus {
                agent: index as u32 + 1,
                reason: reason.into(),
                ..GuardStatus::default()
            },
            log_entries: Vec::new(),
        })
    }

    pub fn receive_agent(&mut self, state: &AgentState) {
        if state.agent != self.status.agent {
            return;
        }
        // Only a change is a claim: an agent that wakes still says that it commands.
        let claims =
            self.agent_commands.replace(state.commanding) == Some(false) && state.commanding;
        let may_yield = !self.is_emergency && self.leaving.is_none() && self.stop != Stop::Running;
        match self.phase {
            Phase::Holding if claims && may_yield => self.watch(),
            Phase::Secured if claims && may_yield => self.hold("it was asked to take the arm back"),
            Phase::Watching | Phase::Recalling if !state.commanding => {
                self.hold(self.why_it_holds());
            }
            _ => {}
        }
        if state.commanding && matches!(self.phase, Phase::Listening { .. } | Phase::Watching) {
            self.acting = state.command.as_slice().try_into().ok().or(self.acting);
            self.agent_silence.feed();
            self.status.stamp = state.stamp;
            self.actions.report = true;
        }
    }

    pub fn set_emergency_stop(&mut self, is_pressed: bool) {
        self.is_emergency = is_pressed;
    }

    /// Says that the arm ends with the run, so that leaving it limp is worth no warning.
    pub fn set_simulated(&mut self) {
        self.is_simulated = true;
    }

    /// Starts to hold at once, in place of another guard whose torque is `acting`.
    pub fn start_as_backup(&mut self, acting: Option<[f64; 2]>, steady: f64) {
        (self.acting, self.steady, self.last_reading) = (acting, steady, steady);
        self.hold("it stands in for a lost guard");
    }

    /// `steady` counts the s since the node started.
    pub fn step(&mut self, joints: &JointStates, steady: f64) -> Actions {
        let step = steady - std::mem::replace(&mut self.steady, steady);
        let is_heartbeat = steady - self.last_report >= Self::HEARTBEAT;
        if joints.fresh().is_some() {
            self.last_reading = steady;
        }
        self.review(joints, step);
        match self.phase {
            Phase::Holding => self.command(joints, is_heartbeat),
            Phase::Standby { .. } => self.prime_controller(joints),
            Phase::Limp | Phase::Secured if is_heartbeat && steady < self.zeros_until => {
                self.actions.torque = self.acting;
            }
            _ => {}
        }
        if let Some(leaving) = self.leaving {
            self.continue_shutdown(leaving);
        }
        self.announce_hold(joints);

        if !matches!(self.phase, Phase::Watching) {
            self.actions.report |= joints.fresh().is_some();
            self.status.stamp = joints.latest().map_or(joints.now(), |reading| reading.stamp);
        }
        self.actions.report |= is_heartbeat;
        if self.actions.report {
            self.last_report = steady;
        }
        self.actions
            .torque
            .take_if(|_| self.is_dry_run || !self.controller.status.may_be_commanded());
        std::mem::take(&mut self.actions)
    }

    fn review(&mut self, joints: &JointStates, step: f64) {
        let (reading, controller) = (joints.fresh(), self.controller.status);
        match &mut self.phase {
            Phase::Listening { wait, is_start } => {
                wait.advance(step);
                let knows = wait.has_expired() || *is_start && self.agent_commands.is_some();
                if knows && self.agent_commands == Some(true) {
                    self.watch();
                } else if knows && joints.latest().is_some() && controller.is_running() {
                    self.hold(self.why_it_holds());
                } else if knows && controller.is_down() {
                    self.stand_by();
                }
            }
            Phase::Holding | Phase::Watching | Phase::Recalling if joints.is_stale() => {
                self.enter(Phase::NoFeedback { since: self.steady }, "the joint states are stale");
                self.secure();
            }
            Phase::Holding | Phase::Watching | Phase::Recalling if controller.is_down() => {
                self.lose_controller();
            }
            Phase::Standby { .. } if controller.is_running() && reading.is_some() => {
                self.has_failed = false;
                self.hold("its controller is active");
            }
            Phase::Standby { must_secure: true } => self.secure(),
            Phase::Secured if controller.is_down() && self.leaving.is_none() => self.stand_by(),
            // By now the agent may be holding the arm in its place.
            Phase::Holding if step > Lease::GUARD_LOST / 2.0 => {
                let wait = Watchdog::new(Self::HEARTBEAT);
                self.agent_commands = None;
                self.enter(Phase::Listening { wait, is_start: false }, "it was stalled");
            }
            Phase::Holding => self.must_begin |= reading.is_some_and(|new| new.dt.is_none()),
            Phase::Watching | Phase::Recalling => {
                self.agent_silence.advance(reading.and_then(|new| new.dt).unwrap_or(0.0));
                if self.agent_silence.has_expired() {
                    self.status.takeovers += 1;
                    self.warn("the agent fell silent; holding its arm".into());
                    self.hold("its agent fell silent");
                } else if self.is_emergency || self.leaving.is_some() {
                    self.enter(Phase::Recalling, self.why_it_holds());
                }
            }
            Phase::NoFeedback { .. } | Phase::Limp
                if reading.is_some() && self.leaving.is_none() =>
            {
                self.has_failed = false;
                self.hold("the joint states are back");
            }
            &mut Phase::NoFeedback { since } => {
                if self.stop != Stop::Running
                    || self.steady - since > Self::LONGEST_WITHOUT_FEEDBACK
                {
                    self.go_limp();
                }
            }
            Phase::Limp if self.leaving.is_none() => self.secure(),
            Phase::Standby { .. } | Phase::Limp | Phase::Secured => {}
        }
    }

    fn command(&mut self, joints: &JointStates, is_heartbeat: bool) {
        let Some(reading) = joints.latest() else { return };
        if std::mem::take(&mut self.must_begin) {
            // The zero of a hand-over says nothing of the arm's load.
            let carrying = self.acting.as_ref().filter(|torque| **torque != [0.0; 2]);
            self.hold.begin(&reading.coordinates, carrying.map(|torque| &torque[..]));
            self.acting.iter().for_each(|acting| self.limiter.resume_from(acting));
        } else if joints.fresh().is_none() {
            self.actions.torque = self.acting.filter(|_| is_heartbeat);
            return;
        }
        let dt = reading.dt.unwrap_or(joints.tick_length()).min(2.0 * joints.tick_length());
        let mut torque = [0.0; 2];
        self.hold.command(&self.arm, &reading.coordinates, dt, &mut torque);
        self.limiter.limit(&mut torque, dt);
        self.leaving.iter_mut().for_each(|leaving| leaving.braked += dt);
        self.send(torque);
    }

    fn why_it_holds(&self) -> &'static str {
        match (self.is_emergency, self.leaving) {
            (true, _) => reason::EMERGENCY_STOP,
            (_, Some(_)) => reason::SHUTDOWN,
            _ => "its agent is disarmed",
        }
    }

    fn watch(&mut self) {
        self.agent_silence.feed();
        self.enter(Phase::Watching, "its agent commands the arm");
    }

    fn hold(&mut self, reason: &'static str) {
        self.must_begin = true;
        self.enter(Phase::Holding, reason);
    }

    fn send(&mut self, torque: [f64; 2]) {
        (self.acting, self.actions.torque, self.actions.report) =
            (Some(torque), Some(torque), true);
        self.status.command = torque.into();
    }

    fn enter(&mut self, phase: Phase, reason: &'static str) {
        self.status.mode = match phase {
            Phase::Listening { .. } => GuardMode::Waiting,
            Phase::Holding | Phase::Recalling => GuardMode::Holding,
            Phase::Watching => GuardMode::Watching,
            Phase::Standby { .. } => GuardMode::NoController,
            Phase::NoFeedback { .. } | Phase::Limp | Phase::Secured => GuardMode::HandedOver,
        };
        (self.phase, self.reason, self.actions.report) = (phase, reason, true);
        self.explain();
    }

    fn warn(&mut self, text: String) {
        self.log_entries.push(LogEntry::Warning(text));
    }

    pub fn arm(&self) -> &Arm {
        &self.arm
    }

    pub fn status(&self) -> &GuardStatus {
        &self.status
    }

    pub fn take_log_entries(&mut self) -> Vec<LogEntry> {
        std::mem::take(&mut self.log_entries)
    }
}
