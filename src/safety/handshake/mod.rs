//! The agent's side of the handshake with its guard.
//!
//! Agent and guard publish on the same command topic, and pass the arm between them with
//! `AgentState.commanding` and `GuardStatus.mode`:
//!
//! ```text
//! enable     agent: commanding (no torque yet) → guard: Watching, falls silent → agent commands
//! give back  agent: not commanding                                             → guard commands
//! recall     guard: Holding (no torque yet)    → agent: not commanding         → guard commands
//! take over  agent silent for guard_timeout    → guard: Holding                → guard commands
//! outage     guard: NoController               → agent: stopped                → guard stands by
//! ```
//!
//! An agent that was held up for nearly `guard_timeout` cannot know whether the arm is still its
//! own, so it asks before it learns, checks a limit or sends a torque again.

mod armable;
mod enabling;
mod lease;

pub use self::armable::{Armable, Refusal};
pub use self::enabling::EnableResult;
pub use self::lease::Lease;
use super::guard::reason;
use super::{Actions, ControllerMonitor, Guard, JointStates, LogEntry};
use crate::scenario::SafetySettings;
use crate::support::Result;
use crate::wire::{AgentState, GuardMode, GuardStatus, Mode, StopCause};

enum HandshakeState {
    /// The arm is the guard's.
    Idle,
    /// Waiting for the guard to let go. `since` is on the steady clock.
    Claiming {
        since: f64,
        was_handed_over: bool,
    },
    Commanding,
    /// The guard is lost, and a copy of it runs here until it is back.
    Backup(Box<Guard>),
}

/// Decides when a real arm's agent may be armed and may send.
///
/// Tell it what has arrived, [`step`](Self::step) it, and call [`actions`](Self::actions) just before
/// publishing. Times called `steady` count the s since the node started.
pub struct Handshake {
    state: HandshakeState,
    lease: Lease,
    guard: Option<GuardStatus>,
    backup_guard: Guard,
    guard_timeout: f64,
    is_dry_run: bool,
    enables_itself: bool,
    is_emergency: bool,
    has_controller: bool,
    foreign: Option<String>,
    leaving_since: Option<f64>,
    /// Whether the guard has been heard since the agent let go.
    is_relieved: bool,
    /// The torque that acts, and one that waits for the lease.
    acting: Option<[f64; 2]>,
    withheld: Option<[f64; 2]>,
    /// Whether the agent has yet to act on a reading, and whether the clock jumped on the way to it.
    must_act: bool,
    has_jumped: bool,
    actions: Actions,
    steady: f64,
    last_report: f64,
    last_reading: f64,
    answer: Option<EnableResult>,
    log_entries: Vec<LogEntry>,
}

impl Handshake {
    /// How long the guard may take to answer a claim, and a paused clock may delay Ctrl-C, in s.
    const PATIENCE: f64 = 2.0;
    /// The longest that Ctrl-C waits for the arm to come to rest before it is left to the guard.
    const BRAKING: f64 = 3.0;
    /// Without ticks, the state is repeated this often, so that the handshake goes on.
    const HEARTBEAT: f64 = 0.05;

    /// `backup_guard` stands in if the arm's own is lost.
    pub fn new(safety: &SafetySettings, backup_guard: Guard) -> Self {
        Self {
            state: HandshakeState::Idle,
            lease: Lease::new(safety.guard_timeout),
            guard: None,
            backup_guard,
            guard_timeout: safety.guard_timeout,
            is_dry_run: safety.dry_run,
            enables_itself: false,
            is_emergency: false,
            has_controller: false,
            foreign: None,
            leaving_since: None,
            is_relieved: true,
            acting: None,
            withheld: None,
            must_act: false,
            has_jumped: false,
            actions: Actions::default(),
            steady: 0.0,
            last_report: 0.0,
            last_reading: 0.0,
            answer: None,
            log_entries: Vec::new(),
        }
    }

    /// Asks it to bring the arm to rest, give it back and finish.
    pub fn shut_down(&mut self, agent: &mut impl Armable) {
        self.cancel_claim("it is shutting down".into());
        agent.disable();
        self.leaving_since.get_or_insert(self.steady);
        self.is_relieved = false;
        if let HandshakeState::Backup(guard) = &mut self.state {
            guard.shut_down();
        }
    }

