//! Builds the learner that `learning.strategy` asks for.

use crate::config::{Config, Labels, Strategy};
use crate::learning::{
    Experts, GpLearner, Learner, NoLearning, Oracle, PhysicalLearner, Sample, StoreRule,
};
use crate::support::{Error, Result};
use crate::wire::Stamp;

pub fn new_learner(
    config: &Config,
    mut oracle: Option<Box<dyn Oracle>>,
    dataset: Option<Vec<Sample>>,
) -> Result<Box<dyn Learner>> {
    let (learning, outputs) = (&config.learning, config.model.outputs());
    let needs_oracle = |key: &str, value: &str| {
        Error::key(key, format!("{value} needs the true f, which only a simulation has"))
    };
    let rule = match learning.strategy {
        Strategy::None => return Ok(Box::new(NoLearning)),
        Strategy::Exact => {
            return Ok(Box::new(oracle.ok_or_else(|| needs_oracle("learning.strategy", "exact"))?));
        }
        Strategy::Distributed | Strategy::DistributedStrict => {
            StoreRule::Distributed(config.trigger)
        }
        Strategy::Centralized | Strategy::CentralizedOptimal => StoreRule::Centralized {
            number: config.number(),
            age_limit: config.timing.age_limit(),
            order: None,
            stored_at: Stamp::default(),
        },
        Strategy::Periodic => StoreRule::Periodic { period: learning.period, due: 0.0 },
        Strategy::Offline => StoreRule::Never,
    };

    if let Some(arm) = config.model.arm().filter(|_| learning.is_physical()) {
        return Ok(Box::new(PhysicalLearner::new(config, arm, rule)));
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

    let experts = Experts::new(config);
    let mut learner = GpLearner::new(experts, rule, oracle.filter(|_| has_ideal_labels));
    // An offline set counts as this run's samples. A warm start does not.
    if is_offline {
        learner.restore(&samples)?;
    } else {
        learner.experts.preload(&samples)?;
    }
    Ok(Box::new(learner))
}
