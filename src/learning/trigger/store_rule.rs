//! When an agent stores a sample.

use super::{DistributedTrigger, Verdict};
use crate::agent::{AgeLimit, Experiment, Malformed, is_sound};
use crate::scenario::Strategy;
use crate::wire::{AgentState, Stamp, StoreOrder};

/// An agent's side of `learning.strategy`.
#[derive(Debug, Clone)]
pub enum StoreRule {
    Own(DistributedTrigger),
    Ordered { number: u32, patience: AgeLimit, order: Option<(Stamp, Verdict)>, stored_at: Stamp },
    Periodic { period: f64, due: f64 },
    Never,
}

impl StoreRule {
    pub fn new(experiment: &Experiment, index: usize) -> Self {
        let learning = &experiment.settings().learning;
        let own = |strict| Self::Own(experiment.certificate.trigger(index, strict));
        match learning.strategy {
            Strategy::Distributed => own(false),
            Strategy::DistributedStrict => own(true),
            Strategy::Centralized | Strategy::CentralizedOptimal => Self::Ordered {
                number: index as u32 + 1,
                patience: AgeLimit::new(experiment),
                order: None,
                stored_at: Stamp::default(),
            },
            Strategy::Periodic => Self::Periodic { period: learning.period, due: 0.0 },
            Strategy::Offline | Strategy::Exact | Strategy::None => Self::Never,
        }
    }

    pub fn receive(&mut self, message: &StoreOrder) -> Result<(), Malformed> {
        let Self::Ordered { number, order, .. } = self else { return Ok(()) };
        if message.agents.contains(number) {
            let StoreOrder { stamp, measure, threshold, .. } = *message;
            if !is_sound(&[measure, threshold], 2) {
                return Err(Malformed);
            }
            *order = Some((stamp, Verdict { measure, threshold }));
        }
        Ok(())
    }

    /// Both sides of the rule if it asks for a sample now, which the caller must then store.
    pub fn fires(&mut self, state: &AgentState) -> Option<Verdict> {
        match self {
            Self::Own(trigger) => {
                Some(trigger.judge(state.eta, state.consensus_error)).filter(|rule| rule.fires())
            }
            Self::Ordered { patience, order, stored_at, .. } => {
                let (stamp, verdict) = order.take()?;
                // An order that did not know of the last sample has been answered by it.
                let is_answered = patience.is_overtaken(stamp, *stored_at);
                (!is_answered && patience.accepts(state.stamp.since(stamp))).then(|| {
                    *stored_at = state.stamp;
                    verdict
                })
            }
            Self::Periodic { period, due } => {
                // Times are rounded to nanoseconds, and start over with a restarted leader.
                let threshold = (*due - 1e-8).min(state.time + *period);
                *due = due.min(state.time + *period);
                (state.time > threshold).then(|| {
                    *due = (((state.time + 1e-8) / *period).floor() + 1.0) * *period;
                    Verdict { measure: state.time, threshold }
                })
            }
            Self::Never => None,
        }
    }
}