    pub fn receive_guard(&mut self, agent: &mut impl Armable, status: &GuardStatus) {
        if status.agent != self.backup_guard.status().agent || self.is_dry_run {
            return;
        }
        self.lease.receive(status);
        if matches!(self.state, HandshakeState::Idle | HandshakeState::Claiming { .. }) {
            self.acting = status.command.as_slice().try_into().ok().or(self.acting);
        }
        let has_the_arm = !matches!(status.mode, GuardMode::Waiting | GuardMode::Watching);
        match (&self.state, status.mode) {
            (HandshakeState::Idle, _) => self.is_relieved |= has_the_arm,
            (HandshakeState::Claiming { .. }, GuardMode::Watching) => {
                self.arm(agent, reason::caveat(&status.reason));
                self.lease.begin();
                self.state = HandshakeState::Commanding;
                if !agent.is_commanding() {
                    self.become_idle();
                }
            }
            (HandshakeState::Claiming { was_handed_over: true, .. }, GuardMode::Holding) => self
                .cancel_claim(
                "the arm was handed over, and its guard now holds it again: release its brakes or \
                 activate its effort controller, then enable it once more"
                    .into(),
            ),
            (HandshakeState::Commanding, GuardMode::HandedOver) => {
                self.abort(agent, StopCause::JointStates)
            }
            (HandshakeState::Claiming { .. }, GuardMode::NoController) => {
                self.cancel_claim(status.reason.clone());
            }
            (HandshakeState::Commanding, GuardMode::NoController) => {
                self.abort(agent, StopCause::ControllerInactive)
            }
            // The guard heard of Ctrl-C or of the emergency stop first, which is no fault.
            (HandshakeState::Commanding, GuardMode::Holding)
                if reason::is_recall(&status.reason) =>
            {
                agent.release();
                self.become_idle();
            }
            (HandshakeState::Commanding, GuardMode::Holding) => {
                self.abort(agent, StopCause::GuardTookOver)
            }
            (HandshakeState::Backup(_), mode) if mode != GuardMode::Waiting => {
                self.log_entries.push(LogEntry::Info("its guard is back".into()));
                self.become_idle();
            }
            _ => {}
        }
        self.guard = Some(status.clone());
    }

    /// For the guard that stands in.
    pub fn receive_controller(&mut self, watch: &ControllerMonitor) {
        if let HandshakeState::Backup(guard) = &mut self.state {
            guard.receive_controller(watch);
        }
    }

    /// Reports the end of what [`Actions::secure`] started.
    pub fn stop_ended(&mut self, outcome: Result<(), String>) {
        if let HandshakeState::Backup(guard) = &mut self.state {
            guard.stop_ended(outcome);
        }
    }

    /// Returns whether the agent finished a tick.
    pub fn step(&mut self, agent: &mut impl Armable, joints: &JointStates, steady: f64) -> bool {
        self.steady = steady;
        self.lease.advance(joints.elapsed());
        if matches!(self.state, HandshakeState::Commanding) && joints.is_stale() {
            self.abort(agent, StopCause::JointStates);
        }
        if let Some(reading) = joints.fresh() {
            self.lease.check(reading.stamp, steady);
            agent.perceive(&reading.measurement());
            self.has_jumped |= reading.dt.is_none();
            (self.must_act, self.actions.report, self.last_reading) = (true, true, steady);
        }
        // If the guard has the arm, its motion says nothing of this agent's torques or limits.
        let is_unconfirmed =
            matches!(self.state, HandshakeState::Commanding) && !self.lease.is_valid();
        let acts = self.must_act && !is_unconfirmed;
        if acts {
            self.act(agent);
        }
        self.update_state(agent, joints);
        acts
    }

    fn act(&mut self, agent: &mut impl Armable) {
        if std::mem::take(&mut self.has_jumped) && matches!(self.state, HandshakeState::Commanding)
        {
            self.abort(agent, StopCause::JointStates);
        }
        self.withheld = agent.respond().and_then(|command| command.try_into().ok());
        (self.must_act, self.actions.report) = (false, true);
    }

