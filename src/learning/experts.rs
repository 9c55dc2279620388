//! An agent's own Gaussian process, and its peers' predictions.

use std::sync::Arc;

use super::error_bound::ErrorBound;
use super::fusion::Fuser;
use super::gp::GaussianProcess;
use crate::agent::{AgeLimit, Experiment, Malformed, Neighbourhood, is_sound};
use crate::wire::{Predictions, Stamp};

#[derive(Debug, Clone)]
struct Peer {
    index: usize,
    weight: f64,
    /// Its newest prediction at this agent's state.
    stamp: Option<Stamp>,
    mean: Vec<f64>,
    variance: f64,
    /// Set if its prior is to stand in for its predictions.
    prior_variance: Option<f64>,
}

/// Predicts f at the agent's state and at its peers' in one pass, and fuses what comes back.
pub struct Experts {
    number: u32,
    gp: GaussianProcess,
    noise_variance: f64,
    own_weight: f64,
    peers: Vec<Peer>,
    patience: AgeLimit,
    fuser: Fuser,
    bound: ErrorBound,
    /// The agent's own query comes first, then one for each peer in `outgoing`.
    queries: Vec<f64>,
    means: Vec<f64>,
    variances: Vec<f64>,
    outgoing: Predictions,
    scratch: Vec<f64>,
}

impl Experts {
    /// A prediction is for the state that the agent had then, so it goes stale in a few ticks.
    const FRESH_TICKS: f64 = 4.0;

    pub fn new(experiment: &Experiment, index: usize) -> Self {
        let settings = experiment.settings();
        let model = &experiment.models[index];
        let (dimension, outputs) = (model.dimension(), model.outputs());
        let bounds = experiment.certificate.agent(index);
        let hyperparameters = &experiment.hyperparameters[index];
        let peers: Vec<_> = (experiment.graph.peers(index).iter().zip(&bounds.peer_weights))
            .map(|(&index, &weight)| Peer {
                index,
                weight,
                stamp: None,
                mean: vec![0.0; outputs],
                variance: 0.0,
                prior_variance: (!settings.learning.cooperate)
                    .then(|| experiment.hyperparameters[index].signal_std.powi(2)),
            })
            .collect();
        let most_queries = peers.len() + 1;
        let number = index as u32 + 1;
        Self {
            number,
            gp: GaussianProcess::new(
                Arc::clone(&experiment.kernel),
                hyperparameters,
                outputs,
                settings.learning.max_samples,
                most_queries,
            ),
            noise_variance: hyperparameters.noise_std.powi(2),
            own_weight: bounds.own_weight,
            patience: AgeLimit::new(experiment).at_most(Self::FRESH_TICKS * settings.period()),
            fuser: Fuser::new(settings.learning.fusion, outputs),
            bound: bounds.bound,
            queries: Vec::with_capacity(most_queries * dimension),
            means: vec![0.0; most_queries * outputs],
            variances: vec![0.0; most_queries],
            outgoing: Predictions {
                agent: number,
                peers: Vec::with_capacity(peers.len()),
                means: Vec::with_capacity(peers.len() * outputs),
                variances: Vec::with_capacity(peers.len()),
                ..Predictions::default()
            },
            scratch: vec![0.0; outputs],
            peers,
        }
    }

    pub fn receive(&mut self, message: &Predictions) -> Result<(), Malformed> {
        let is_sender = |peer: &&mut Peer| peer.index + 1 == message.agent as usize;
        let peer = self.peers.iter_mut().find(is_sender).ok_or(Malformed)?;
        let (count, outputs) = (message.peers.len(), peer.mean.len());
        let is_variance = |variance: &f64| variance.is_finite() && *variance >= 0.0;
        if !(is_sound(&message.means, count * outputs)
            && message.variances.len() == count
            && message.variances.iter().all(is_variance))
        {
            return Err(Malformed);
        }
        let is_news =
            !peer.stamp.is_some_and(|held| self.patience.is_overtaken(message.stamp, held));
        let row = message.peers.iter().position(|&number| number == self.number);
        if let Some(row) = row.filter(|_| is_news) {
            peer.stamp = Some(message.stamp);
            peer.variance = peer.prior_variance.unwrap_or(message.variances[row]);
            if peer.prior_variance.is_none() {
                peer.mean.copy_from_slice(&message.means[row * outputs..][..outputs]);
            }
        }
        Ok(())
    }

    pub fn predict(&mut self, stamp: Stamp, tick: u64, state: &[f64], heard: &Neighbourhood) {
        (self.outgoing.stamp, self.outgoing.tick) = (stamp, tick);
        self.outgoing.peers.clear();
        self.queries.clear();
        self.queries.extend_from_slice(state);
        for peer in &self.peers {
            if let Some(state) = heard.state_of(peer.index) {
                self.outgoing.peers.push(peer.index as u32 + 1);
                self.queries.extend_from_slice(state);
            }
        }
        let (means, variances) = self.result_lengths();
        self.gp.predict(&self.queries, &mut self.means[..means], &mut self.variances[..variances]);
        self.address_results();
    }

    /// Stores a sample, and brings this tick's predictions up to date with it.
    pub fn store(&mut self, input: &[f64], label: &[f64]) {
        let (means, variances) = self.result_lengths();
        let (means, variances) = (&mut self.means[..means], &mut self.variances[..variances]);
        self.gp.add_and_update(input, label, means, variances);
        self.address_results();
    }

    /// Stores a sample outside a tick.
    pub fn preload(&mut self, input: &[f64], label: &[f64]) {
        self.gp.add(input, label);
    }

    /// Writes the fused prediction, and returns its bound η with what a sample here would make it.
    pub fn fuse(&mut self, estimate: &mut [f64]) -> (f64, f64) {
        let variance = self.variances[0];
        let if_stored = variance * self.noise_variance / (variance + self.noise_variance);
        let eta_if_stored = self.fuse_with(if_stored);
        let eta = self.fuse_with(variance);
        estimate.copy_from_slice(&self.scratch);
        (eta, eta_if_stored)
    }

    fn fuse_with(&mut self, own_variance: f64) -> f64 {
        self.fuser.clear();
        self.fuser.add(self.own_weight, &self.means[..self.scratch.len()], own_variance);
        for peer in &self.peers {
            if peer.stamp.is_some_and(|at| self.patience.accepts(self.outgoing.stamp.since(at))) {
                self.fuser.add(peer.weight, &peer.mean, peer.variance);
            }
        }
        self.bound.eta(self.fuser.finish(&mut self.scratch))
    }

    pub fn predictions(&self) -> Option<&Predictions> {
        (!self.peers.is_empty()).then_some(&self.outgoing)
    }

    pub fn kept(&self) -> u32 {
        self.gp.len() as u32
    }

    fn result_lengths(&self) -> (usize, usize) {
        let queries = self.outgoing.peers.len() + 1;
        (queries * self.scratch.len(), queries)
    }

    fn address_results(&mut self) {
        let (means, variances) = self.result_lengths();
        self.outgoing.means.clear();
        self.outgoing.means.extend_from_slice(&self.means[self.scratch.len()..means]);
        self.outgoing.variances.clear();
        self.outgoing.variances.extend_from_slice(&self.variances[1..variances]);
    }
}
