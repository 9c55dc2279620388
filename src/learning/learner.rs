//! An agent's estimate of f, under any strategy.

use super::experts::Experts;
use super::labels::Label;
use super::trigger::StoreRule;
use crate::agent::{Deployment, Experiment, Malformed, Neighbourhood};
use crate::learning::Sample;
use crate::record::dataset::{self, DatasetSchema};
use crate::scenario::{Labels, Strategy};
use crate::simulation::Oracle;
use crate::support::{Error, Result};
use crate::wire::{AgentState, Predictions, StoreOrder, TriggerEvent};

/// Fills in the estimate, its bound and the sample counts of an [`AgentState`].
pub enum Learner {
    Gp(Box<GpLearner>),
    Exact(Box<Oracle>),
    Nothing,
}

pub struct GpLearner {
    experts: Experts,
    rule: StoreRule,
    ideal_labels: Option<Oracle>,
    event: TriggerEvent,
    has_stored: bool,
}

impl Learner {
    pub fn new(
        experiment: &Experiment,
        index: usize,
        deployment: Deployment,
        state: &mut AgentState,
    ) -> Result<Self> {
        let settings = experiment.settings();
        let learning = &settings.learning;
        let oracle = |key: &str, value: &str| match deployment {
            Deployment::Simulated => Oracle::new(experiment, index),
            Deployment::Real => Err(Error::key(
                key,
                format!("{value} needs the true f, which only a simulation has"),
            )),
        };
        match learning.strategy {
            Strategy::None => return Ok(Self::Nothing),
            Strategy::Exact => {
                return Ok(Self::Exact(oracle("learning.strategy", "exact")?.into()));
            }
            _ => {}
        }

        let (dimension, outputs) = (state.state.len(), state.estimate.len());
        let mut learner = Self::Gp(Box::new(GpLearner {
            experts: Experts::new(experiment, index),
            rule: StoreRule::new(experiment, index),
            ideal_labels: match learning.labels {
                Labels::Ideal => Some(oracle("learning.labels", "ideal")?),
                Labels::Measured => None,
            },
            event: TriggerEvent {
                agent: state.agent,
                input: vec![0.0; dimension],
                label: vec![0.0; outputs],
                ..TriggerEvent::default()
            },
            has_stored: false,
        }));

        let is_offline = learning.strategy == Strategy::Offline;
        let samples = match settings.agent(index).dataset.as_ref().or(learning.dataset.as_ref()) {
            Some(name) => {
                let path = experiment.scenario.files().path("learning.dataset", name)?;
                dataset::load(&path, index, &DatasetSchema::of(&experiment.models[index]))?
            }
            None if is_offline => oracle("learning.strategy", "offline without learning.dataset")?
                .draw(&learning.domain, outputs, learning.offline_samples),
            None => Vec::new(),
        };
        learner.preload(&samples, state);
        // A warm start is no work of this run; an offline set is all of it.
        if is_offline {
            state.samples = samples.len() as u64;
        }
        Ok(learner)
    }

    pub fn preload(&mut self, samples: &[Sample], state: &mut AgentState) {
        let Self::Gp(gp) = self else { return };
        samples.iter().for_each(|sample| gp.experts.preload(&sample.input, &sample.label));
        state.kept = gp.experts.kept();
    }

    pub fn receive_predictions(&mut self, message: &Predictions) -> Result<(), Malformed> {
        if let Self::Gp(gp) = self { gp.experts.receive(message) } else { Ok(()) }
    }

    pub fn receive_order(&mut self, message: &StoreOrder) -> Result<(), Malformed> {
        if let Self::Gp(gp) = self { gp.rule.receive(message) } else { Ok(()) }
    }

    pub fn predict(&mut self, state: &AgentState, heard: &Neighbourhood) {
        if let Self::Gp(gp) = self {
            gp.experts.predict(state.stamp, state.tick, &state.state, heard);
            gp.has_stored = false;
        }
    }

    pub fn estimate(&mut self, state: &mut AgentState) {
        match self {
            Self::Gp(gp) => (state.eta, state.eta_if_stored) = gp.experts.fuse(&mut state.estimate),
            Self::Exact(oracle) => oracle.reveal(state),
            Self::Nothing => {}
        }
    }

    /// Stores a sample if there is a label and the rule asks for one, and then estimates again.
    pub fn learn(&mut self, state: &mut AgentState, measured: Option<Label>) {
        let Self::Gp(gp) = self else { return };
        let GpLearner { experts, rule, ideal_labels, event, has_stored } = gp.as_mut();
        if ideal_labels.is_none() && measured.is_none() {
            return;
        }
        let Some(verdict) = rule.fires(state) else { return };
        if let Some(oracle) = ideal_labels {
            event.input.copy_from_slice(&state.state);
            oracle.label(state, &mut event.label);
        } else if let Some(label) = measured {
            event.input.copy_from_slice(label.input);
            event.label.copy_from_slice(label.value);
        }
        if !event.label.iter().all(|value| value.is_finite()) {
            return;
        }

        experts.store(&event.input, &event.label);
        event.eta_before = state.eta;
        (state.eta, state.eta_if_stored) = experts.fuse(&mut state.estimate);
        (state.samples, state.kept) = (state.samples + 1, experts.kept());

        (event.stamp, event.tick, event.time) = (state.stamp, state.tick, state.time);
        (event.measure, event.threshold) = (verdict.measure, verdict.threshold);
        (event.eta_after, event.samples, event.kept) = (state.eta, state.samples, state.kept);
        *has_stored = true;
    }

    pub fn has_gp(&self) -> bool {
        matches!(self, Self::Gp(_))
    }

    pub fn predictions(&self) -> Option<&Predictions> {
        if let Self::Gp(gp) = self { gp.experts.predictions() } else { None }
    }

    /// The sample that this tick stored.
    pub fn event(&self) -> Option<&TriggerEvent> {
        if let Self::Gp(gp) = self { gp.has_stored.then_some(&gp.event) } else { None }
    }
}
