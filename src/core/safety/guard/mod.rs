//! Holds an arm whenever its agent does not, and hands it over when nothing can.

mod hand_over;
mod holder;
mod standby;
mod trip;

use std::sync::Arc;

use self::hand_over::{GuardShutdown, Stop, StopState};
use self::holder::Holder;
use self::standby::EffortController;
use self::trip::{PendingStall, Trip};
use super::controller_monitor::ControllerStatus;
use super::handshake::Lease;
use super::motion_monitor::MotionMonitor;
use super::outbox::Outbox;
use super::watchdog::{SteadyClock, Watchdog};
use super::{Actions, JointStates, LogEntry};
use crate::config::Config;
use crate::model::{Arm, JointVector, Model};
use crate::support::{Error, Result};
use crate::wire::{AgentState, GuardCause, GuardMode, GuardState, Mode, Stamp};

/// Times are on the steady clock, in s.
#[derive(Debug, Clone, Copy)]
enum Phase {
    /// Finding out whether an agent commands the arm. At the start its first message settles that.
    /// After a stall the queued messages are old, so the guard waits for the whole time.
    Listening { wait: Watchdog, is_start: bool },
    /// `must_begin` until the hold has taken its target from a joint state.
    Holding { must_begin: bool },
    /// The agent commands the arm.
    Watching(Watchdog),
    /// The guard has asked for the arm, and waits for the agent to stop commanding.
    Recalling(Watchdog),
    /// The effort controller is not active.
    Standby { must_secure: bool },
    /// Without joint states. The last torque stays for a moment, or a timeout controller holds the
    /// arm, while it is being secured.
    NoFeedback { since: f64 },
    /// The arm does not obey, and gets its trip's fallback torque while it is being secured.
    OpenLoop { since: f64 },
    /// The torque is zero, and is repeated until `zeros_until`. Unless secured, the arm is limp. A guard
    /// that leaves the arm to a timeout controller has no acting torque, and sends nothing.
    Released { is_secured: bool, zeros_until: f64 },
}

/// What the guard knows of its agent.
#[derive(Debug, Clone, Default)]
struct GuardedAgent {
    number: u32,
    timeout: f64,
    /// Whether its last message said that it commands the arm.
    commands: Option<bool>,
    mode: Mode,
    takeovers: u64,
}

/// One arm's guard. Tell it what has arrived, then [`step`](Self::step) it, at least every 10 ms.
#[derive(Debug, Clone)]
pub struct Guard {
    phase: Phase,
    /// Why it entered its phase.
    cause: GuardCause,
    /// The stamp of the agent state or joint state that the next report replies to.
    stamp: Stamp,
    holder: Holder,
    monitor: MotionMonitor,
    /// Set from a fault until someone asks for the arm again.
    trip: Option<Trip>,
    pending_stall: Option<PendingStall>,
    agent: GuardedAgent,
    controller: EffortController,
    stop: Stop,
    shutdown: Option<GuardShutdown>,
    is_emergency: bool,
    is_dry_run: bool,
    clock: SteadyClock,
    outbox: Outbox,
}

impl Guard {
    /// How long a new guard listens for an agent. DDS repeats a lost announcement after 3 s.
    const DISCOVERY: f64 = 5.0;
    /// A constant torque that acts for longer than this can spin a joint up.
    const LONGEST_WITHOUT_FEEDBACK: f64 = 0.5;

    pub fn new(config: &Config, can_secure: bool) -> Result<Self> {
        let (safety, least) = (&config.safety, 3.0 * config.timing.period());
        let Model::Arm(arm) = &config.model else {
            return Err(Error::key("plant.kind", "only arms have guards"));
        };
        let timeouts = [("guard", safety.guard_timeout), ("stale", safety.stale_timeout)];
        if let Some((name, _)) = timeouts.iter().find(|(_, timeout)| *timeout < least) {
            let cause = format!("jitter alone would trip it; give at least {least:.3} s (3 ticks)");
            return Err(Error::key(format!("safety.{name}_timeout"), cause));
        }
        let (number, timeout) = (config.number(), safety.guard_timeout);
        Ok(Self {
            phase: Phase::Listening { wait: Watchdog::new(Self::DISCOVERY), is_start: true },
            cause: GuardCause::Starting,
            stamp: Stamp::default(),
            holder: Holder::new(config, arm),
            monitor: MotionMonitor::new(safety, arm)?,
            trip: None,
            pending_stall: None,
            agent: GuardedAgent { number, timeout, ..GuardedAgent::default() },
            controller: EffortController::new(safety.dry_run),
            stop: Stop::new(can_secure && !safety.dry_run),
            shutdown: None,
            is_emergency: false,
            is_dry_run: safety.dry_run,
            clock: SteadyClock::default(),
            outbox: Outbox::new(config),
        })
    }

