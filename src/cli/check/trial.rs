//! The run that `simulate` would make, for what the settings do not show: an initial error, an f too
//! large for the prior, saturation, states outside the domain, and when the position bound holds.

use mas_gp_core::support::{Result, digits};

use crate::design::Experiment;
use crate::design::position_bound::NoPositionBound;
use crate::lab::record::{Frame, Metrics, Summary};
use crate::lab::simulation::Simulation;

/// A trial is cut short after this much [`work`], which takes some ten seconds.
const MAX_WORK: f64 = 300_000.0;
/// With too many agents for a position bound, more than the start is out of reach anyway.
const MAX_WORK_OF_MANY: f64 = 100_000.0;

pub struct TrialRun {
    /// The broken assumptions, as sentences.
    pub findings: Vec<String>,
    pub summary: Summary,
    pub has_failed: bool,
    /// Whether some of the scenario's duration was left untried, to save time.
    pub is_cut_short: bool,
    /// The command that came nearest to an arm's limit.
    pub torque: Option<TorqueUse>,
}

pub struct TorqueUse {
    pub joint: String,
    pub share: f64,
}

impl TrialRun {
    /// Without `has_bounds`, it finds only what endangers the run itself.
    pub fn run(experiment: &Experiment, has_bounds: bool) -> Result<Self> {
        let is_stationary = experiment.settings().learning.has_stationary_gp();
        let (mut simulation, mut metrics) =
            (Simulation::of(experiment)?, Metrics::simulated(experiment)?);
        let (mut findings, mut failure, mut torque) = (Vec::new(), None, None);
        let (mut largest_f, mut spent) = (LargestPriorDeviation::default(), 0.0);
        let budget = match experiment.position_bound() {
            Err(NoPositionBound::TooManyAgents) => MAX_WORK_OF_MANY,
            _ => MAX_WORK,
        };
        let is_cut_short = loop {
            let before = simulation.ticks();
            let frame = match simulation.step() {
                Ok(Some(_)) if spent >= budget => break true,
                Ok(Some(frame)) => frame,
                Ok(None) => break false,
                Err(error) => {
                    failure = Some(format!("a simulated run fails: {error}"));
                    break false;
                }
            };
            if before == 0 && has_bounds {
                findings.extend(start(frame));
            }
            metrics.add(frame);
            note_torques(experiment, frame, &mut torque);
            if is_stationary {
                largest_f.add(experiment, frame);
            }
            let per_tick = work(frame, is_stationary);
            spent += per_tick * (simulation.ticks() - before) as f64;
        };

        let summary = metrics.summary();
        findings.extend(largest_f.finding());
        findings.extend(summary.warnings.iter().map(|it| format!("in the simulation, {it}")));
        let has_failed = failure.is_some();
        findings.extend(failure);
        Ok(Self { findings, summary, has_failed, is_cut_short, torque })
    }

    /// From when the position bound holds to the end of the scenario, if that was seen.
    pub fn bound_from(&self) -> Option<f64> {
        self.summary.position_bound_from.filter(|_| !self.has_failed && !self.is_cut_short)
    }

    /// When and why the position bound was void, or is not known to hold.
    pub fn bound_voided(&self) -> Vec<String> {
        let Summary { position_bound, position_bound_voided, duration, .. } = &self.summary;
        let untried = (self.is_cut_short && position_bound.is_some())
            .then(|| format!("it was not tried beyond {duration} s"));
        position_bound_voided.iter().cloned().chain(untried).collect()
    }
}

/// The cost of a tick, which is 1 for each agent. That of a stationary GP grows with the square of
/// its samples, but a trial gets its first 20 s regardless.
fn work(frame: &Frame, is_stationary: bool) -> f64 {
    const SAMPLES_THAT_DOUBLE_IT: f64 = 400.0;
    let counts_samples = is_stationary && frame.time() > 20.0;
    let kept = frame.agents.iter().map(|agent| if counts_samples { agent.kept } else { 0 });
    kept.map(|kept| 1.0 + (f64::from(kept) / SAMPLES_THAT_DOUBLE_IT).powi(2)).sum()
}

fn note_torques(experiment: &Experiment, frame: &Frame, largest: &mut Option<TorqueUse>) {
    let arms = experiment.models.iter().filter_map(|model| model.arm()).zip(&frame.agents);
    for (joint, torque) in arms.flat_map(|(arm, agent)| arm.joints.iter().zip(&agent.command)) {
        let share = torque.abs() / joint.max_torque;
        if largest.as_ref().is_none_or(|it| share > it.share) {
            *largest = Some(TorqueUse { joint: joint.name.clone(), share });
        }
    }
}

fn start(first: &Frame) -> Option<String> {
    let error = first.tracking_error();
    (error > 1e-9).then(|| {
        format!(
            "the agents start off the reference, with an error of {}: the bounds hold only once \
             that has died out",
            digits(error, 3)
        )
    })
}

/// The largest |f| seen, in standard deviations of the prior, and that prior's `signal_std`.
#[derive(Default)]
struct LargestPriorDeviation {
    deviations: f64,
    signal_std: f64,
}

impl LargestPriorDeviation {
    const PLAUSIBLE_DEVIATIONS: f64 = 4.0;

    fn add(&mut self, experiment: &Experiment, frame: &Frame) {
        for (index, prior) in experiment.hyperparameters.iter().enumerate() {
            for value in frame.unknown(index).unwrap_or_default() {
                let deviations = value.abs() / prior.signal_std;
                if deviations.is_finite() && deviations > self.deviations {
                    *self = Self { deviations, signal_std: prior.signal_std };
                }
            }
        }
    }

    fn finding(&self) -> Option<String> {
        (self.deviations > Self::PLAUSIBLE_DEVIATIONS).then(|| {
            format!(
                "the bounds assume an f drawn from the prior, but f reaches {}, far more than \
                 learning.signal_std = {}: η is too low where there are no samples yet. \
                 `mas_gp fit` finds a prior that fits",
                digits(self.deviations * self.signal_std, 3),
                self.signal_std
            )
        })
    }
}
