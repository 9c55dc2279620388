//! The learner with the physical kernel: the paper's scheme of labels, trigger and fusion, on joints.

use std::sync::Arc;

use super::bound::OutputMap;
use super::peers::JointPeers;
use super::predictor::TorquePredictor;
use super::set_aside::SetAsideRule;
use super::surprise::SurpriseRule;
use super::{JointLabeller, PhysicalKernel, Residual, TorqueModel};
use crate::config::{Config, WarmStart};
use crate::learning::{AgentBounds, DatasetSize, Estimate, StoreRule};
use crate::model::{Arm, JointMatrix, JointVector, MAX_JOINTS, Motion, OperatingPoint};
use crate::wire::{JointPredictions, LearningStatus, ModelChange, Stamp, TriggerEvent, warning};

/// What a learner on the joints adds to an arm's inverse dynamics at one motion.
pub struct LearnedTorque {
    /// In N·m, and finite.
    pub predicted: JointVector,
    /// The most of that which may be applied.
    pub limit: JointVector,
    /// The arm's mass matrix with what was learned: positive definite.
    pub mass: JointMatrix,
}

impl LearnedTorque {
    /// d̂
    pub fn applied(&self) -> JointVector {
        self.predicted.clamped(self.limit)
    }
}

pub struct PhysicalLearner {
    /// The effect on the outputs of the torque that was last predicted, and its bound.
    pub estimate: Estimate,
    arm: Arc<Arm>,
    kernel: PhysicalKernel,
    labeller: JointLabeller,
    models: SurpriseRule,
    set_aside: SetAsideRule,
    predictor: TorquePredictor,
    pub peers: JointPeers,
    pub rule: StoreRule,
    bounds: AgentBounds,
    /// The most that d̂ may be, in N·m.
    torque_limit: JointVector,
    /// The motion that was last predicted for, the agent's own mean there, and η there.
    query: Option<(Motion, JointVector, f64)>,
    label: LabelState,
    /// The fused deviation at the newest label, in σ_o, of the joint where that is largest.
    uncertainty: f64,
    stored: u64,
    tick: TickOutcome,
    /// Filled in when a sample is stored.
    event: TriggerEvent,
    last_status: Option<Stamp>,
    /// Changes that are still to be told: a label can bring two, and a status holds one.
    untold: [ModelChange; 2],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum LabelState {
    /// It has just become ready.
    New,
    /// It may still be stored, as when a coordinator's order arrives.
    Offered,
    Spent,
}

#[derive(Debug, Clone, Copy, Default)]
struct TickOutcome {
    stamp: Stamp,
    tick: u64,
    time: f64,
    has_event: bool,
    has_change: bool,
    /// Set if a status is due.
    status: Option<ModelChange>,
}

impl PhysicalLearner {
    /// The share of a motor's torque that d̂ may take.
    const TORQUE_SHARE: f64 = 0.5;
    /// In s.
    const STATUS_PERIOD: f64 = 1.0;

    pub fn new(config: &Config, arm: &Arc<Arm>) -> Self {
        let (kernel, outputs) = (PhysicalKernel::new(arm), arm.task.outputs());
        let mut models = SurpriseRule::new(&kernel);
        if let WarmStart::Model(model) = &config.warm_start {
            models.restore(model);
        }
        Self {
            estimate: Estimate::zero(outputs),
            arm: Arc::clone(arm),
            labeller: JointLabeller::new(&kernel, config.timing.period()),
            models,
            set_aside: SetAsideRule::default(),
            predictor: TorquePredictor::new(&kernel),
            kernel,
            peers: JointPeers::new(config, arm.joints.len()),
            rule: StoreRule::new(config),
            bounds: config.bounds.clone(),
            torque_limit: arm.each(|it| it.max_torque.min(Self::TORQUE_SHARE * it.effort)),
            query: None,
            label: LabelState::Spent,
            uncertainty: 0.0,
            stored: 0,
            tick: TickOutcome::default(),
            event: TriggerEvent {
                agent: config.number(),
                input: vec![0.0; 2 * outputs],
                label: vec![0.0; outputs],
                ..TriggerEvent::default()
            },
            last_status: None,
            untold: [ModelChange::NoChange; 2],
        }
    }

