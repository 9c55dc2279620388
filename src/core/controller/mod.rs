//! One agent: it takes a measurement and its neighbours' messages, and gives a command, messages
//! and perhaps a trigger event. `tick.rs` has the order of a tick, and `modes.rs` the modes.
//!
//! It does no I/O, and once built it neither allocates nor locks. The simulator and the ROS node
//! are two thin drivers of this one type.

mod adaptation;
mod arming;
mod blend;
mod connection;
mod delay_probe;
mod joint_estimate;
mod leader_view;
mod learned_dynamics;
mod modes;
mod neighbourhood;
mod notice;
mod outgoing;
mod strategy;
mod tick;
mod tracker;

use self::adaptation::Adaptation;
pub use self::learned_dynamics::LearnedDynamics;
use self::modes::{AgentMode, ModeMachine, Status};
use self::neighbourhood::Neighbourhood;
pub use self::notice::Notice;
use self::notice::Notices;
use self::tick::TickLength;
use self::tracker::Tracker;
use crate::config::Config;
use crate::learning::{Oracle, Sample, SensorNoiseLevel, TorqueModel};
use crate::model::{Model, OperatingPoint};
use crate::safety::TorqueLimiter;
use crate::support::{Error, Result};
use crate::wire::{
    AgentState, ExchangeGrid, JointPredictions, LeaderState, Malformed, Predictions, StoreOrder,
};

/// What an agent's measurements come from.
pub enum Deployment {
    /// The built-in simulator. The agent tracks from its first tick, and may ask for the true f.
    Simulated(Box<dyn Oracle>),
    /// An arm behind ros2_control. The agent starts disarmed, and measures its command delay.
    Real,
}

pub struct Controller {
    /// From 1.
    number: u32,
    model: Model,
    now: OperatingPoint,
    tick_length: TickLength,
    exchanges: ExchangeGrid,
    /// Whether it sends its state and its predictions in this tick.
    is_exchanging: bool,
    status: Status,
    neighbourhood: Neighbourhood,
    adaptation: Adaptation,
    tracker: Tracker,
    /// `None` for a chain, which exists only in simulation and has no modes but tracking.
    modes: Option<ModeMachine>,
    limiter: TorqueLimiter,
    /// The bits of `wire::warning`, as of the last tick that acted.
    warnings: u32,
    /// Those of the ticks since the last exchange, so that its next message has them too.
    unsent_warnings: u32,
    /// Set while the sensors' noise makes labels or the probe fail.
    noise: Option<SensorNoiseLevel>,
    malformed: u64,
    notices: Notices,
}

impl Controller {
    /// `dataset` holds the samples of `learning.dataset`, if the scenario names one.
    pub fn new(
        config: &Config,
        deployment: Deployment,
        dataset: Option<Vec<Sample>>,
    ) -> Result<Self> {
        let model = config.model.clone();
        let oracle = match deployment {
            Deployment::Simulated(_) if config.safety.dry_run => {
                let cause = "applies to the backends gazebo and hardware";
                return Err(Error::key("safety.dry_run", cause));
            }
            Deployment::Real if model.arm().is_none() => {
                return Err(Error::key("plant.kind", "a chain can only be simulated"));
            }
            Deployment::Simulated(oracle) => Some(oracle),
            Deployment::Real => None,
        };
        let is_simulated = oracle.is_some();
        let learner = strategy::new_learner(config, oracle, dataset)?;
        Ok(Self {
            number: config.number(),
            now: OperatingPoint {
                measured: vec![0.0; model.coordinate_count()],
                coordinates: vec![0.0; model.coordinate_count()],
                state: vec![0.0; model.dimension()],
                command: vec![0.0; model.inputs()],
                ..OperatingPoint::default()
            },
            tick_length: TickLength::new(config.timing.period()),
            exchanges: config.timing.exchanges(),
            is_exchanging: false,
            status: Status {
                mode: if is_simulated { AgentMode::Tracking } else { AgentMode::Disarmed },
                is_commanding: is_simulated,
                command_delay: config.command_delay,
            },
            neighbourhood: Neighbourhood::new(config),
            adaptation: Adaptation::new(config, learner, is_simulated),
            tracker: Tracker::new(config),
            modes: model.arm().map(|arm| ModeMachine::new(config, arm, !is_simulated)),
            limiter: TorqueLimiter::new(config),
            warnings: 0,
            unsent_warnings: 0,
            noise: None,
            malformed: 0,
            notices: Notices::new(),
            model,
        })
    }

    /// Takes back the samples that this agent stored before it was restarted.
    pub fn restore(&mut self, samples: &[Sample]) -> Result<()> {
        self.adaptation.learner.restore(samples)
    }

    /// Makes room for the samples of this many ticks, which then do not allocate. A node reserves
    /// for ever; the simulator, with all agents in one process, only a tick ahead.
    pub fn reserve(&mut self, ticks: usize) -> Result<()> {
        self.adaptation.learner.reserve(ticks)
    }

    /// Continues from a model that was learned on the same arm, if it has the physical kernel.
    pub fn restore_model(&mut self, model: &TorqueModel) {
        self.adaptation.learner.restore_model(model);
    }

    pub fn receive_leader(&mut self, message: &LeaderState) {
        self.neighbourhood.receive_leader(message).unwrap_or_else(|it| self.ignore(it));
    }

    pub fn receive_state(&mut self, message: &AgentState) {
        self.neighbourhood.receive_state(message).unwrap_or_else(|it| self.ignore(it));
    }

    pub fn receive_predictions(&mut self, message: &Predictions) {
        self.adaptation.learner.receive_predictions(message).unwrap_or_else(|it| self.ignore(it));
    }

    pub fn receive_joint_predictions(&mut self, message: &JointPredictions) {
        let outcome = self.adaptation.learner.receive_joint_predictions(message);
        outcome.unwrap_or_else(|it| self.ignore(it));
    }

    pub fn receive_order(&mut self, message: &StoreOrder) {
        self.adaptation.learner.receive_order(message).unwrap_or_else(|it| self.ignore(it));
    }

    /// Counts a message that could not be used.
    pub fn ignore(&mut self, _: Malformed) {
        if self.malformed == 0 {
            self.notices.push(Notice::FirstMalformed);
        }
        self.malformed += 1;
    }
}
