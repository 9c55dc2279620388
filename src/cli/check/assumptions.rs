//! Which of the proofs' assumptions a scenario's settings break, in plain words.

use super::unknown_dynamics;
use crate::design::Experiment;
use crate::design::scenario::{Labels, SensorNoise, Settings, Strategy, Velocity};
use crate::lab::record::UndeclaredDelay;

/// Without `has_bounds`, only what endangers the run itself.
pub fn broken(experiment: &Experiment, has_bounds: bool) -> Vec<String> {
    let settings = experiment.settings();
    if !has_bounds {
        return Vec::from_iter(delay_mismatch(settings));
    }
    let mut broken = Vec::from_iter(delays(settings));
    broken.extend(delay_mismatch(settings));
    broken.extend(strategy(settings));
    broken.extend(labels(experiment));
    broken.extend(unknown_dynamics::broken(experiment).into_iter().flatten());
    let mut noises = settings.each_agent().filter_map(|agent| agent.plant.sensor_noise);
    if noises.any(|noise| noise != SensorNoise::default()) {
        broken.push("the paper's bounds assume exact states, but there is sensor_noise".into());
    }
    if settings.control.observer() > 0.0 {
        let finding =
            "the paper's bounds are for its own control law, and leave out control.observer";
        broken.push(finding.into());
    }
    if settings.control.velocity == Velocity::Estimated {
        let finding = "the paper's bounds assume that the velocity is measured, and leave out the \
                       estimator of control.velocity";
        broken.push(finding.into());
    }
    broken
}

fn delays(settings: &Settings) -> Option<String> {
    let network = settings.whole_ticks(settings.network.delay) as f64 / settings.rate;
    let delays =
        [("network.delay", network), ("plant.command_delay", settings.plant.command_delay)];
    let named: Vec<String> = (delays.iter().filter(|(_, delay)| *delay > 0.0))
        .map(|(key, delay)| format!("{key} is {delay} s"))
        .collect();
    (!named.is_empty())
        .then(|| format!("the paper's bounds assume no delay, but {}", named.join(" and ")))
}

fn delay_mismatch(settings: &Settings) -> Option<String> {
    let delay = UndeclaredDelay::of(settings)?;
    Some(format!("{delay}: a label paired with the wrong torque can make a run diverge"))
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

fn labels(experiment: &Experiment) -> Option<String> {
    let learning = &experiment.settings().learning;
    let learns_online = learning.strategy.has_gp() && learning.strategy != Strategy::Offline;
    (learns_online && learning.labels == Labels::Measured).then(|| {
        let window = experiment.certificate.agent(0).label_window;
        format!(
            "the bounds assume a sample at the very state that triggered it, but a measured label \
             lies {} s behind: after an event, η may stay above its floor",
            window / 2.0
        )
    })
}