    /// Judges the peers and the model by a new label.
    fn judge(&mut self) {
        let label = self.labeller.label();
        self.peers.score(self.tick.stamp, label);
        let residual = self.models.model.compare(label);
        self.untold[0] = self.set_aside.observe(label, &residual);
        if !matches!(self.rule, StoreRule::Never) {
            self.untold[1] = self.models.observe(&self.kernel, label, &residual);
        }
        self.tick.has_change = self.untold != [ModelChange::NoChange; 2];
        self.update_uncertainty();
    }

    fn update_uncertainty(&mut self) {
        let own = self.models.learning_model().compare(self.labeller.label());
        // A trial is judged by its own predictions, so no peer can spare it a sample.
        let variance = match self.models.is_surprised() {
            true => own.variance,
            false => self.peers.variance_at_label(&own.variance),
        };
        self.uncertainty = Residual { variance, ..own }.uncertainty();
    }

    /// Stores the label if the trigger fires.
    fn offer_label(&mut self, at: &OperatingPoint, consensus_error: f64) {
        let eta_before = self.bounds.floor * self.uncertainty;
        let Some(condition) = self.rule.fires(at, eta_before, consensus_error) else { return };
        self.models.learning_model().store(self.labeller.label());
        self.update_uncertainty();
        self.stored += 1;
        (self.label, self.tick.has_event) = (LabelState::Spent, true);

        let (label, kept) = (self.labeller.label(), self.kept());
        let (event, coordinates) = (&mut self.event, &mut [0.0; 2 * MAX_JOINTS]);
        let coordinates = &mut coordinates[..2 * label.position.len()];
        JointVector::join(&label.position, &label.velocity, coordinates);
        self.arm.state(coordinates, &mut event.input);
        event
            .label
            .copy_from_slice(&OutputMap::new(&self.arm, &label.position).unknown(label.torque));
        (event.stamp, event.tick, event.time) = (at.stamp, at.tick, at.time);
        (event.measure, event.threshold) = (condition.measure, condition.threshold);
        (event.eta_before, event.eta_after) = (eta_before, self.bounds.floor * self.uncertainty);
        (event.samples, event.kept) = (self.stored, kept);
    }

    fn kept(&self) -> u32 {
        self.models.model.samples.try_into().unwrap_or(u32::MAX)
    }

    /// η is the bound at the arm's motion, or if that is larger, the one that the trigger watches.
    pub fn update_bounds(&mut self) {
        let at_query = self.query.map_or(self.bounds.ceiling, |(.., eta)| eta);
        let watched = self.bounds.floor * self.uncertainty;
        self.estimate.eta = at_query.max(watched);
        self.estimate.eta_if_stored = self.estimate.eta / self.uncertainty.hypot(1.0);
    }

    /// Takes the s since the last tick, the measured positions, and the torque that acted in between
    /// if the tick may be learned from.
    pub fn observe(&mut self, dt: f64, positions: &[f64], torque: Option<&[f64]>) {
        if self.labeller.push(&self.kernel, &self.models.model, dt, positions, torque) {
            self.label = LabelState::New;
        } else if torque.is_none() {
            self.label = LabelState::Spent;
        }
    }

    /// Begins a tick, and in an exchange answers its peers.
    pub fn predict(&mut self, at: &OperatingPoint, is_exchange: bool) {
        self.tick =
            TickOutcome { stamp: at.stamp, tick: at.tick, time: at.time, ..Default::default() };
        if let Some((_, own_mean, _)) = self.query {
            self.peers.record(at.stamp, own_mean);
        }
        let (model, answers) = (&self.models.model, is_exchange && !self.set_aside.is_set_aside);
        self.peers.reply(at.stamp, |query| {
            let reply = answers.then(|| self.predictor.predict(&self.kernel, model, query).0);
            reply.filter(|reply| reply.mean.is_finite() && reply.variance.is_finite())
        });
    }

