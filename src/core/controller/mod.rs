//! One agent's controller. `law.rs` has the control law, `tick.rs` the order of a tick, and
//! `modes.rs` the modes.

mod acting_torque;
mod arming;
mod blend;
mod connection;
mod delay_probe;
mod law;
mod leader_view;
mod modes;
mod neighbourhood;
mod outgoing;
mod tick;
mod tracker;

use self::acting_torque::ActingTorque;
use self::modes::{AgentMode, ModeMachine, ModeState};
use self::neighbourhood::Neighbourhood;
pub use self::outgoing::Status;
use self::tick::TickLength;
use self::tracker::Tracker;
use crate::compensator::{self, Compensator, PeerMessages, Received};
use crate::config::Config;
use crate::learning::{Oracle, Sample, SensorNoiseLevel, TorqueModel};
use crate::model::{Model, OperatingPoint};
use crate::notice::{Notice, Notices};
use crate::safety::TorqueLimiter;
use crate::support::{Error, Result};
use crate::wire::{
    AgentState, ExchangeGrid, JointPredictions, LeaderState, Malformed, Predictions, StoreOrder,
};

/// Keeps one plant in formation. Give it what the leader and its neighbours have sent, and call
/// [`update`](Self::update) with each measurement.
///
/// It does no I/O, and once built it neither allocates nor locks. The simulator and the ROS node
/// are two thin drivers of this one type.
pub struct Controller {
    /// From 1.
    number: u32,
    model: Model,
    now: OperatingPoint,
    tick_length: TickLength,
    /// Whether the next measurement may be false.
    is_doubtful: bool,
    acting: ActingTorque,

    neighbourhood: Neighbourhood,
    tracker: Tracker,
    compensator: Box<dyn Compensator>,
    looks_ahead: bool,
    /// A chain's state, as far ahead as that.
    ahead: Vec<f64>,
    limiter: TorqueLimiter,

    state: ModeState,
    /// `None` for a chain, which exists only in simulation and has no modes but tracking.
    modes: Option<ModeMachine>,

    exchanges: ExchangeGrid,
    /// Whether it sends its state and its predictions in this tick.
    is_exchanging: bool,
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
    /// For a real arm. It sends nothing until it is [enabled](crate::safety::Armable::enable). Then
    /// it measures its command delay, and blends onto its reference.
    pub fn new(config: &Config) -> Result<Self> {
        if config.model.arm().is_none() {
            return Err(Error::key("plant.kind", "a chain can only be simulated"));
        }
        let mut controller = Self::build(config, None)?;
        controller.reserve(usize::MAX)?;
        Ok(controller)
    }

    /// For the built-in simulator. It tracks from its first tick, and may ask for the true f.
    pub fn simulated(config: &Config, oracle: Box<dyn Oracle>) -> Result<Self> {
        if config.safety.dry_run {
            return Err(Error::key(
                "safety.dry_run",
                "applies to the backends gazebo and hardware",
            ));
        }
        Self::build(config, Some(oracle))
    }

    fn build(config: &Config, oracle: Option<Box<dyn Oracle>>) -> Result<Self> {
        let (model, is_simulated) = (&config.model, oracle.is_some());
        Ok(Self {
            number: config.number(),
            model: model.clone(),
            now: OperatingPoint {
                measured: vec![0.0; model.coordinate_count()],
                coordinates: vec![0.0; model.coordinate_count()],
                state: vec![0.0; model.dimension()],
                command: vec![0.0; model.inputs()],
                ..OperatingPoint::default()
            },
            tick_length: TickLength::new(config.timing.period()),
            is_doubtful: false,
            acting: ActingTorque::new(config, is_simulated),
            neighbourhood: Neighbourhood::new(config),
            tracker: Tracker::new(config),
            compensator: compensator::choose(config, oracle)?,
            looks_ahead: config.control.look_ahead,
            ahead: vec![0.0; model.coordinate_count()],
            limiter: TorqueLimiter::new(config),
            state: ModeState {
                mode: if is_simulated { AgentMode::Tracking } else { AgentMode::Disarmed },
                is_commanding: is_simulated,
                command_delay: config.command_delay,
            },
            modes: match model {
                Model::Arm(arm) => Some(ModeMachine::new(config, arm, !is_simulated)),
                Model::Chain(_) => None,
            },
            exchanges: config.timing.exchanges(),
            is_exchanging: false,
            warnings: 0,
            unsent_warnings: 0,
            noise: None,
            malformed: 0,
            notices: Notices::default(),
        })
    }

    /// Takes back the samples that it stored before it was restarted, and the model that they gave.
    pub fn restore(&mut self, samples: &[Sample], model: Option<&TorqueModel>) -> Result<()> {
        self.compensator.restore(samples, model)
    }

    /// Makes room for the samples of this many ticks, which then do not allocate. A node reserves
    /// for ever; the simulator, with all agents in one process, only a tick ahead.
    pub fn reserve(&mut self, ticks: usize) -> Result<()> {
        self.compensator.reserve(ticks)
    }

    pub fn receive_leader(&mut self, message: &LeaderState) {
        self.neighbourhood.receive_leader(message).unwrap_or_else(|it| self.ignore(it));
    }

    pub fn receive_state(&mut self, message: &AgentState) {
        self.neighbourhood.receive_state(message).unwrap_or_else(|it| self.ignore(it));
    }

    /// Takes what a peer's [`write_predictions`](Self::write_predictions) gave.
    pub fn receive_from_peer(&mut self, messages: &PeerMessages) {
        if let Some(message) = &messages.outputs {
            self.receive_predictions(message);
        }
        if let Some(message) = &messages.joints {
            self.receive_joint_predictions(message);
        }
    }

    pub fn receive_predictions(&mut self, message: &Predictions) {
        self.pass_on(Received::Predictions(message));
    }

    pub fn receive_joint_predictions(&mut self, message: &JointPredictions) {
        self.pass_on(Received::JointPredictions(message));
    }

    pub fn receive_order(&mut self, message: &StoreOrder) {
        self.pass_on(Received::Order(message));
    }

    fn pass_on(&mut self, message: Received) {
        self.compensator.receive(message).unwrap_or_else(|it| self.ignore(it));
    }

    /// Counts a message that could not be used.
    pub fn ignore(&mut self, _: Malformed) {
        if self.malformed == 0 {
            self.notices.push(Notice::FirstMalformed);
        }
        self.malformed += 1;
    }
}
