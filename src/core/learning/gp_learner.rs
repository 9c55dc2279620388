//! The paper's learner: a Gaussian process with a stationary kernel, and a trigger.

use super::{
    DatasetSize, Estimate, Experts, Label, Oracle, PeerStates, Sample, StoreRule, needs_oracle,
};
use crate::config::{Config, Labels, Strategy, WarmStart};
use crate::model::OperatingPoint;
use crate::support::Result;
use crate::wire::TriggerEvent;

pub struct GpLearner {
    pub experts: Experts,
    pub rule: StoreRule,
    /// Set for `labels: ideal`, which replaces the measured ones.
    oracle: Option<Box<dyn Oracle>>,
    /// Where the error bound holds.
    domain: Vec<[f64; 2]>,
    stored: u64,
    /// Filled in when a sample is stored, and valid until the next tick.
    event: TriggerEvent,
    has_event: bool,
}

impl GpLearner {
    pub fn new(config: &Config, mut oracle: Option<Box<dyn Oracle>>) -> Result<Self> {
        let (learning, mut experts) = (&config.learning, Experts::new(config));
        let has_ideal_labels = learning.labels == Labels::Ideal;
        if has_ideal_labels && oracle.is_none() {
            return Err(needs_oracle("learning.labels", "ideal"));
        }
        let is_offline = learning.strategy == Strategy::Offline;
        let samples = match (&config.warm_start, &mut oracle) {
            (WarmStart::Samples(samples), _) => samples.as_slice(),
            _ if !is_offline => &[],
            (_, Some(oracle)) => {
                &oracle.draw(&learning.domain, config.model.outputs(), learning.offline_samples)
            }
            (_, None) => {
                return Err(needs_oracle("learning.strategy", "offline without learning.dataset"));
            }
        };
        experts.preload(samples)?;
        Ok(Self {
            rule: StoreRule::new(config),
            oracle: if has_ideal_labels { oracle } else { None },
            domain: learning.domain.clone(),
            // An offline set counts as this run's samples. A warm start does not.
            stored: if is_offline { samples.len() as u64 } else { 0 },
            event: TriggerEvent {
                agent: config.number(),
                input: vec![0.0; config.model.dimension()],
                label: vec![0.0; config.model.outputs()],
                ..TriggerEvent::default()
            },
            has_event: false,
            experts,
        })
    }

    pub fn predict(&mut self, at: &OperatingPoint, peer_states: PeerStates) {
        self.experts.predict(at, peer_states);
        self.has_event = false;
    }

    /// Stores a sample if the trigger fires, and then updates the estimate.
    pub fn learn(
        &mut self,
        at: &OperatingPoint,
        measured: Option<Label>,
        consensus_error: f64,
        estimate: &mut Estimate,
    ) {
        let Self { experts, rule, oracle, stored, event, has_event, .. } = self;
        if oracle.is_none() && measured.is_none() {
            return;
        }
        let Some(condition) = rule.fires(at, estimate.eta, consensus_error) else { return };
        if let Some(oracle) = oracle {
            event.input.copy_from_slice(&at.state);
            oracle.label(at, &mut event.label);
        } else if let Some(label) = measured {
            event.input.copy_from_slice(label.input);
            event.label.copy_from_slice(label.value);
        }
        if !event.label.iter().all(|value| value.is_finite()) {
            return;
        }

        experts.store(&event.input, &event.label);
        event.eta_before = estimate.eta;
        experts.fuse(estimate);
        *stored += 1;

        (event.stamp, event.tick, event.time) = (at.stamp, at.tick, at.time);
        (event.measure, event.threshold) = (condition.measure, condition.threshold);
        (event.eta_after, event.samples, event.kept) = (estimate.eta, *stored, experts.kept());
        *has_event = true;
    }

    /// Takes back the samples that it stored before a restart.
    pub fn restore(&mut self, samples: &[Sample]) -> Result<()> {
        self.stored += samples.len() as u64;
        self.experts.preload(samples)
    }

    pub fn dataset(&self) -> DatasetSize {
        DatasetSize { stored: self.stored, kept: self.experts.kept() }
    }

    /// The sample that this tick stored.
    pub fn event(&self) -> Option<&TriggerEvent> {
        self.has_event.then_some(&self.event)
    }

    pub fn is_outside_domain(&self, state: &[f64]) -> bool {
        state.iter().zip(&self.domain).any(|(x, [low, high])| x < low || x > high)
    }
}
