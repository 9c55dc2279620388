//! A bound on each tool's distance from its place, for the loop as it runs.
//!
//! That loop is linear in the errors, so what each disturbance can cause is its size, from
//! `sizes.rs`, times its gain, from `gains.rs`. The bound is the sum over the disturbances and the
//! agents that they come from, for the agent where that is largest.

mod gains;
mod sizes;

use mas_gp_core::learning::JointLabeller;
use nalgebra::DMatrix;
use serde::Serialize;

use self::gains::{Gains, Transient};
use self::sizes::Sizes;
use super::certificate::{DisturbanceEstimate, Impulse, SampledLoop};
use crate::design::Experiment;
use crate::design::scenario::Settings;

/// The work grows with the square of the number of agents.
const MAX_AGENTS: usize = 32;

/// Why a scenario has no position bound.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum NoPositionBound {
    #[error("there is no GP, and so no bound on what the model misses")]
    NoGp,
    #[error("it is computed for up to {MAX_AGENTS} agents")]
    TooManyAgents,
    #[error("the loop's response to a disturbance does not die out, or too slowly to be summed")]
    NoDecay,
    #[error("with live goals it needs control.look_ahead")]
    UnknownMotion,
    #[error("the reference cannot be followed")]
    NoReference,
}

#[derive(Debug, Clone, PartialEq)]
pub struct PositionBound {
    /// The sum of the terms: in m for arms, and for a chain in the unit of its outputs.
    pub distance: f64,
    pub terms: Terms,
    /// The probability that it fails at some time within an hour, if its assumptions hold.
    pub risk: f64,
    /// How long it takes to hold, in s, after a start or an upset.
    pub settling_time: f64,
    /// What it assumes: each agent's largest η, and the most samples that one stores in a second.
    pub eta_limits: Vec<f64>,
    pub sample_rate: f64,
    /// While no agent stores samples, η may be this many times its limit: the prediction's error
    /// then has the term of the updates too.
    pub eta_factor_without_samples: f64,
}

/// What each cause contributes to the bound.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Terms {
    /// The error of the prediction, at the level that the trigger maintains.
    pub prediction: f64,
    /// The steps that new samples pass to the observer or the estimator.
    pub model_updates: f64,
    pub sensors: f64,
    /// The leader's acceleration, which reaches the agents late or not at all.
    pub leader: f64,
    /// Holding a command while the dynamics and the reference change.
    pub held_command: f64,
    /// What is left of the start after the settling time.
    pub start: f64,
}

impl Terms {
    /// Each in words, with its value.
    pub fn named(&self) -> [(&'static str, f64); 6] {
        [
            ("the prediction's error", self.prediction),
            ("updates of the model", self.model_updates),
            ("the sensors' noise", self.sensors),
            ("the leader's acceleration", self.leader),
            ("holding a command for a tick", self.held_command),
            ("what is left of the start", self.start),
        ]
    }

    fn sum(&self) -> f64 {
        self.named().iter().map(|(_, term)| term).sum()
    }

    fn max(self, other: Self) -> Self {
        Self {
            prediction: self.prediction.max(other.prediction),
            model_updates: self.model_updates.max(other.model_updates),
            sensors: self.sensors.max(other.sensors),
            leader: self.leader.max(other.leader),
            held_command: self.held_command.max(other.held_command),
            start: self.start.max(other.start),
        }
    }
}

impl PositionBound {
    const HIGHEST_RISK: f64 = 0.01;
    /// The share of the other terms that is allowed for the start.
    const START_SHARE: f64 = 0.02;
    /// In Hz. The physical kernel has no more labels, and a fitting prior needs far fewer.
    const SAMPLE_RATE: f64 = 1.0 / JointLabeller::PERIOD;

    /// Says so if a scenario can have no bound, without building anything.
    pub fn applies_to(settings: &Settings) -> Result<(), NoPositionBound> {
        if !settings.learning.strategy.has_gp() {
            Err(NoPositionBound::NoGp)
        } else if settings.graph.agents > MAX_AGENTS {
            Err(NoPositionBound::TooManyAgents)
        } else if settings.leader.topic.is_some() && !settings.control.look_ahead {
            Err(NoPositionBound::UnknownMotion)
        } else {
            Ok(())
        }
    }

