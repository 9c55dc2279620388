//! Resolves and checks one agent's prior and label noise.

use std::ops::RangeInclusive;

use mas_gp_core::learning::{Hyperparameters, SMALLEST_NOISE_RATIO};
use mas_gp_core::support::{Error, Result};

use super::scenario::{LearningSettings, Settings};

/// The allowed values: wide enough for any units, yet no square or quotient overflows.
const MAGNITUDES: RangeInclusive<f64> = 1e-30..=1e30;

/// The values under `learning`, with the overrides of the agent that has this index (from 0).
pub fn hyperparameters(
    settings: &Settings,
    agent_index: usize,
    inputs: usize,
) -> Result<Hyperparameters> {
    let agent = settings.for_agent(agent_index);
    let LearningSettings { signal_std, noise_std, ref lengthscale, .. } = *agent.learning;
    check_magnitude(&agent.key("learning.signal_std"), signal_std)?;

    let noise_key = agent.key("learning.noise_std");
    check_magnitude(&noise_key, noise_std)?;
    // The slack lets the number in the message pass, however it was rounded.
    if noise_std < 0.999 * SMALLEST_NOISE_RATIO * signal_std {
        let smallest = SMALLEST_NOISE_RATIO * signal_std;
        let cause = format!(
            "{noise_std:e} is lost in rounding beside a signal_std of {signal_std}; \
             use at least {smallest:.3e}"
        );
        return Err(Error::key(noise_key, cause));
    }

    let lengthscale_key = agent.key("learning.lengthscale");
    let lengthscales = lengthscale.expand(inputs).ok_or_else(|| {
        let cause = format!("give one number, or a list of {inputs}: one per state variable");
        Error::key(&lengthscale_key, cause)
    })?;
    for &lengthscale in &lengthscales {
        check_magnitude(&lengthscale_key, lengthscale)?;
    }

    Ok(Hyperparameters { signal_std, lengthscales, noise_std })
}

fn check_magnitude(key: &str, value: f64) -> Result<()> {
    if MAGNITUDES.contains(&value) {
        return Ok(());
    }
    let (low, high) = MAGNITUDES.into_inner();
    Err(Error::key(key, format!("must be positive, from {low:e} to {high:e}; it is {value:?}")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::scenario::{OneOrEach, Overrides};

    fn with_second_agent(overrides: Overrides) -> Settings {
        let mut settings: Settings =
            serde_yaml::from_str(include_str!("../../config/manipulators.yaml")).unwrap();
        settings.agents.0.entry(2).or_default().overrides = overrides;
        settings
    }

    #[test]
    fn an_override_changes_that_agent_alone() {
        let lengthscale = Some(OneOrEach::Each(vec![1.0, 2.0, 3.0, 4.0]));
        let settings = with_second_agent(Overrides { lengthscale, ..Default::default() });
        let of = |agent| hyperparameters(&settings, agent, 4).unwrap();
        assert_eq!(of(0).lengthscales, [0.5; 4]);
        assert_eq!(of(1), Hyperparameters { lengthscales: vec![1.0, 2.0, 3.0, 4.0], ..of(0) });
    }

    #[test]
    fn refusals_name_the_key_and_what_would_work() {
        let lengthscale = |values: &[f64]| Overrides {
            lengthscale: Some(OneOrEach::Each(values.to_vec())),
            ..Default::default()
        };
        let noise = Overrides { noise_std: Some(1e-9), ..Default::default() };
        for (overrides, key, advice) in [
            (lengthscale(&[1.0, 2.0]), "agents.2.lengthscale", "a list of 4"),
            (lengthscale(&[1.0, 0.0, 1.0, 1.0]), "agents.2.lengthscale", "positive"),
            (lengthscale(&[1.0, f64::NAN, 1.0, 1.0]), "agents.2.lengthscale", "positive"),
            (noise, "agents.2.noise_std", "at least 1.000e-6"),
        ] {
            let error = hyperparameters(&with_second_agent(overrides), 1, 4).unwrap_err();
            let message = error.to_string();
            assert!(message.starts_with(key) && message.contains(advice), "{message}");
        }
    }
}
