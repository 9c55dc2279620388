//! What an agent has heard of its neighbours and the leader.

use super::connection::{AgeLimit, Connection, is_sound};
use super::experiment::Experiment;
use super::leader_view::{LeaderSample, LeaderView};
use super::notice::{Notices, Sender};
use crate::control::ConsensusLaw;
use crate::model::extrapolate;
use crate::wire::{AgentState, LeaderState, Mode, Stamp};

/// A message that has the wrong sender, a wrong length, or a number that cannot be.
#[derive(Debug, Clone, Copy)]
pub struct Malformed;

/// Where word of the leader comes from: a neighbour, or the leader itself.
#[derive(Debug, Clone)]
struct Source {
    link: Connection,
    word: LeaderSample,
    leader_acceleration: Vec<f64>,
}

#[derive(Debug, Clone)]
struct Neighbour {
    index: usize,
    weight: f64,
    source: Source,
    mode: Mode,
    state: Vec<f64>,
    /// x̃ = x − s.
    shifted: Vec<f64>,
    acceleration: Vec<f64>,
}

/// The newest message of each sender, and what follows from them.
#[derive(Debug, Clone)]
pub struct Neighbourhood {
    neighbours: Vec<Neighbour>,
    /// For a pinned agent.
    pin: Option<Source>,
    pub leader: LeaderView,
    now: Stamp,
    own_shifted: Vec<f64>,
    extrapolated: Vec<f64>,
}

impl Neighbourhood {
    pub fn new(experiment: &Experiment, index: usize) -> Self {
        let model = &experiment.models[index];
        let (dimension, outputs) = (model.dimension(), model.outputs());
        let patience = AgeLimit::new(experiment);
        let source = |sender| Source {
            link: Connection::new(sender, patience),
            word: LeaderSample::unheard(dimension),
            leader_acceleration: vec![0.0; outputs],
        };
        let neighbour = |&(index, weight): &(usize, f64)| Neighbour {
            index,
            weight,
            source: source(Sender::Agent(index)),
            mode: Mode::Disarmed,
            state: vec![0.0; dimension],
            shifted: vec![0.0; dimension],
            acceleration: vec![0.0; outputs],
        };
        Self {
            neighbours: experiment.graph.neighbours(index).iter().map(neighbour).collect(),
            pin: experiment.graph.is_pinned(index).then(|| source(Sender::Leader)),
            leader: LeaderView::new(patience, dimension, outputs),
            now: Stamp::default(),
            own_shifted: vec![0.0; dimension],
            extrapolated: vec![0.0; dimension],
        }
    }

    pub fn receive_leader(&mut self, message: &LeaderState) -> Result<(), Malformed> {
        let Some(pin) = &mut self.pin else { return Ok(()) };
        if !(is_sound(&message.state, self.own_shifted.len())
            && is_sound(&message.acceleration, pin.leader_acceleration.len())
            && is_sound(&[message.time, message.phase, message.phase_rate], 3))
        {
            return Err(Malformed);
        }
        if pin.link.admit(message.stamp) {
            pin.word.take_from_leader(message);
            pin.leader_acceleration.copy_from_slice(&message.acceleration);
        }
        Ok(())
    }

    pub fn receive_state(&mut self, message: &AgentState) -> Result<(), Malformed> {
        let is_sender = |neighbour: &&mut Neighbour| neighbour.index + 1 == message.agent as usize;
        let neighbour = self.neighbours.iter_mut().find(is_sender).ok_or(Malformed)?;
        let (dimension, outputs) = (neighbour.state.len(), neighbour.acceleration.len());
        if !(is_sound(&message.state, dimension)
            && is_sound(&message.offset, dimension)
            && is_sound(&message.acceleration, outputs)
            && is_sound(&message.leader_acceleration, outputs)
            && LeaderSample::is_sound_in(message, dimension))
        {
            return Err(Malformed);
        }
        if neighbour.source.link.admit(message.stamp) {
            neighbour.mode = message.mode;
            neighbour.state.copy_from_slice(&message.state);
            shift(message, &mut neighbour.shifted);
            neighbour.acceleration.copy_from_slice(&message.acceleration);
            neighbour.source.word.take_from_neighbour(message);
            neighbour.source.leader_acceleration.copy_from_slice(&message.leader_acceleration);
        }
        Ok(())
    }

