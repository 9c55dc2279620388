//! Shows a simulated agent the true f, for the strategies and labels that ask for it.

use mas_gp_core::controller::Controller;
use mas_gp_core::learning::{Oracle, Sample};
use mas_gp_core::model::OperatingPoint;
use mas_gp_core::support::Result;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::UnknownDynamics;
use crate::design::{Experiment, random_stream};
use crate::lab::record::dataset::config_with_dataset;

/// An agent for a simulated plant.
pub fn simulated_agent(experiment: &Experiment, index: usize) -> Result<Controller> {
    let oracle = Box::new(PlantOracle {
        unknown: UnknownDynamics::of(experiment, index)?,
        noise_std: experiment.hyperparameters[index].noise_std,
        random: random_stream(experiment.settings().seed, index, b"labels"),
    });
    let config = config_with_dataset(experiment, index)?;
    Controller::simulated(&config, oracle).map_err(|error| experiment.scenario.locate(error))
}

struct PlantOracle {
    unknown: UnknownDynamics,
    noise_std: f64,
    random: ChaCha8Rng,
}

impl Oracle for PlantOracle {
    fn true_f(&mut self, at: &OperatingPoint, f: &mut [f64]) {
        self.unknown.at(at.time, &at.coordinates, &at.command, f);
    }

    fn label(&mut self, at: &OperatingPoint, label: &mut [f64]) {
        self.true_f(at, label);
        self.add_noise(label);
    }

    fn draw(&mut self, domain: &[[f64; 2]], outputs: usize, count: usize) -> Vec<Sample> {
        const TRIES_PER_SAMPLE: usize = 100;
        let mut try_once = || {
            let within = |&[low, high]: &[f64; 2]| low + (high - low) * self.random.random::<f64>();
            let input: Vec<f64> = domain.iter().map(within).collect();
            let mut label = vec![0.0; outputs];
            let is_defined = self.unknown.at_state(&input, &mut label);
            self.add_noise(&mut label);
            (is_defined && label.iter().all(|f| f.is_finite())).then_some(Sample { input, label })
        };
        (0..count * TRIES_PER_SAMPLE).filter_map(|_| try_once()).take(count).collect()
    }
}

impl PlantOracle {
    fn add_noise(&mut self, label: &mut [f64]) {
        for value in label {
            *value += self.noise_std * self.random.sample::<f64, _>(StandardNormal);
        }
    }
}
