//! Which of the proofs' assumptions a scenario breaks, in plain words.

use super::unknown_dynamics;
use crate::agent::Experiment;
use crate::learning::JointLabeller;
use crate::record::{Frame, Metrics};
use crate::scenario::{Labels, SensorNoise, Settings, Strategy, Velocity};
use crate::simulation::Simulation;
use crate::support::{Result, digits};

/// The trial simulation lasts this many s, but no more than this many ticks summed over all agents.
const TRIAL_TIME: f64 = 5.0;
const MAX_TRIAL_AGENT_TICKS: u64 = 100_000;

/// Without `has_bounds`, only what endangers the run itself.
pub fn broken(experiment: &Experiment, has_bounds: bool) -> Result<Vec<String>> {
    let settings = experiment.settings();
    let in_settings = match has_bounds {
        true => [
            vec![delays(settings), delay_mismatch(settings), strategy(settings), labels(settings)],
            unknown_dynamics::broken(experiment),
            vec![noise(settings), observer(settings), estimator(settings)],
        ]
        .concat(),
        false => vec![delay_mismatch(settings)],
    };
    Ok(in_settings.into_iter().flatten().chain(in_trial(experiment, has_bounds)?).collect())
}

fn delays(settings: &Settings) -> Option<String> {
    let network = settings.whole_ticks(settings.network.delay) as f64 / settings.rate;
    let delays =
        [("network.delay", network), ("plant.command_delay", settings.plant.command_delay)];
    let named: Vec<String> = (delays.iter().filter(|(_, delay)| *delay > 0.0))
        .map(|(key, delay)| format!("{key} is {delay} s"))
        .collect();
    (!named.is_empty()).then(|| format!("the bounds assume no delay, but {}", named.join(" and ")))
}

fn delay_mismatch(settings: &Settings) -> Option<String> {
    let plant = &settings.plant;
    let (assumed, jitter) = (plant.command_delay, plant.command_jitter);
    let actual = plant.true_command_delay.unwrap_or(assumed);
    (actual != assumed || jitter > 0.0).then(|| {
        format!(
            "commands really act after {actual} ± {jitter} s, and the agents assume a delay of \
             {assumed} s: a label paired with the wrong torque can make a run diverge"
        )
    })
}

fn strategy(settings: &Settings) -> Option<String> {
    let finding = match settings.learning.strategy {
        Strategy::Distributed if settings.graph.agents > 1 => {
            "the paper's proof for the distributed trigger loses a factor N: it covers \
             distributed_strict, which behaves much the same"
        }
        Strategy::Periodic | Strategy::Offline | Strategy::None => {
            "the bounds need a trigger that keeps the prediction error small, and this \
             learning.strategy has none"
        }
        _ => return None,
    };
    Some(finding.to_owned())
}

fn labels(settings: &Settings) -> Option<String> {
    let learning = &settings.learning;
    let learns_online = learning.strategy.has_gp() && learning.strategy != Strategy::Offline;
    (learns_online && learning.labels == Labels::Measured).then(|| {
        let window = match learning.is_physical() {
            true => JointLabeller::WINDOW,
            false => learning.window as f64 / settings.rate,
        };
        format!(
            "the bounds assume a sample at the very state that triggered it, but a measured label \
             lies {} s behind: after an event, η may stay above its floor",
            window / 2.0
        )
    })
}

fn noise(settings: &Settings) -> Option<String> {
    let own = settings.agents.0.values().map(|own| own.sensor_noise);
    let mut noises = own.chain([settings.plant.sensor_noise]).flatten();
    noises
        .any(|noise| noise != SensorNoise::default())
        .then(|| "the bounds assume exact states, but there is sensor_noise".to_owned())
}

fn observer(settings: &Settings) -> Option<String> {
    (settings.control.observer() > 0.0).then(|| {
        "the bounds are for the paper's control law, and leave out control.observer".to_owned()
    })
}

fn estimator(settings: &Settings) -> Option<String> {
    (settings.control.velocity == Velocity::Estimated).then(|| {
        "the bounds assume that the velocity is measured, and leave out the estimator of \
         control.velocity"
            .to_owned()
    })
}

/// Simulates briefly to find what the settings do not show: an initial error, an f too large for
/// the prior, saturation, and states outside the domain.
fn in_trial(experiment: &Experiment, has_bounds: bool) -> Result<Vec<String>> {
    let settings = experiment.settings();
    let ticks =
        settings.whole_ticks(TRIAL_TIME).min(MAX_TRIAL_AGENT_TICKS / experiment.graph.len() as u64);
    let mut simulation = Simulation::of(experiment)?;
    let mut metrics = Metrics::new(experiment);
    let (mut findings, mut failure) = (Vec::new(), None);
    let mut largest_f = LargestPriorDeviation::default();
    while simulation.ticks() < ticks.max(1) {
        let is_first = simulation.ticks() == 0;
        match simulation.step() {
            Ok(Some(frame)) => {
                findings.extend((is_first && has_bounds).then(|| start(frame)).flatten());
                largest_f.add(experiment, frame);
                metrics.add(frame);
            }
            Ok(None) => break,
            Err(error) => {
                failure = Some(format!("a simulated run fails: {error}"));
                break;
            }
        }
    }
    findings.extend(largest_f.finding().filter(|_| settings.learning.has_stationary_gp()));
    let time = simulation.ticks() as f64 * settings.period();
    let trial = format!("in a trial of the first {} s", digits(time, 2));
    findings.extend(metrics.summary().warnings.iter().map(|warning| format!("{trial}, {warning}")));
    findings.extend(failure);
    Ok(findings)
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
