//! A short simulation, for what the settings do not show: an initial error, an f too large for the
//! prior, saturation, states outside the domain, and from when the position bound holds.

use crate::agent::Experiment;
use crate::record::{Frame, Metrics, Summary};
use crate::simulation::Simulation;
use crate::support::{Result, digits};

/// Broken assumptions are sought in this many s. With a position bound it runs on to the second
/// figure, but never for more than this many ticks summed over all agents.
const OPENING: f64 = 5.0;
const LONGEST: f64 = 20.0;
const MAX_AGENT_TICKS: u64 = 100_000;

pub struct TrialRun {
    /// The broken assumptions, as sentences.
    pub findings: Vec<String>,
    pub summary: Summary,
    pub has_failed: bool,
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
        let settings = experiment.settings();
        let affordable = (MAX_AGENT_TICKS / experiment.graph.len() as u64).max(1);
        let [opening, longest] =
            [OPENING, LONGEST].map(|s| settings.whole_ticks(s).min(affordable));
        let end = if experiment.position_bound().is_ok() { longest } else { opening };
        let (mut simulation, mut metrics) =
            (Simulation::of(experiment)?, Metrics::simulated(experiment)?);
        let (mut findings, mut failure, mut torque) = (Vec::new(), None, None);
        let (mut largest_f, mut of_opening) = (LargestPriorDeviation::default(), None);
        while simulation.ticks() < end {
            let is_first = simulation.ticks() == 0;
            let step = simulation.step().map_err(|error| format!("a simulated run fails: {error}"));
            let Some(frame) = step.map_err(|text| failure = Some(text)).ok().flatten() else {
                break;
            };
            findings.extend((is_first && has_bounds).then(|| start(frame)).flatten());
            metrics.add(frame);
            note_torques(experiment, frame, &mut torque);
            if of_opening.is_none() {
                largest_f.add(experiment, frame);
                of_opening = (simulation.ticks() >= opening).then(|| metrics.summary());
            }
        }

        let summary = metrics.summary();
        let Summary { duration, warnings, .. } = of_opening.as_ref().unwrap_or(&summary);
        let trial = format!("in a trial of the first {} s", digits(*duration, 2));
        findings.extend(largest_f.finding().filter(|_| settings.learning.has_stationary_gp()));
        findings.extend(warnings.iter().map(|warning| format!("{trial}, {warning}")));
        let has_failed = failure.is_some();
        findings.extend(failure);
        Ok(Self { findings, summary, has_failed, torque })
    }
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