    pub fn receive_agent(&mut self, state: &AgentState) {
        if state.agent != self.agent.number {
            return;
        }
        // Only a change is a claim: an agent that wakes from a stall still says that it commands.
        let claims =
            self.agent.commands.replace(state.commanding) == Some(false) && state.commanding;
        self.agent.mode = state.mode;
        let is_free = !self.is_emergency && self.shutdown.is_none();
        let grants = claims && is_free && !self.stop.is_under_way();
        match self.phase {
            Phase::Holding { .. } if grants => {
                self.clear_trip();
                self.watch();
            }
            Phase::Released { is_secured, .. } if grants && (is_secured || self.trip.is_some()) => {
                self.clear_trip();
                self.hold(GuardCause::TakenBack);
            }
            Phase::Watching(_) | Phase::Recalling(_) if !state.commanding => {
                // This message has the agent's last torque, if no earlier one had it.
                if state.command.iter().any(|torque| *torque != 0.0) {
                    self.holder.follow_agent(state);
                }
                self.hold(self.why_it_holds());
            }
            _ => {}
        }
        if state.commanding && matches!(self.phase, Phase::Listening { .. } | Phase::Watching(_)) {
            if let Phase::Watching(watchdog) = &mut self.phase {
                watchdog.feed();
            }
            self.holder.follow_agent(state);
            (self.stamp, self.outbox.actions.report) = (state.stamp, true);
        }
    }

    pub fn set_emergency_stop(&mut self, is_pressed: bool) {
        self.is_emergency = is_pressed;
    }

    /// Starts to hold at once, in place of another guard whose torque is `acting`.
    pub fn start_as_backup(&mut self, acting: Option<JointVector>, steady: f64) {
        self.holder.acting = acting;
        self.clock = SteadyClock { now: steady, last_reading: steady };
        self.hold(GuardCause::Backup);
    }

    /// `steady` counts the s since the node started.
    pub fn step(&mut self, joints: &JointStates, steady: f64) -> Actions {
        let step = steady - std::mem::replace(&mut self.clock.now, steady);
        let (is_fresh, is_heartbeat) =
            (joints.fresh().is_some(), self.outbox.is_heartbeat_due(steady));
        if is_fresh {
            self.clock.last_reading = steady;
        }
        let torque = joints.fresh().and_then(|reading| self.holder.observe(reading));
        self.supervise(joints, torque);
        self.continue_closing();
        self.update_phase(joints, step);
        match self.phase {
            Phase::Holding { must_begin } if joints.latest().is_some() => {
                self.phase = Phase::Holding { must_begin: false };
                if must_begin || is_fresh {
                    self.send_holding_torque(joints, must_begin);
                } else {
                    self.outbox.actions.torque = self.holder.acting.filter(|_| is_heartbeat);
                }
            }
            Phase::OpenLoop { since } if is_fresh || since == steady => self.send_fallback(joints),
            Phase::Standby { .. } => self.prime_controller(joints),
            Phase::Released { zeros_until, .. } if is_heartbeat && steady < zeros_until => {
                self.outbox.actions.torque = self.holder.acting;
            }
            _ => {}
        }
        self.continue_shutdown();
        self.announce_hold(joints);

        if !matches!(self.phase, Phase::Watching(_)) {
            if let Some(reading) = joints.fresh() {
                self.outbox.report_tick(reading.stamp);
            }
            self.stamp = joints.latest().map_or(joints.now(), |reading| reading.stamp);
        }
        self.outbox.actions.report |= is_heartbeat;
        self.outbox.actions.releases =
            matches!(self.phase, Phase::Released { .. }) && self.holder.acting.is_some();
        let may_send = !self.is_dry_run && self.controller.status.may_be_commanded();
        self.outbox.actions.torque.take_if(|_| !may_send);
        self.outbox.take_actions(steady)
    }

