//! The agent's side of the handshake with its guard.
//!
//! Agent and guard publish on the same command topic, and pass the arm between them with
//! `AgentState.commanding` and `GuardState.mode`:
//!
//! ```text
//! enable     agent: commanding (no torque yet) → guard: Watching, falls silent → agent commands
//! give back  agent: not commanding                                             → guard commands
//! recall     guard: Holding (no torque yet)    → agent: not commanding         → guard commands
//! take over  agent silent for guard_timeout    → guard: Holding                → guard commands
//! outage     guard: NoController               → agent: stopped                → guard stands by
//! fault      guard: Holding or HandedOver      → agent: stopped                → guard secures it
//! ```
//!
//! Each reports a change at once, and otherwise at `network.rate`.
//!
//! An agent that was stalled for nearly `guard_timeout` cannot know whether the arm is still its
//! own, so it waits for the guard's answer before it learns, checks a limit or sends a torque.

mod armable;
mod enabling;
mod lease;

use self::HandshakeState::{Backup, Claiming, Commanding, Idle};
pub use self::armable::{Armable, Refusal};
pub use self::enabling::EnableResult;
use self::enabling::Interlocks;
pub use self::lease::Lease;
use super::outbox::Outbox;
use super::watchdog::SteadyClock;
use super::{Actions, Guard, JointStates, LoadVerdict, LogEntry, OVERLOAD_ADVICE, OverloadMonitor};
use crate::config::Config;
use crate::model::JointVector;
use crate::support::Result;
use crate::wire::{AgentState, GuardCause, GuardMode, GuardState, Mode, StopCause};

enum HandshakeState {
    /// The arm is the guard's.
    Idle,
    /// Waiting for the guard to stop commanding. `since` is on the steady clock.
    Claiming { since: f64, was_handed_over: bool },
    /// The agent's newest torque is `withheld` until the lease is known to be valid.
    Commanding { withheld: Option<JointVector> },
    /// The guard is lost, and a copy of it runs here until it is back.
    Backup(Box<Guard>),
}

#[derive(Clone, Copy)]
struct AgentShutdown {
    since: f64,
    /// Whether the guard has said since that it has the arm.
    is_acknowledged: bool,
}

/// A reading that the agent has perceived, and not yet responded to.
#[derive(Default)]
struct PendingTick {
    clock_has_jumped: bool,
}

/// A real arm's agent, and the decisions when it may be armed and may send.
///
/// Tell it what has arrived, [`step`](Self::step) it, and call [`actions`](Self::actions) just
/// before publishing. Times called `steady` count the s since the node started.
pub struct Handshake<A> {
    pub agent: A,
    state: HandshakeState,
    lease: Lease,
    /// The guard's last state. `None` while there is no guard.
    pub guard: Option<GuardState>,
    backup_guard: Guard,
    interlocks: Interlocks,
    shutdown: Option<AgentShutdown>,
    pending: Option<PendingTick>,
    /// The torque that acts, if it is known.
    acting: Option<JointVector>,
    /// The last torque that it sent, until a state has followed it.
    unreported: Option<JointVector>,
    reported_mode: Mode,
    overload: OverloadMonitor,
    /// The ticks that were missed up to the last one that was answered.
    missed: u64,
    answer: Option<EnableResult>,
    clock: SteadyClock,
    outbox: Outbox,
}

impl<A: Armable> Handshake<A> {
    /// How long the guard may take to answer a claim, and a paused clock may delay Ctrl-C, in s.
    const TIMEOUT: f64 = 2.0;
    /// The longest that Ctrl-C waits for the arm to come to rest before it is left to the guard.
    const BRAKING: f64 = 3.0;

