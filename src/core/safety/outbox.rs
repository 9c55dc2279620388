//! What the guard and the handshake ask their node to do, since they do no I/O themselves.

use crate::config::Config;
use crate::model::JointVector;
use crate::wire::{ExchangeGrid, Stamp};

/// What a node must do after a step.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Actions {
    /// Publish this torque, in N·m.
    pub torque: Option<JointVector>,
    /// That torque is zero on purpose, so a command timeout must not hold the arm afterwards.
    pub releases: bool,
    /// Start the stop service or command, and say how it ended.
    pub secure: bool,
    /// Ask the controller manager now, rather than when that is due.
    pub ask_manager: bool,
    /// Publish the status.
    pub report: bool,
}

/// Something to tell the user.
#[derive(Debug, Clone, PartialEq)]
pub enum LogEntry {
    Info(String),
    Warning(String),
}

impl LogEntry {
    pub fn log(&self, source: impl std::fmt::Display) {
        match self {
            Self::Info(text) => tracing::info!("{source}: {text}"),
            Self::Warning(text) => tracing::warn!("{source}: {text}"),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Outbox {
    pub actions: Actions,
    pub log: Vec<LogEntry>,
    last_report: f64,
    reports: ExchangeGrid,
}

impl Outbox {
    /// The status and the torque are repeated at least this often, in s. A message that was sent
    /// before DDS had found its subscriber is lost, and the other side may be waiting for it.
    pub const HEARTBEAT: f64 = 0.05;

    /// In Hz. The guard checks the arm against the torques that the agent reports.
    const LOWEST_RATE: f64 = 100.0;

    /// While nothing changes, agent and guard report at `network.rate`, but often enough for the guard.
    pub fn new(config: &Config) -> Self {
        let lowest = Self::LOWEST_RATE.max(5.0 / config.safety.guard_timeout);
        let rate = config.timing.network.rate.map(|rate| rate.max(lowest));
        let reports = ExchangeGrid::new(config.timing.rate, rate);
        Self { actions: Actions::default(), log: Vec::new(), last_report: 0.0, reports }
    }

    /// Has the tick with this stamp reported, if that is due.
    pub fn report_tick(&mut self, stamp: Stamp) {
        self.actions.report |= self.reports.is_due(stamp);
    }

    pub fn info(&mut self, text: impl Into<String>) {
        self.log.push(LogEntry::Info(text.into()));
    }

    pub fn warn(&mut self, text: impl Into<String>) {
        self.log.push(LogEntry::Warning(text.into()));
    }

    pub fn is_heartbeat_due(&self, steady: f64) -> bool {
        steady - self.last_report >= Self::HEARTBEAT
    }

    pub fn take_actions(&mut self, steady: f64) -> Actions {
        if self.actions.report {
            self.last_report = steady;
        }
        std::mem::take(&mut self.actions)
    }
}
