//! What an agent has heard of its neighbours and the leader.

use super::connection::Connection;
use super::leader_view::{LeaderSample, LeaderView};
use crate::config::Config;
use crate::control::ConsensusLaw;
use crate::model::extrapolate;
use crate::notice::{Notices, Sender};
use crate::wire::{AgentState, LeaderState, Malformed, Mode, Stamp, is_plausible};

/// A sender of the leader's state: a neighbour that relays it, or the leader itself.
#[derive(Debug, Clone)]
struct LeaderSource {
    connection: Connection,
    sample: LeaderSample,
    leader_acceleration: Vec<f64>,
}

#[derive(Debug, Clone)]
struct Neighbour {
    index: usize,
    weight: f64,
    source: LeaderSource,
    is_tracking: bool,
    /// The state at which to predict for it.
    query: Vec<f64>,
    /// x̃ = x − s.
    shifted: Vec<f64>,
    acceleration: Vec<f64>,
}

/// The newest message of each sender, and what follows from them.
#[derive(Debug, Clone)]
pub struct Neighbourhood {
    neighbours: Vec<Neighbour>,
    /// The leader, if the agent is pinned to it.
    pin: Option<LeaderSource>,
    pub leader: LeaderView,
    now: Stamp,
    /// How far a query lies ahead of the state that was sent, in s.
    query_lead: f64,
    extrapolated: Vec<f64>,
}

impl Neighbourhood {
    pub fn new(config: &Config) -> Self {
        let model = &config.model;
        let (dimension, outputs) = (model.dimension(), model.outputs());
        let age_limit = config.timing.age_limit();
        let source = |sender| LeaderSource {
            connection: Connection::new(sender, age_limit),
            sample: LeaderSample::empty(dimension),
            leader_acceleration: vec![0.0; outputs],
        };
        let neighbour = |&(index, weight): &(usize, f64)| Neighbour {
            index,
            weight,
            source: source(Sender::Agent(index)),
            is_tracking: false,
            query: vec![0.0; dimension],
            shifted: vec![0.0; dimension],
            acceleration: vec![0.0; outputs],
        };
        Self {
            neighbours: config.neighbours.iter().map(neighbour).collect(),
            pin: config.is_pinned.then(|| source(Sender::Leader)),
            leader: LeaderView::new(age_limit, dimension, outputs),
            now: Stamp::default(),
            query_lead: query_lead(config),
            extrapolated: vec![0.0; dimension],
        }
    }

    pub fn receive_leader(&mut self, message: &LeaderState) -> Result<(), Malformed> {
        let Some(pin) = &mut self.pin else { return Ok(()) };
        let times = [message.time, message.phase, message.phase_rate];
        if !(is_plausible(&message.state, self.extrapolated.len())
            && is_plausible(&message.acceleration, pin.leader_acceleration.len())
            && is_plausible(&times, 3))
        {
            return Err(Malformed);
        }
        if pin.connection.admit(message.stamp) {
            pin.sample.set(message.stamp, times, &message.state);
            pin.leader_acceleration.copy_from_slice(&message.acceleration);
        }
        Ok(())
    }

    pub fn receive_state(&mut self, message: &AgentState) -> Result<(), Malformed> {
        let is_sender = |neighbour: &&mut Neighbour| neighbour.index + 1 == message.agent as usize;
        let neighbour = self.neighbours.iter_mut().find(is_sender).ok_or(Malformed)?;
        let (dimension, outputs) = (neighbour.query.len(), neighbour.acceleration.len());
        let times = [message.leader_time, message.leader_phase, message.leader_phase_rate];
        if !(is_plausible(&message.state, dimension)
            && is_plausible(&message.offset, dimension)
            && is_plausible(&message.acceleration, outputs)
            && is_plausible(&message.leader_acceleration, outputs)
            && is_plausible(&times, 3)
            && (message.leader_state.is_empty() || is_plausible(&message.leader_state, dimension)))
        {
            return Err(Malformed);
        }
        if neighbour.source.connection.admit(message.stamp) {
            neighbour.is_tracking = message.mode == Mode::Tracking;
            extrapolate(
                &message.state,
                &message.acceleration,
                self.query_lead,
                &mut neighbour.query,
            );
            subtract_offset(&message.state, &message.offset, &mut neighbour.shifted);
            neighbour.acceleration.copy_from_slice(&message.acceleration);
            neighbour.source.sample.set(message.leader_stamp, times, &message.leader_state);
            neighbour.source.leader_acceleration.copy_from_slice(&message.leader_acceleration);
        }
        Ok(())
    }

