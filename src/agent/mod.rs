//! One agent: it takes a measurement and its neighbours' messages, and gives a command, messages
//! and perhaps a trigger event.
//!
//! It does no I/O, and once built it neither allocates nor locks. The simulator and the ROS node
//! are two thin drivers of this one type.

mod arming;
mod blend;
mod connection;
mod delay_probe;
mod experiment;
mod leader_view;
mod modes;
mod neighbourhood;
mod notice;
mod tick;
mod tracker;

pub use self::connection::{AgeLimit, is_sound};
pub use self::delay_probe::LONGEST_DELAY;
pub use self::experiment::{Experiment, Extensions};
use self::modes::ModeMachine;
pub use self::neighbourhood::{Malformed, Neighbourhood};
pub use self::notice::{Notice, Notices, Refusal};
use self::tracker::Tracker;
use crate::control::Observer;
use crate::learning::{BoundMonitor, LabelSource, Learner, Sample};
use crate::model::Model;
use crate::safety::TorqueLimiter;
use crate::support::{Error, ErrorKind, Result};
use crate::wire::{
    AgentState, LeaderState, Mode, Predictions, Stamp, StopCause, StoreOrder, TriggerEvent,
};

/// What stands behind an agent's measurements.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Deployment {
    /// The built-in simulator. The agent tracks from its first tick, and may be shown the true f.
    Simulated,
    /// An arm behind ros2_control. The agent starts disarmed, and measures its command delay.
    Real,
}

/// One joint state.
#[derive(Debug, Clone, Copy)]
pub struct Measurement<'a> {
    pub stamp: Stamp,
    /// `[q1, q2, q1', q2']` for an arm; a chain's state.
    pub coordinates: &'a [f64],
    /// The torque that acted over the last period, if the plant reports it.
    pub effort: Option<&'a [f64]>,
}

pub struct Agent {
    /// The message that the agent sends is also its working memory.
    state: AgentState,
    model: Model,
    heard: Neighbourhood,
    labels: LabelSource,
    learner: Learner,
    bound_monitor: BoundMonitor,
    observer: Observer,
    /// The estimate before this tick's sample.
    unlearned: Vec<f64>,
    tracker: Tracker,
    /// An arm's. A chain exists only in simulation, and always tracks.
    supervisor: Option<ModeMachine>,
    limiter: TorqueLimiter,
    notices: Notices,
    domain: Vec<[f64; 2]>,
    has_ticked: bool,
    /// The last tick's length in s, and a running mean of it: a driver may be slower than `rate`.
    dt: f64,
    usual_dt: f64,
}

impl Agent {
    pub fn new(experiment: &Experiment, index: usize, deployment: Deployment) -> Result<Self> {
        Self::build(experiment, index, deployment)
            .map_err(|error| experiment.scenario.locate(error))
    }

    fn build(experiment: &Experiment, index: usize, deployment: Deployment) -> Result<Self> {
        let settings = experiment.settings();
        let model = experiment.models[index].clone();
        let is_simulated = deployment == Deployment::Simulated;
        if is_simulated && settings.safety.dry_run {
            return Err(Error::key(
                "safety.dry_run",
                "applies to the backends gazebo and hardware",
            ));
        }
        if !is_simulated && model.arm().is_none() {
            return Err(Error::key("plant.kind", "a chain can only be simulated"));
        }

        let (whole, top) = (vec![0.0; model.dimension()], vec![0.0; model.outputs()]);
        let mut state = AgentState {
            agent: index as u32 + 1,
            mode: if is_simulated { Mode::Tracking } else { Mode::Disarmed },
            commanding: is_simulated,
            command_delay: settings.plant.command_delay,
            leader_state: Vec::with_capacity(model.dimension()),
            state: whole.clone(),
            offset: whole.clone(),
            coordinates: whole,
            acceleration: top.clone(),
            leader_acceleration: top.clone(),
            command: top.clone(),
            estimate: top.clone(),
            disturbance: top,
            ..AgentState::default()
        };
        Ok(Self {
            heard: Neighbourhood::new(experiment, index),
            labels: LabelSource::new(experiment, index, deployment),
            learner: Learner::new(experiment, index, deployment, &mut state)?,
            bound_monitor: BoundMonitor::new(
                experiment.hyperparameters[index].noise_std,
                model.outputs(),
            ),
            observer: Observer::new(settings.control.observer),
            unlearned: vec![0.0; model.outputs()],
            tracker: Tracker::new(experiment, index),
            supervisor: model.arm().map(|arm| ModeMachine::new(settings, arm, deployment)),
            limiter: TorqueLimiter::new(&settings.safety, &model)?,
            notices: Notices::new(),
            domain: settings.learning.domain.clone(),
            has_ticked: false,
            dt: settings.period(),
            usual_dt: settings.period(),
            state,
            model,
        })
    }

    /// Takes back the samples that this agent stored before it was restarted.
    pub fn restore(&mut self, samples: &[Sample]) {
        self.learner.preload(samples, &mut self.state);
        self.state.samples += samples.len() as u64;
    }

    pub fn receive_leader(&mut self, message: &LeaderState) {
        let outcome = self.heard.receive_leader(message);
        self.note(outcome);
    }

    pub fn receive_state(&mut self, message: &AgentState) {
        let outcome = self.heard.receive_state(message);
        self.note(outcome);
    }

    pub fn receive_predictions(&mut self, message: &Predictions) {
        let outcome = self.learner.receive_predictions(message);
        self.note(outcome);
    }

    pub fn receive_order(&mut self, message: &StoreOrder) {
        let outcome = self.learner.receive_order(message);
        self.note(outcome);
    }

    fn note(&mut self, outcome: Result<(), Malformed>) {
        if outcome.is_err() {
            self.count_malformed();
        }
    }

    /// Counts a message that was ignored.
    pub fn count_malformed(&mut self) {
        if self.state.malformed == 0 {
            self.notices.push(Notice::FirstMalformed);
        }
        self.state.malformed += 1;
    }

    /// The last tick's command, finite and within the limits, if the agent commands its plant.
    pub fn command(&self) -> Option<&[f64]> {
        (self.has_ticked && self.state.commanding).then_some(&self.state.command)
    }

    pub fn state(&self) -> &AgentState {
        &self.state
    }

    /// The last tick's predictions for the peers, if the agent has any.
    pub fn predictions(&self) -> Option<&Predictions> {
        self.learner.predictions()
    }

    /// The sample that the last tick stored.
    pub fn event(&self) -> Option<&TriggerEvent> {
        self.learner.event()
    }

    pub fn take_notice(&mut self) -> Option<Notice> {
        self.notices.pop()
    }

    /// Each neighbour's index, and the age of its newest message in s.
    pub fn neighbour_ages(&self) -> impl Iterator<Item = (usize, Option<f64>)> {
        self.heard.ages()
    }
}

/// The failure of a simulated run, if this state shows one.
pub fn failure(state: &AgentState) -> Option<Error> {
    let AgentState { agent, time, stop_cause, .. } = state;
    let kind = match stop_cause {
        StopCause::NotFinite => ErrorKind::Diverged,
        _ => ErrorKind::Stopped,
    };
    (state.mode == Mode::Stopped).then(|| {
        let cause = format!("agent {agent} was stopped at t = {time:.3} s: {stop_cause}");
        Error::agent(kind, *agent as usize, *time, cause)
    })
}

#[cfg(test)]
mod tests;