    pub fn new(experiment: &Experiment) -> Result<Self, NoPositionBound> {
        let (settings, graph) = (experiment.settings(), &experiment.graph);
        Self::applies_to(settings)?;
        let risk = settings.learning.risk.min(Self::HIGHEST_RISK);
        let sizes =
            Sizes::along_reference(experiment, risk).map_err(|_| NoPositionBound::NoReference)?;
        let running = SampledLoop::compensated(graph, settings);
        let mut loops = vec![running];
        if let DisturbanceEstimate::Observer { bandwidth } = running.compensation {
            // The observer's bandwidth moves between these two.
            let compensation = DisturbanceEstimate::Observer { bandwidth: bandwidth / 2.0 };
            loops.push(SampledLoop { compensation, ..running });
        }

        let (mut by_agent, mut transients) = (vec![Terms::default(); graph.len()], Vec::new());
        for each in &loops {
            let (terms, transient) = terms_of(each, &sizes).ok_or(NoPositionBound::NoDecay)?;
            by_agent.iter_mut().zip(terms).for_each(|(worst, terms)| *worst = worst.max(terms));
            transients.push(transient);
        }
        let worst = by_agent.iter().max_by(|a, b| a.sum().total_cmp(&b.sum()));
        let mut terms = worst.copied().unwrap_or_default();
        let factor = |it: &Terms| 1.0 + (it.model_updates + terms.sum() - it.sum()) / it.prediction;
        let eta_factor_without_samples = by_agent.iter().map(factor).fold(f64::MAX, f64::min);
        terms.start = Self::START_SHARE * terms.sum();
        let ticks = transients.iter().map(|it| it.ticks_until_below(terms.start)).max();
        let is_compensated = running.compensation != DisturbanceEstimate::None;
        let bound = Self {
            distance: terms.sum(),
            terms,
            risk,
            settling_time: ticks.unwrap_or(0) as f64 / settings.rate,
            eta_limits: experiment.certificate.agents.iter().map(|it| it.eta_limit).collect(),
            sample_rate: if is_compensated { Self::SAMPLE_RATE } else { f64::INFINITY },
            eta_factor_without_samples,
        };
        if bound.distance.is_finite() { Ok(bound) } else { Err(NoPositionBound::NoDecay) }
    }
}

/// Each agent's terms but that of the start, and how the start dies out.
fn terms_of(running: &SampledLoop, sizes: &Sizes) -> Option<(Vec<Terms>, Transient)> {
    let agents = running.graph.len();
    let mut transient = Transient::default();
    let gains_if = |impulse, size: &DMatrix<f64>| match size.max() > 0.0 {
        true => Gains::of(running, impulse, |_, _| {}),
        false => Some(Gains::zeros(agents)),
    };
    let prediction = Gains::of(running, Impulse::Prediction, |source, response| {
        transient.add_remainder(response, sizes.without_data.column(source));
    })?;
    let updates = match running.compensation {
        DisturbanceEstimate::None => Gains::zeros(agents),
        _ => gains_if(Impulse::Compensation, &sizes.model_update)?,
    };
    let held = gains_if(Impulse::Command, &sizes.held_command)?;
    let mut sensors = vec![0.0; agents];
    for (entry, noise) in sizes.sensors.iter().enumerate() {
        let gains = gains_if(Impulse::Sensor(entry), &(&noise.bounded + &noise.gaussian))?;
        for (agent, sum) in sensors.iter_mut().enumerate() {
            *sum += gains.peak(agent, &noise.bounded) + gains.deviation(agent, &noise.gaussian);
        }
    }
    for (entry, errors) in sizes.start.iter().enumerate() {
        transient.add_start(running, entry, errors)?;
    }

    let leader = gains::of_leader(running)?;
    let updating_ticks = (PositionBound::SAMPLE_RATE / running.rate).min(1.0);
    let terms = |agent| Terms {
        prediction: prediction.peak(agent, &sizes.prediction),
        model_updates: updates.deviation(agent, &sizes.model_update) * updating_ticks.sqrt(),
        sensors: sensors[agent],
        leader: leader[agent] * sizes.leader[agent],
        held_command: held.peak(agent, &sizes.held_command),
        start: 0.0,
    };
    Some(((0..agents).map(terms).collect(), transient))
}