    fn update_phase(&mut self, joints: &JointStates, step: f64) {
        use Phase::{
            Holding, Listening, NoFeedback, OpenLoop, Recalling, Released, Standby, Watching,
        };
        let (reading, controller) = (joints.fresh(), self.controller.status);
        let (now, stays) = (self.clock.now, self.shutdown.is_none());
        let can_be_held = self.trip.as_ref().is_none_or(Trip::allows_hold);
        let awaits_timeout = self.awaits_timeout();
        match &mut self.phase {
            Listening { wait, is_start } => {
                wait.advance(step);
                let knows = wait.has_expired() || *is_start && self.agent.commands.is_some();
                let may_begin = knows && (self.stop.is_found || !*is_start);
                if knows && self.agent.commands == Some(true) {
                    self.watch();
                } else if may_begin
                    && joints.latest().is_some()
                    && controller.is_running()
                    && !awaits_timeout
                {
                    self.hold(self.why_it_holds());
                } else if may_begin && controller.is_down() {
                    self.stand_by();
                }
            }
            Holding { .. } | Watching(_) | Recalling(_) if joints.is_stale() => {
                self.enter(NoFeedback { since: now }, GuardCause::JointStatesStale);
                self.secure();
            }
            Holding { .. } | Watching(_) | Recalling(_) | OpenLoop { .. } | NoFeedback { .. }
                if controller.is_down() =>
            {
                self.lose_controller()
            }
            Standby { .. } if controller.is_running() && reading.is_some() => {
                self.clear_trip();
                self.hold(GuardCause::ControllerActive);
            }
            Standby { must_secure: true } => self.secure(),
            Released { is_secured: true, .. } if controller.is_down() && stays => self.stand_by(),
            // The guard itself was stalled, and by now the agent may be holding the arm.
            Holding { .. } if step > Lease::GUARD_LOST / 2.0 => {
                let wait = Watchdog::new(Outbox::HEARTBEAT);
                self.agent.commands = None;
                self.enter(Listening { wait, is_start: false }, GuardCause::Stalled);
            }
            Holding { must_begin } => *must_begin |= reading.is_some_and(|new| new.dt.is_none()),
            Watching(watchdog) | Recalling(watchdog) => {
                watchdog.advance(reading.and_then(|new| new.dt).unwrap_or(0.0));
                let watchdog = *watchdog;
                if watchdog.has_expired() {
                    self.agent.takeovers += 1;
                    self.outbox.warn("the agent fell silent; holding its arm");
                    self.hold(GuardCause::AgentSilent);
                } else if self.wants_arm() {
                    self.enter(Recalling(watchdog), self.why_it_holds());
                }
            }
            &mut OpenLoop { since } => self.continue_open_loop(joints, now - since),
            NoFeedback { .. } if awaits_timeout => self.secure(),
            NoFeedback { .. } | Released { is_secured: false, .. }
                if reading.is_some() && stays && can_be_held =>
            {
                self.stop.has_failed = false;
                self.hold(GuardCause::JointStatesBack);
            }
            NoFeedback { .. } if self.controller.has_timeout => self.secure(),
            &mut NoFeedback { since } => {
                // The last torque carries the arm through a gap, even if the stop has failed.
                if now - since > Self::LONGEST_WITHOUT_FEEDBACK && !self.stop.is_closing() {
                    self.go_limp();
                }
            }
            Released { is_secured: false, .. } if stays => self.secure(),
            Standby { .. } | Released { .. } => {}
        }
    }

    fn wants_arm(&self) -> bool {
        self.is_emergency || self.shutdown.is_some() || self.trip.is_some()
    }

    fn why_it_holds(&self) -> GuardCause {
        match (self.is_emergency, self.shutdown) {
            (true, _) => GuardCause::EmergencyStop,
            (_, Some(_)) => GuardCause::Shutdown,
            _ => GuardCause::AgentDisarmed,
        }
    }

    fn watch(&mut self) {
        self.enter(Phase::Watching(Watchdog::new(self.agent.timeout)), GuardCause::AgentCommands);
    }

    fn hold(&mut self, cause: GuardCause) {
        self.enter(Phase::Holding { must_begin: true }, cause);
    }

    fn enter(&mut self, phase: Phase, cause: GuardCause) {
        self.phase = phase;
        self.cause = cause;
        self.outbox.actions.report = true;
    }

    pub fn number(&self) -> u32 {
        self.agent.number
    }

    pub fn arm(&self) -> &Arc<Arm> {
        &self.holder.arm
    }

    pub fn mode(&self) -> GuardMode {
        match self.phase {
            Phase::Listening { .. } => GuardMode::Waiting,
            Phase::Holding { .. } | Phase::Recalling(_) => GuardMode::Holding,
            Phase::Watching(_) => GuardMode::Watching,
            Phase::Standby { .. } => GuardMode::NoController,
            Phase::NoFeedback { .. } | Phase::OpenLoop { .. } | Phase::Released { .. } => {
                GuardMode::HandedOver
            }
        }
    }

    pub fn state(&self) -> GuardState {
        let mut state = GuardState::default();
        self.write_state(&mut state);
        state
    }

    /// Fills in every field of the message. It reuses the message's memory.
    pub fn write_state(&self, state: &mut GuardState) {
        state.stamp = self.stamp;
        state.agent = self.agent.number;
        state.mode = self.mode();
        state.takeovers = self.agent.takeovers;
        state.command.clear();
        state.command.extend_from_slice(self.holder.sent.as_deref().unwrap_or_default());
        state.cause = self.cause;
        state.is_unconfirmed = false;
        state.detail.clear();
        match (self.phase, &self.trip) {
            (Phase::Standby { .. }, _) => state.detail.push_str(&self.controller.cause),
            (Phase::Listening { is_start: true, .. }, _) if !self.stop.is_found => {
                state.cause = GuardCause::StopNotFound;
            }
            (_, Some(trip)) => {
                state.cause = GuardCause::Fault;
                state.detail.push_str(&trip.explanation);
            }
            (Phase::Holding { .. } | Phase::Watching(_), None)
                if self.controller.status == ControllerStatus::Unconfirmed =>
            {
                state.is_unconfirmed = true;
                state.detail.push_str(&self.controller.cause);
            }
            _ => {}
        }
    }

    pub fn take_log_entries(&mut self) -> Vec<LogEntry> {
        std::mem::take(&mut self.outbox.log)
    }
}
