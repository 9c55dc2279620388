//! An agent's own Gaussian process, and its peers' predictions.

use super::{ErrorBound, Estimate, Fuser, GaussianProcess, PeerStates, Sample};
use crate::config::{Config, PeerConfig};
use crate::model::OperatingPoint;
use crate::support::{Error, Result};
use crate::wire::{AgeLimit, Malformed, Predictions, Stamp, is_plausible};

#[derive(Debug, Clone)]
struct Peer {
    index: usize,
    weight: f64,
    /// Its newest prediction at this agent's state.
    stamp: Option<Stamp>,
    mean: Vec<f64>,
    variance: f64,
    /// Set without `learning.cooperate`: its prior then replaces its predictions.
    prior_variance: Option<f64>,
}

/// Predicts f at the agent's state and at its peers' in one pass, and fuses what they send back.
pub struct Experts {
    /// The agent's, from 1.
    number: u32,
    outputs: usize,
    gp: GaussianProcess,
    noise_variance: f64,
    own_weight: f64,
    peers: Vec<Peer>,
    age_limit: AgeLimit,
    fuser: Fuser,
    bound: ErrorBound,
    batch: QueryBatch,
}

/// One tick's queries and their results: the agent's own first, then one for each of `peers`.
#[derive(Default)]
struct QueryBatch {
    stamp: Stamp,
    tick: u64,
    peers: Vec<u32>,
    queries: Vec<f64>,
    means: Vec<f64>,
    variances: Vec<f64>,
}

impl Experts {
    /// A peer predicts for the state that the agent had then, which is out of date in a few exchanges.
    const FRESH_EXCHANGES: f64 = 4.0;

    pub fn new(config: &Config) -> Self {
        let Config { learning, prior, peers, bounds, kernel, timing, .. } = config;
        let (outputs, queries) = (config.model.outputs(), peers.len() + 1);
        let gp =
            GaussianProcess::new(kernel.clone(), prior, outputs, learning.max_samples, queries);
        let peer = |(peer, &weight): (&PeerConfig, &f64)| Peer {
            index: peer.index,
            weight,
            stamp: None,
            mean: vec![0.0; outputs],
            variance: 0.0,
            prior_variance: (!learning.cooperate).then(|| peer.signal_std.powi(2)),
        };
        Self {
            number: config.number(),
            outputs,
            gp,
            noise_variance: prior.noise_std.powi(2),
            own_weight: bounds.own_weight,
            peers: peers.iter().zip(&bounds.peer_weights).map(peer).collect(),
            age_limit: (timing.age_limit())
                .at_most(Self::FRESH_EXCHANGES * timing.exchanges().period()),
            fuser: Fuser::new(learning.fusion, outputs),
            bound: bounds.bound,
            batch: QueryBatch {
                peers: Vec::with_capacity(peers.len()),
                queries: Vec::with_capacity(queries * prior.lengthscales.len()),
                means: vec![0.0; queries * outputs],
                variances: vec![0.0; queries],
                ..QueryBatch::default()
            },
        }
    }

    pub fn receive(&mut self, message: &Predictions) -> Result<(), Malformed> {
        let is_sender = |peer: &&mut Peer| peer.index + 1 == message.agent as usize;
        let peer = self.peers.iter_mut().find(is_sender).ok_or(Malformed)?;
        let (count, outputs) = (message.peers.len(), self.outputs);
        let is_variance = |variance: &f64| variance.is_finite() && *variance >= 0.0;
        if !(is_plausible(&message.means, count * outputs)
            && message.variances.len() == count
            && message.variances.iter().all(is_variance))
        {
            return Err(Malformed);
        }
        let is_old = |newest| self.age_limit.is_out_of_order(message.stamp, newest);
        let row = message.peers.iter().position(|&number| number == self.number);
        if let Some(row) = row
            && !peer.stamp.is_some_and(is_old)
        {
            peer.stamp = Some(message.stamp);
            peer.variance = peer.prior_variance.unwrap_or(message.variances[row]);
            if peer.prior_variance.is_none() {
                peer.mean.copy_from_slice(&message.means[row * outputs..][..outputs]);
            }
        }
        Ok(())
    }

    pub fn predict(&mut self, at: &OperatingPoint, peer_states: PeerStates) {
        let batch = &mut self.batch;
        (batch.stamp, batch.tick) = (at.stamp, at.tick);
        batch.peers.clear();
        batch.queries.clone_from(&at.state);
        for peer in &self.peers {
            if let Some(state) = peer_states.and_then(|state_of| state_of(peer.index)) {
                batch.peers.push(peer.index as u32 + 1);
                batch.queries.extend_from_slice(state);
            }
        }
        batch.variances.resize(batch.peers.len() + 1, 0.0);
        batch.means.resize(batch.variances.len() * self.outputs, 0.0);
        self.gp.predict(&batch.queries, &mut batch.means, &mut batch.variances);
    }

    /// Stores a sample, and brings this tick's predictions up to date with it.
    pub fn store(&mut self, input: &[f64], label: &[f64]) {
        self.gp.add_and_update(input, label, &mut self.batch.means, &mut self.batch.variances);
    }

    /// Stores samples outside a tick.
    pub fn preload(&mut self, samples: &[Sample]) -> Result<()> {
        self.gp.add_all(samples).map_err(|_| self.out_of_memory())
    }

    /// Makes room for `more` samples, so that storing them does not allocate.
    pub fn reserve(&mut self, more: usize) -> Result<()> {
        self.gp.reserve(more).map_err(|_| self.out_of_memory())
    }

    fn out_of_memory(&self) -> Error {
        let cause = format!(
            "there is not enough memory for the samples of agent {}; lower it, or run fewer agents",
            self.number
        );
        Error::key("learning.max_samples", cause)
    }

    pub fn fuse(&mut self, estimate: &mut Estimate) {
        let variance = self.batch.variances[0];
        let if_stored = variance * self.noise_variance / (variance + self.noise_variance);
        estimate.eta_if_stored = self.fuse_with(if_stored, &mut estimate.mean);
        estimate.eta = self.fuse_with(variance, &mut estimate.mean);
    }

    /// Writes the fused mean, and returns its η. A peer's prediction that is too old is left out.
    fn fuse_with(&mut self, own_variance: f64, mean: &mut [f64]) -> f64 {
        self.fuser.clear();
        self.fuser.add(self.own_weight, &self.batch.means[..self.outputs], own_variance);
        for peer in &self.peers {
            if peer.stamp.is_some_and(|at| self.age_limit.accepts(self.batch.stamp.since(at))) {
                self.fuser.add(peer.weight, &peer.mean, peer.variance);
            }
        }
        self.bound.eta(self.fuser.finish(mean))
    }

    pub fn write_predictions(&self, message: &mut Predictions) {
        let QueryBatch { stamp, tick, ref peers, ref means, ref variances, .. } = self.batch;
        (message.stamp, message.agent, message.tick) = (stamp, self.number, tick);
        message.peers.clone_from(peers);
        means[self.outputs..][..peers.len() * self.outputs].clone_into(&mut message.means);
        variances[1..][..peers.len()].clone_into(&mut message.variances);
    }

    pub fn kept(&self) -> u32 {
        self.gp.len() as u32
    }
}
