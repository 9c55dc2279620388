//! An agent with its simulated plant.

use mas_gp_core::compensator::PeerMessages;
use mas_gp_core::controller::Controller;
use mas_gp_core::support::Result;
use mas_gp_core::wire::{AgentState, LeaderState};

use super::{SimulatedPlant, simulated_agent};
use crate::design::Experiment;

pub struct ClosedLoop {
    pub agent: Controller,
    pub plant: SimulatedPlant,
    /// The plant's state and f at the tick that the agent last observed.
    pub true_state: Vec<f64>,
    pub true_unknown: Vec<f64>,
    neighbours: Vec<usize>,
    peers: Vec<usize>,
}

impl ClosedLoop {
    pub fn new(experiment: &Experiment, index: usize) -> Result<Self> {
        let model = &experiment.models[index];
        Ok(Self {
            agent: simulated_agent(experiment, index)?,
            plant: SimulatedPlant::of(experiment, index)?,
            true_state: vec![0.0; model.dimension()],
            true_unknown: vec![0.0; model.outputs()],
            neighbours: experiment.graph.neighbours(index).iter().map(|&(from, _)| from).collect(),
            peers: experiment.graph.peers(index).to_vec(),
        })
    }

    /// Receives its neighbours' states, out of everyone's.
    pub fn receive_states(&mut self, states: &[AgentState]) {
        self.neighbours.iter().for_each(|&neighbour| self.agent.receive_state(&states[neighbour]));
    }

    /// Receives its peers' predictions, out of everyone's.
    pub fn receive_predictions(&mut self, predictions: &[PeerMessages]) {
        self.peers.iter().for_each(|&peer| self.agent.receive_from_peer(&predictions[peer]));
    }

    /// The leader's message reaches the agent only in an exchange.
    pub fn observe(&mut self, leader: &LeaderState, is_exchange: bool) {
        self.true_state.copy_from_slice(self.plant.state());
        self.true_unknown.copy_from_slice(self.plant.unknown());
        if is_exchange {
            self.agent.receive_leader(leader);
        }
        self.agent.observe(&self.plant.measurement(leader.stamp));
    }

    pub fn act(&mut self) {
        self.agent.act();
        self.plant.step(self.agent.command());
    }
}