    /// `backup_guard` holds the arm if its own guard is lost. `delay_margin` is the loop's, in s.
    pub fn new(agent: A, config: &Config, delay_margin: f64, backup_guard: Guard) -> Self {
        let safety = &config.safety;
        Self {
            agent,
            state: Idle,
            lease: Lease::new(safety.guard_timeout),
            guard: None,
            backup_guard,
            interlocks: Interlocks { is_dry_run: safety.dry_run, ..Interlocks::default() },
            shutdown: None,
            pending: None,
            acting: None,
            unreported: None,
            reported_mode: Mode::Disarmed,
            overload: OverloadMonitor::new(delay_margin),
            missed: 0,
            answer: None,
            clock: SteadyClock::default(),
            outbox: Outbox::new(config),
        }
    }

    /// Asks it to bring the arm to rest, give it back and finish.
    pub fn shut_down(&mut self) {
        self.cancel_claim("it is shutting down".into());
        self.agent.disable();
        let since = self.shutdown.map_or(self.clock.now, |shutdown| shutdown.since);
        self.shutdown = Some(AgentShutdown { since, is_acknowledged: false });
        if let Some(guard) = self.backup() {
            guard.shut_down();
        }
    }

    /// The guard that runs here, if one does. It needs what the node hears of the controller and
    /// of the stop service.
    pub fn backup(&mut self) -> Option<&mut Guard> {
        if let Backup(guard) = &mut self.state { Some(guard) } else { None }
    }

    /// A timeout controller has held the arm, so what acted was not the agent's last torque.
    pub fn receive_timeout(&mut self, torque: &[f64]) {
        self.agent.doubt();
        if let Some(guard) = self.backup() {
            guard.receive_timeout(torque);
        }
    }

    pub fn receive_guard(&mut self, guard: &GuardState) {
        use GuardMode::{HandedOver, Holding, NoController, Waiting, Watching};
        if guard.agent != self.backup_guard.number() || self.interlocks.is_dry_run {
            return;
        }
        self.lease.receive(guard);
        if matches!(self.state, Idle | Claiming { .. }) {
            self.acting = self.backup_guard.arm().torque_in(&guard.command).or(self.acting);
        }
        match (&self.state, guard.mode) {
            (Idle, Holding | HandedOver | NoController) => self.set_acknowledged(true),
            (Claiming { .. }, Watching) => {
                self.arm(guard.caveat());
                self.lease.begin();
                self.overload.restart();
                self.state = Commanding { withheld: None };
                if !self.agent.is_commanding() {
                    self.become_idle();
                }
            }
            (Claiming { was_handed_over: true, .. }, Holding) => self.cancel_claim(
                "the arm was handed over, and its guard now holds it again: release its brakes or \
                 activate its effort controller, then enable it once more"
                    .into(),
            ),
            (Claiming { .. }, NoController) => self.cancel_claim(guard.to_string()),
            (Commanding { .. }, HandedOver | Holding) if guard.cause == GuardCause::Fault => {
                self.abort(StopCause::ImplausibleMotion);
            }
            (Commanding { .. }, HandedOver) => self.abort(StopCause::JointStates),
            (Commanding { .. }, NoController) => self.abort(StopCause::ControllerInactive),
            // The guard heard of Ctrl-C or of the emergency stop first, which is no fault.
            (Commanding { .. }, Holding)
                if matches!(guard.cause, GuardCause::EmergencyStop | GuardCause::Shutdown) =>
            {
                self.agent.release();
                self.become_idle();
            }
            (Commanding { .. }, Holding) => self.abort(StopCause::GuardTookOver),
            (Backup(_), mode) if mode != Waiting => {
                self.outbox.info("its guard is back");
                self.become_idle();
            }
            _ => {}
        }
        self.remember(guard);
    }

    /// As a clone, but without allocating.
    fn remember(&mut self, guard: &GuardState) {
        let GuardState { mut command, mut detail, .. } = self.guard.take().unwrap_or_default();
        command.clone_from(&guard.command);
        detail.clone_from(&guard.detail);
        self.guard = Some(GuardState { command, detail, ..*guard });
    }