    /// Judges a new label, and stores it if the trigger fires.
    pub fn learn(&mut self, at: &OperatingPoint, consensus_error: f64) {
        if self.label == LabelState::New {
            self.label = LabelState::Offered;
            self.judge();
        }
        if self.label == LabelState::Offered {
            self.offer_label(at, consensus_error);
        }
        let change = self.untold.iter_mut().find(|change| **change != ModelChange::NoChange);
        let is_recent = |last| (0.0..Self::STATUS_PERIOD - 1e-9).contains(&at.stamp.since(last));
        let is_due = !self.last_status.is_some_and(is_recent);
        self.tick.status = change.map(std::mem::take).or(is_due.then_some(ModelChange::NoChange));
        if self.tick.status.is_some() {
            self.last_status = Some(at.stamp);
        }
    }

    /// Whether this tick may have changed what `torque` gives.
    pub fn has_new_model(&self) -> bool {
        self.tick.has_event || self.tick.has_change
    }

    /// Predicts the unknown torque for a motion of the joints, and sets the estimate to its effect.
    pub fn torque(&mut self, at: &Motion) -> LearnedTorque {
        let Self { kernel, predictor, peers, .. } = self;
        let model = &self.models.model;
        let (own, mass) = predictor.predict(kernel, model, at);
        let fused = peers.fuse(&own, |query| predictor.mean(kernel, model, query));
        let is_usable = !self.set_aside.is_set_aside && fused.mean.is_finite();
        let (predicted, mass) = match is_usable {
            true => (fused.mean, mass),
            false => (JointVector::zeros(at.position.len()), self.arm.at(&at.position).mass()),
        };
        let learned = LearnedTorque { predicted, limit: self.torque_limit, mass };
        let applied = learned.applied();

        // What is predicted but not applied counts towards the error.
        let map = OutputMap::new(&self.arm, &at.position);
        let bound = |variance: f64, left: f64| self.bounds.bound.eta(variance.sqrt()) + left.abs();
        let eta = map.largest_effect(&fused.variance.zip_map(&(fused.mean - applied), bound));
        self.query = eta.is_finite().then_some((*at, own.mean, eta));
        self.estimate.mean.copy_from_slice(&map.unknown(applied));
        self.update_bounds();
        learned
    }

    /// Counts the samples from before a restart, and goes on from a model of the same kernel.
    pub fn restore(&mut self, stored: u64, model: Option<&TorqueModel>) {
        self.stored += stored;
        if let Some(model) = model {
            self.models.restore(model);
        }
    }

    pub fn model(&self) -> &TorqueModel {
        &self.models.model
    }

    pub fn dataset(&self) -> DatasetSize {
        DatasetSize { stored: self.stored, kept: self.kept() }
    }

    /// Bits of `wire::warning`.
    pub fn warnings(&self) -> u32 {
        u32::from(self.models.is_surprised()) * warning::SURPRISED
            + u32::from(self.set_aside.is_set_aside) * warning::MODEL_SET_ASIDE
    }

    /// What to tell the user in this tick.
    pub fn model_change(&self) -> ModelChange {
        self.tick.status.unwrap_or_default()
    }

    pub fn write_predictions(&self, message: &mut JointPredictions) {
        (message.stamp, message.tick) = (self.tick.stamp, self.tick.tick);
        self.peers.write(self.query.as_ref().map(|(query, ..)| query), message);
    }

    /// Returns false if none is due in this tick.
    pub fn write_status(&self, message: &mut LearningStatus) -> bool {
        let TickOutcome { stamp, tick, time, status: Some(change), .. } = self.tick else {
            return false;
        };
        (message.stamp, message.tick, message.time) = (stamp, tick, time);
        (message.agent, message.change) = (self.event.agent, change);
        message.is_surprised = self.models.is_surprised();
        message.is_set_aside = self.set_aside.is_set_aside;
        self.kernel.describe(&self.models.model, message);
        true
    }

    pub fn event(&self) -> Option<&TriggerEvent> {
        self.tick.has_event.then_some(&self.event)
    }
}
