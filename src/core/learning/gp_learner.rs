//! The paper's learner: a Gaussian process with a stationary kernel, and a trigger.

use super::learner::PeerStates;
use super::{DatasetSize, Estimate, Experts, Label, Learner, Oracle, Sample, StoreRule};
use crate::model::OperatingPoint;
use crate::support::Result;
use crate::wire::{Malformed, Predictions, StoreOrder, TriggerEvent};

pub struct GpLearner {
    pub experts: Experts,
    rule: StoreRule,
    /// Set for `labels: ideal`, which replaces the measured ones.
    oracle: Option<Box<dyn Oracle>>,
    stored: u64,
    /// Filled in when a sample is stored, and valid until the next tick.
    event: TriggerEvent,
    has_event: bool,
}

impl GpLearner {
    pub fn new(experts: Experts, rule: StoreRule, oracle: Option<Box<dyn Oracle>>) -> Self {
        let event = TriggerEvent {
            agent: experts.number,
            input: vec![0.0; experts.dimension],
            label: vec![0.0; experts.outputs],
            ..TriggerEvent::default()
        };
        Self { experts, rule, oracle, stored: 0, event, has_event: false }
    }
}

impl Learner for GpLearner {
    fn receive_predictions(&mut self, message: &Predictions) -> Result<(), Malformed> {
        self.experts.receive(message)
    }

    fn receive_order(&mut self, message: &StoreOrder) -> Result<(), Malformed> {
        self.rule.receive(message)
    }

    fn predict(&mut self, at: &OperatingPoint, peer_states: PeerStates) {
        self.experts.predict(at, peer_states);
        self.has_event = false;
    }

    fn estimate(&mut self, _: &OperatingPoint, estimate: &mut Estimate) {
        self.experts.fuse(estimate);
    }

    fn learn(
        &mut self,
        at: &OperatingPoint,
        measured: Option<Label>,
        consensus_error: f64,
        estimate: &mut Estimate,
    ) {
        let Self { experts, rule, oracle, stored, event, has_event } = self;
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

    fn restore(&mut self, samples: &[Sample]) -> Result<()> {
        self.stored += samples.len() as u64;
        self.experts.preload(samples)
    }

    fn reserve(&mut self, more: usize) -> Result<()> {
        self.experts.reserve(more)
    }

    fn counts(&self) -> Option<DatasetSize> {
        Some(DatasetSize { stored: self.stored, kept: self.experts.kept() })
    }

    fn write_predictions(&self, message: &mut Predictions) -> bool {
        self.experts.write_predictions(message)
    }

    fn event(&self) -> Option<&TriggerEvent> {
        self.has_event.then_some(&self.event)
    }
}