    /// Returns whether the agent finished a tick.
    pub fn step(&mut self, joints: &JointStates, steady: f64) -> bool {
        self.clock.now = steady;
        self.lease.advance(joints.elapsed);
        if self.is_commanding() && joints.is_stale() {
            self.abort(StopCause::JointStates);
        }
        if self.is_commanding() && joints.fault().is_some() {
            self.abort(StopCause::ImplausibleMotion);
        }
        if let Some(reading) = joints.fresh() {
            self.lease.check(reading.stamp, steady);
            if reading.is_doubtful {
                self.agent.doubt();
            }
            self.agent.perceive(&reading.measurement());
            self.pending.get_or_insert_default().clock_has_jumped |= reading.dt.is_none();
            self.clock.last_reading = steady;
            self.outbox.report_tick(reading.stamp);
        }
        // If the guard has taken the arm, the agent must not learn from its motion or judge it.
        let may_act = !self.is_commanding() || self.lease.is_valid();
        let has_acted = self.pending.take_if(|_| may_act).map(|tick| self.act(&tick)).is_some();
        if has_acted {
            self.check_load(joints);
            // The report of a tick that waited for the guard went out without its torque.
            self.outbox.actions.report |= joints.fresh().is_none();
        }
        self.update_state(joints);
        has_acted
    }

    fn act(&mut self, tick: &PendingTick) {
        if tick.clock_has_jumped && self.is_commanding() {
            self.abort(StopCause::JointStates);
        }
        let torque = self.agent.respond().map(JointVector::of);
        if let Commanding { withheld } = &mut self.state {
            *withheld = torque;
        }
    }

    fn check_load(&mut self, joints: &JointStates) {
        let missed = joints.missed() - std::mem::replace(&mut self.missed, joints.missed());
        if !self.is_commanding() {
            return;
        }
        match self.overload.observe(missed, joints.tick_length()) {
            LoadVerdict::Bearable => {}
            LoadVerdict::Rising => self.outbox.warn(format!(
                "it misses ticks, and stops the arm if that goes on; {OVERLOAD_ADVICE}"
            )),
            LoadVerdict::Excessive => self.abort(StopCause::Overloaded),
        }
    }

    fn update_state(&mut self, joints: &JointStates) {
        let SteadyClock { now, last_reading } = self.clock;
        let shutting_down_for = self.shutdown.map_or(0.0, |shutdown| now - shutdown.since);
        // The lease runs on the plant's time, so during a pause it cannot notice a lost guard.
        let cannot_wait = shutting_down_for.min(now - last_reading) > Self::TIMEOUT
            && self.shutdown.is_some_and(|shutdown| !shutdown.is_acknowledged);
        if self.guard.is_some() && (self.lease.guard_is_lost() || cannot_wait) {
            self.lose_guard();
        }
        match &mut self.state {
            Commanding { .. } if shutting_down_for > Self::BRAKING => {
                self.abort(StopCause::GuardTookOver)
            }
            Commanding { .. } if !self.agent.is_commanding() => self.become_idle(),
            Claiming { since, .. } if now - *since > Self::TIMEOUT => {
                let reason = self.guard.as_ref().map(GuardState::to_string).unwrap_or_default();
                self.cancel_claim(format!("its guard keeps the arm: {reason}"));
            }
            Backup(guard) => {
                let report = self.outbox.actions.report;
                self.outbox.actions = Actions { report, ..guard.step(joints, now) };
                self.outbox.log.append(&mut guard.take_log_entries());
            }
            _ => {}
        }
        if self.interlocks.enables_itself && self.is_ready(joints) {
            self.enable(joints);
        }
    }

    fn lose_guard(&mut self) {
        let had_torque = self.guard.take().is_some_and(|guard| has_torque(guard.mode));
        self.cancel_claim(StopCause::GuardLost.to_string());
        if self.is_commanding() {
            self.abort(StopCause::GuardLost);
        }
        if had_torque && self.acting.is_some() && matches!(self.state, Idle) {
            self.outbox.warn("its guard fell silent; holding the arm in its place");
            let mut guard = Box::new(self.backup_guard.clone());
            guard.start_as_backup(self.acting, self.clock.now);
            if self.shutdown.is_some() {
                guard.shut_down();
            }
            self.state = Backup(guard);
        }
    }