    /// Decides who counts as heard at `now`, and brings the view of the leader up to date.
    pub fn review(&mut self, now: Stamp, notices: &mut Notices) {
        self.now = now;
        self.review_links(notices);
        self.estimate_leader_acceleration();
        let sources = self.neighbours.iter().map(|neighbour| &neighbour.source).chain(&self.pin);
        let live = sources.filter(|source| source.link.is_live());
        self.leader.update(now, live.map(|source| &source.word));
    }

    /// Takes account of messages that came since the last review.
    pub fn review_links(&mut self, notices: &mut Notices) {
        let sources = self.neighbours.iter_mut().map(|neighbour| &mut neighbour.source);
        sources.chain(&mut self.pin).for_each(|source| source.link.review(self.now, notices));
    }

    /// The relay: the true value if pinned, else the weighted mean of the neighbours' estimates.
    fn estimate_leader_acceleration(&mut self) {
        let estimate = &mut self.leader.acceleration;
        if let Some(pin) = self.pin.as_ref().filter(|pin| pin.link.is_live()) {
            return estimate.copy_from_slice(&pin.leader_acceleration);
        }
        let live = || self.neighbours.iter().filter(|neighbour| neighbour.source.link.is_live());
        let total_weight: f64 = live().map(|neighbour| neighbour.weight).sum();
        estimate.fill(0.0);
        for neighbour in live() {
            for (sum, value) in estimate.iter_mut().zip(&neighbour.source.leader_acceleration) {
                *sum += neighbour.weight / total_weight * value;
            }
        }
    }

    /// Sums the consensus error of the agent whose message is `own`.
    ///
    /// A late neighbour is moved forward by its age, and a silent one left out. One that is out of
    /// formation stands in with its word of the leader, so that a held arm drags no other along.
    pub fn couple(&mut self, own: &AgentState, law: &mut ConsensusLaw) {
        shift(own, &mut self.own_shifted);
        law.clear();
        let mut leader_weight = if self.is_pinned() { 1.0 } else { 0.0 };
        for neighbour in &self.neighbours {
            let link = &neighbour.source.link;
            let Some(age) = link.age(self.now).filter(|_| link.is_live()) else { continue };
            if neighbour.mode == Mode::Tracking {
                extrapolate(
                    &neighbour.shifted,
                    &neighbour.acceleration,
                    age,
                    &mut self.extrapolated,
                );
                law.couple(neighbour.weight, &self.own_shifted, &self.extrapolated);
            } else {
                leader_weight += neighbour.weight;
            }
        }
        if let Some(leader) = self.leader.state() {
            law.couple(leader_weight, &self.own_shifted, leader);
        }
    }

    pub fn is_pinned(&self) -> bool {
        self.pin.is_some()
    }

    /// The last state of a neighbour that is heard.
    pub fn state_of(&self, index: usize) -> Option<&[f64]> {
        let neighbour = self.neighbours.iter().find(|neighbour| neighbour.index == index)?;
        neighbour.source.link.is_live().then_some(&neighbour.state)
    }

    /// Each neighbour's index, and the age of its newest message in s.
    pub fn ages(&self) -> impl Iterator<Item = (usize, Option<f64>)> {
        self.neighbours.iter().map(|each| (each.index, each.source.link.age(self.now)))
    }

    pub fn links(&self) -> impl Iterator<Item = &Connection> {
        let sources = self.neighbours.iter().map(|neighbour| &neighbour.source);
        sources.chain(&self.pin).map(|source| &source.link)
    }
}

fn shift(message: &AgentState, shifted: &mut [f64]) {
    for ((shifted, state), offset) in shifted.iter_mut().zip(&message.state).zip(&message.offset) {
        *shifted = state - offset;
    }
}