    /// Decides which senders are live at `now`, and updates the estimate of the leader.
    pub fn update(&mut self, now: Stamp, notices: &mut Notices) {
        self.now = now;
        self.update_connections(notices);
        self.estimate_leader_acceleration();
        let sources = self.neighbours.iter().map(|neighbour| &neighbour.source).chain(&self.pin);
        let live = sources.filter(|source| source.connection.is_live);
        self.leader.update(now, live.map(|source| &source.sample));
    }

    /// Repeats that decision, for the messages that came since.
    pub fn update_connections(&mut self, notices: &mut Notices) {
        let sources = self.neighbours.iter_mut().map(|neighbour| &mut neighbour.source);
        sources.chain(&mut self.pin).for_each(|source| source.connection.update(self.now, notices));
    }

    /// The relay: the true value if pinned, else the weighted mean of the neighbours' estimates.
    fn estimate_leader_acceleration(&mut self) {
        let estimate = &mut self.leader.acceleration;
        if let Some(pin) = self.pin.as_ref().filter(|pin| pin.connection.is_live) {
            return estimate.copy_from_slice(&pin.leader_acceleration);
        }
        let live =
            || self.neighbours.iter().filter(|neighbour| neighbour.source.connection.is_live);
        let total_weight: f64 = live().map(|neighbour| neighbour.weight).sum();
        estimate.fill(0.0);
        for neighbour in live() {
            for (sum, value) in estimate.iter_mut().zip(&neighbour.source.leader_acceleration) {
                *sum += neighbour.weight / total_weight * value;
            }
        }
    }

    /// Sums the consensus error of the agent whose `x̃` is `own`.
    ///
    /// A neighbour's state is extrapolated by its age, and a silent neighbour is left out. One that
    /// is not tracking is replaced by the leader, so that a held arm does not pull the others back.
    pub fn couple(&mut self, own: &[f64], law: &mut ConsensusLaw) {
        law.clear();
        let mut leader_weight = if self.pin.is_some() { 1.0 } else { 0.0 };
        for Neighbour { weight, source, is_tracking, shifted, acceleration, .. } in &self.neighbours
        {
            let Some(age) = source.connection.age(self.now).filter(|_| source.connection.is_live)
            else {
                continue;
            };
            if *is_tracking {
                extrapolate(shifted, acceleration, age, &mut self.extrapolated);
                law.couple(*weight, own, &self.extrapolated);
            } else {
                leader_weight += weight;
            }
        }
        if let Some(leader) = self.leader.state() {
            law.couple(leader_weight, own, leader);
        }
    }

    /// The state at which to predict for a neighbour, unless it is silent.
    pub fn query_of(&self, index: usize) -> Option<&[f64]> {
        let neighbour = self.neighbours.iter().find(|neighbour| neighbour.index == index)?;
        neighbour.source.connection.is_live.then_some(&neighbour.query)
    }

    /// Each neighbour's index, and the age of its newest message in s.
    pub fn ages(&self) -> impl Iterator<Item = (usize, Option<f64>)> {
        self.neighbours.iter().map(|each| (each.index, each.source.connection.age(self.now)))
    }

    pub fn connections(&self) -> impl Iterator<Item = &Connection> {
        let sources = self.neighbours.iter().map(|neighbour| &neighbour.source);
        sources.chain(&self.pin).map(|source| &source.connection)
    }
}

/// A prediction waits for the next exchange, and is then in use until the one after. This is the
/// mean of that time, in s. It is zero if every tick has an exchange.
fn query_lead(config: &Config) -> f64 {
    let delay = config.timing.delay_ticks();
    let interval = config.timing.exchanges().ticks;
    let waiting = delay.next_multiple_of(interval) - delay;
    (waiting as f64 + (interval - 1) as f64 / 2.0) * config.timing.period()
}

/// x̃ = x − s.
pub fn subtract_offset(state: &[f64], offset: &[f64], shifted: &mut [f64]) {
    for ((shifted, state), offset) in shifted.iter_mut().zip(state).zip(offset) {
        *shifted = state - offset;
    }
}