    fn update_state(&mut self, agent: &mut impl Armable, joints: &JointStates) {
        let steady = self.steady;
        let is_paused = steady - self.last_reading > Self::PATIENCE;
        let leaving_for = self.leaving_since.map(|since| steady - since);
        let cannot_wait = is_paused && leaving_for.is_some_and(|time| time > Self::PATIENCE);
        if self.guard.is_some() && (self.lease.guard_is_lost() || cannot_wait && !self.is_relieved)
        {
            self.lose_guard(agent);
        }
        match &mut self.state {
            HandshakeState::Commanding if leaving_for.is_some_and(|time| time > Self::BRAKING) => {
                self.abort(agent, StopCause::GuardTookOver);
            }
            HandshakeState::Commanding if !agent.is_commanding() => self.become_idle(),
            HandshakeState::Claiming { since, .. } if steady - *since > Self::PATIENCE => {
                let reason = self.guard.as_ref().map_or("", |guard| &guard.reason);
                self.cancel_claim(format!("its guard keeps the arm: {reason}"));
            }
            HandshakeState::Backup(guard) => {
                let actions = guard.step(joints, steady);
                self.actions = Actions { report: self.actions.report, ..actions };
                self.log_entries.append(&mut guard.take_log_entries());
            }
            _ => {}
        }
        if self.enables_itself && self.is_ready(agent, joints) {
            self.enable(agent, joints);
        }
    }

    fn lose_guard(&mut self, agent: &mut impl Armable) {
        let had_torque = self.guard.take().is_some_and(|guard| !has_no_torque(guard.mode));
        self.cancel_claim(StopCause::GuardLost.to_string());
        if matches!(self.state, HandshakeState::Commanding) {
            self.abort(agent, StopCause::GuardLost);
        }
        if had_torque && self.acting.is_some() && matches!(self.state, HandshakeState::Idle) {
            self.warn("its guard fell silent; holding the arm in its place".into());
            let mut guard = Box::new(self.backup_guard.clone());
            guard.start_as_backup(self.acting, self.steady);
            if self.leaving_since.is_some() {
                guard.shut_down();
            }
            self.state = HandshakeState::Backup(guard);
        }
    }

    fn abort(&mut self, agent: &mut impl Armable, cause: StopCause) {
        if agent.mode() != Mode::Disarmed {
            agent.stop(cause);
        }
        agent.release();
        self.become_idle();
    }

    fn become_idle(&mut self) {
        (self.state, self.withheld, self.is_relieved) = (HandshakeState::Idle, None, false);
        self.actions = Actions { report: true, ..Actions::default() };
    }

    /// What to publish now: the torque first, and then the state.
    pub fn actions(&mut self, joints: &JointStates, steady: f64) -> Actions {
        if let Some(reading) = joints.fresh() {
            self.lease.renew(reading.stamp, steady);
        }
        if matches!(self.state, HandshakeState::Commanding) && self.lease.is_valid() {
            self.actions.torque = self.withheld.take();
        }
        self.acting = self.actions.torque.or(self.acting);
        self.actions.report |= steady - self.last_report >= Self::HEARTBEAT;
        self.actions.report &= joints.latest().is_some();
        if self.actions.report {
            self.last_report = steady;
        }
        std::mem::take(&mut self.actions)
    }

    /// Corrects the agent's state message. While this node claims the arm or stands in for the
    /// guard, it commands the arm although the agent does not.
    pub fn amend(&self, state: &mut AgentState) {
        let commands = match &self.state {
            HandshakeState::Claiming { .. } => true,
            HandshakeState::Backup(guard) => !has_no_torque(guard.status().mode),
            // The guard must continue from the torque that acts, not from one that was withheld.
            HandshakeState::Commanding => {
                self.acting.is_some_and(|acting| acting != *state.command)
            }
            HandshakeState::Idle => false,
        };
        if commands {
            state.commanding = true;
            state.command.copy_from_slice(&self.acting.unwrap_or_default());
        }
    }

    /// Its guard's last word; none without a guard.
    pub fn guard(&self) -> Option<&GuardStatus> {
        self.guard.as_ref()
    }

    fn guard_mode(&self) -> Option<GuardMode> {
        self.guard.as_ref().map(|guard| guard.mode)
    }

    fn warn(&mut self, text: String) {
        self.log_entries.push(LogEntry::Warning(text));
    }

    pub fn take_log_entries(&mut self) -> Vec<LogEntry> {
        std::mem::take(&mut self.log_entries)
    }

    /// How it ended, once it has finished leaving.
    pub fn outcome(&self) -> Option<Result<()>> {
        self.leaving_since?;
        match &self.state {
            HandshakeState::Backup(guard) => guard.outcome(),
            HandshakeState::Idle => {
                let is_wanted =
                    matches!(self.guard_mode(), Some(GuardMode::Holding | GuardMode::Watching));
                (self.is_relieved || !is_wanted).then_some(Ok(()))
            }
            _ => None,
        }
    }
}

fn has_no_torque(mode: GuardMode) -> bool {
    matches!(mode, GuardMode::HandedOver | GuardMode::NoController)
}
