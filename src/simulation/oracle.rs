//! The true f. Only a simulation has it: for `ideal` labels, `exact`, and `offline` samples.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::plant::UnknownDynamics;
use crate::agent::Experiment;
use crate::learning::Sample;
use crate::support::{Result, random_stream};
use crate::wire::AgentState;

pub struct Oracle {
    unknown: UnknownDynamics,
    noise_std: f64,
    random: ChaCha8Rng,
}

impl Oracle {
    pub fn new(experiment: &Experiment, index: usize) -> Result<Self> {
        Ok(Self {
            unknown: UnknownDynamics::of(experiment, index)?,
            noise_std: experiment.hyperparameters[index].noise_std,
            random: random_stream(experiment.settings().seed, index, b"labels"),
        })
    }

    /// Sets the agent's estimate to f at its state.
    pub fn reveal(&mut self, state: &mut AgentState) {
        self.unknown.at(state.time, &state.coordinates, &state.command, &mut state.estimate);
    }

    /// f at the agent's state, plus noise of deviation σ_o.
    pub fn label(&mut self, state: &AgentState, label: &mut [f64]) {
        self.unknown.at(state.time, &state.coordinates, &state.command, label);
        self.add_noise(label);
    }

    /// Samples drawn uniformly from the part of `domain` where f is defined.
    pub fn draw(&mut self, domain: &[[f64; 2]], outputs: usize, count: usize) -> Vec<Sample> {
        const TRIES_PER_SAMPLE: usize = 100;
        let mut try_once = || {
            let within = |&[low, high]: &[f64; 2]| low + (high - low) * self.random.random::<f64>();
            let input: Vec<f64> = domain.iter().map(within).collect();
            let mut label = vec![0.0; outputs];
            let is_defined = self.unknown.at_state(&input, &mut label);
            self.add_noise(&mut label);
            (is_defined && label.iter().all(|f| f.is_finite())).then_some(Sample { input, label })
        };
        (0..count * TRIES_PER_SAMPLE).filter_map(|_| try_once()).take(count).collect()
    }

    fn add_noise(&mut self, label: &mut [f64]) {
        for value in label {
            *value += self.noise_std * self.random.sample::<f64, _>(StandardNormal);
        }
    }
}
