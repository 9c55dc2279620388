//! When an agent stores a sample.

use super::{DistributedTrigger, TriggerCondition};
use crate::config::{Config, Strategy};
use crate::model::OperatingPoint;
use crate::wire::{AgeLimit, Malformed, Stamp, StoreOrder, is_plausible};

/// An agent's side of `learning.strategy`.
#[derive(Debug, Clone)]
pub enum StoreRule {
    Distributed(DistributedTrigger),
    /// Agent `number` stores when the coordinator tells it to.
    Centralized {
        number: u32,
        age_limit: AgeLimit,
        order: Option<(Stamp, TriggerCondition)>,
        stored_at: Stamp,
    },
    /// Both in s.
    Periodic {
        period: f64,
        due: f64,
    },
    Never,
}

impl StoreRule {
    pub fn new(config: &Config) -> Self {
        match config.learning.strategy {
            Strategy::Distributed | Strategy::DistributedStrict => {
                Self::Distributed(config.trigger)
            }
            Strategy::Centralized | Strategy::CentralizedOptimal => Self::Centralized {
                number: config.number(),
                age_limit: config.timing.age_limit(),
                order: None,
                stored_at: Stamp::default(),
            },
            Strategy::Periodic => Self::Periodic { period: config.learning.period, due: 0.0 },
            Strategy::Offline | Strategy::Exact | Strategy::None => Self::Never,
        }
    }

    pub fn receive(&mut self, message: &StoreOrder) -> Result<(), Malformed> {
        let Self::Centralized { number, order, .. } = self else { return Ok(()) };
        if message.agents.contains(number) {
            let StoreOrder { stamp, measure, threshold, .. } = *message;
            if !is_plausible(&[measure, threshold], 2) {
                return Err(Malformed);
            }
            *order = Some((stamp, TriggerCondition { measure, threshold }));
        }
        Ok(())
    }

    /// The condition that fired, if the rule asks for a sample now. The caller must then store one.
    pub fn fires(
        &mut self,
        at: &OperatingPoint,
        eta: f64,
        consensus_error: f64,
    ) -> Option<TriggerCondition> {
        match self {
            Self::Distributed(trigger) => {
                Some(trigger.evaluate(eta, consensus_error)).filter(TriggerCondition::fires)
            }
            Self::Centralized { age_limit, order, stored_at, .. } => {
                let (stamp, condition) = order.take()?;
                // An order from before the last sample has been answered by that sample.
                let is_met = age_limit.is_out_of_order(stamp, *stored_at);
                (!is_met && age_limit.accepts(at.stamp.since(stamp))).then(|| {
                    *stored_at = at.stamp;
                    condition
                })
            }
            Self::Periodic { period, due } => {
                // Times are rounded to nanoseconds, and start over with a restarted leader.
                let threshold = (*due - 1e-8).min(at.time + *period);
                *due = due.min(at.time + *period);
                (at.time > threshold).then(|| {
                    *due = (((at.time + 1e-8) / *period).floor() + 1.0) * *period;
                    TriggerCondition { measure: at.time, threshold }
                })
            }
            Self::Never => None,
        }
    }
}