    fn is_commanding(&self) -> bool {
        matches!(self.state, Commanding { .. })
    }

    /// Stops the agent's torque at once.
    fn abort(&mut self, cause: StopCause) {
        if self.agent.mode() != Mode::Disarmed {
            self.agent.stop(cause);
        }
        self.agent.release();
        self.become_idle();
    }

    fn become_idle(&mut self) {
        self.state = Idle;
        self.set_acknowledged(false);
        self.outbox.actions = Actions { report: true, ..Actions::default() };
    }

    fn set_acknowledged(&mut self, is_acknowledged: bool) {
        if let Some(shutdown) = &mut self.shutdown {
            shutdown.is_acknowledged = is_acknowledged;
        }
    }

    /// What to publish now: the torque first, and then the state.
    pub fn actions(&mut self, joints: &JointStates, steady: f64) -> Actions {
        let mode = self.agent.mode();
        self.outbox.actions.report |= std::mem::replace(&mut self.reported_mode, mode) != mode;
        if let Some(reading) = joints.fresh() {
            self.lease.check(reading.stamp, steady);
            self.outbox.actions.report |= !self.lease.is_valid();
            if self.outbox.actions.report {
                self.lease.renew(reading.stamp, steady);
            }
        }
        if self.is_commanding() && self.lease.is_starved() {
            self.outbox.warn(format!(
                "its loop keeps taking most of safety.guard_timeout, so it gives the arm to its \
                 guard; {OVERLOAD_ADVICE}"
            ));
            self.abort(StopCause::GuardTookOver);
        }
        let is_heartbeat = self.outbox.is_heartbeat_due(steady);
        let actions = &mut self.outbox.actions;
        if let (Commanding { withheld }, true) = (&mut self.state, self.lease.is_valid()) {
            actions.torque = withheld.take();
            if actions.torque.is_some() {
                self.lease.note_torque();
            }
        }
        self.acting = actions.torque.or(self.acting);
        self.unreported = actions.torque.or(self.unreported);
        actions.report = (actions.report || is_heartbeat) && joints.latest().is_some();
        self.outbox.take_actions(steady)
    }

    /// Corrects the agent's state message. While this node claims the arm or runs the backup
    /// guard, it commands the arm although the agent does not. The message that gives the arm back
    /// has the last torque, for the guard to continue from.
    pub fn amend(&mut self, state: &mut AgentState) {
        let commands = match &self.state {
            Claiming { .. } => true,
            Backup(guard) => has_torque(guard.mode()),
            // The guard must continue from the torque that acts, not from one that was withheld.
            Commanding { .. } => self.acting.is_some_and(|acting| *acting != *state.command),
            Idle => false,
        };
        let unreported = self.unreported.take().filter(|_| !state.commanding);
        if let Some(torque) = commands.then(|| self.acting_or_zero()).or(unreported) {
            state.command.copy_from_slice(&torque);
        }
        state.commanding |= commands;
    }

    fn acting_or_zero(&self) -> JointVector {
        self.acting.unwrap_or_else(|| self.backup_guard.arm().each(|_| 0.0))
    }

    fn guard_mode(&self) -> Option<GuardMode> {
        self.guard.as_ref().map(|guard| guard.mode)
    }

    pub fn take_log_entries(&mut self) -> Vec<LogEntry> {
        std::mem::take(&mut self.outbox.log)
    }

    /// How it ended, once it has shut down.
    pub fn outcome(&self) -> Option<Result<()>> {
        let is_acknowledged = self.shutdown?.is_acknowledged;
        let will_answer =
            matches!(self.guard_mode(), Some(GuardMode::Holding | GuardMode::Watching));
        match &self.state {
            Backup(guard) => guard.outcome(),
            Idle if is_acknowledged || !will_answer => Some(Ok(())),
            _ => None,
        }
    }
}

fn has_torque(mode: GuardMode) -> bool {
    !matches!(mode, GuardMode::HandedOver | GuardMode::NoController)
}
