//! Builds the learner that `learning.strategy` asks for.

use super::Experiment;
use crate::learning::{
    Experts, GpLearner, JointPeer, JointPeers, Learner, NoLearning, Oracle, PhysicalLearner,
    Sample, StoreRule,
};
use crate::model::Arm;
use crate::scenario::{Labels, Strategy};
use crate::support::{Error, Result};
use crate::wire::Stamp;

pub fn new_learner(
    experiment: &Experiment,
    index: usize,
    mut oracle: Option<Box<dyn Oracle>>,
    dataset: Option<Vec<Sample>>,
) -> Result<Box<dyn Learner>> {
    let (settings, certificate) = (experiment.settings(), &experiment.certificate);
    let (learning, outputs) = (&settings.learning, experiment.models[index].outputs());
    let needs_oracle = |key: &str, value: &str| {
        Error::key(key, format!("{value} needs the true f, which only a simulation has"))
    };
    let rule = match learning.strategy {
        Strategy::None => return Ok(Box::new(NoLearning)),
        Strategy::Exact => {
            return Ok(Box::new(oracle.ok_or_else(|| needs_oracle("learning.strategy", "exact"))?));
        }
        Strategy::Distributed => StoreRule::Distributed(certificate.trigger(index, false)),
        Strategy::DistributedStrict => StoreRule::Distributed(certificate.trigger(index, true)),
        Strategy::Centralized | Strategy::CentralizedOptimal => StoreRule::Centralized {
            number: index as u32 + 1,
            age_limit: settings.age_limit(),
            order: None,
            stored_at: Stamp::default(),
        },
        Strategy::Periodic => StoreRule::Periodic { period: learning.period, due: 0.0 },
        Strategy::Offline => StoreRule::Never,
    };

    if let Some(arm) = experiment.models[index].arm().filter(|_| learning.is_physical()) {
        let (peers, bounds) = (joint_peers(experiment, index, arm), certificate.agent(index));
        return Ok(Box::new(PhysicalLearner::new(settings, index, arm, peers, rule, bounds)));
    }

    let has_ideal_labels = learning.labels == Labels::Ideal;
    if has_ideal_labels && oracle.is_none() {
        return Err(needs_oracle("learning.labels", "ideal"));
    }
    let is_offline = learning.strategy == Strategy::Offline;
    let samples = match dataset {
        None if is_offline => (oracle.as_mut())
            .ok_or_else(|| needs_oracle("learning.strategy", "offline without learning.dataset"))?
            .draw(&learning.domain, outputs, learning.offline_samples),
        dataset => dataset.unwrap_or_default(),
    };

    let Experiment { graph, kernel, hyperparameters, .. } = experiment;
    let (peers, bounds) = (graph.peers(index), certificate.agent(index));
    let experts = Experts::new(settings, index, peers, kernel, hyperparameters, bounds, outputs);
    let mut learner = GpLearner::new(experts, rule, oracle.filter(|_| has_ideal_labels));
    // An offline set counts as this run's samples. A warm start does not.
    if is_offline {
        learner.restore(&samples)?;
    } else {
        learner.experts.preload(&samples)?;
    }
    Ok(Box::new(learner))
}

/// A peer's torques say nothing about an arm with another URDF.
fn joint_peers(experiment: &Experiment, index: usize, arm: &Arm) -> JointPeers {
    let (settings, bounds) = (experiment.settings(), experiment.certificate.agent(index));
    let (all, joints, fingerprint) =
        (experiment.graph.peers(index), arm.joints.len(), arm.joint_fingerprint());
    let is_alike = |peer: usize| {
        experiment.models[peer].arm().is_some_and(|other| other.joint_fingerprint() == fingerprint)
    };
    let alike = (all.iter().zip(&bounds.peer_weights))
        .filter(|&(&peer, _)| settings.learning.cooperate && is_alike(peer))
        .map(|(&peer, &weight)| JointPeer::new(settings, peer, weight, joints));
    JointPeers::new(settings, (index, joints), bounds.own_weight, all, alike.collect())
}
