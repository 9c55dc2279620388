//! Keys of the stationary kernels in a scenario with the physical one.

use super::Slip;
use crate::design::scenario::{LearningSettings, SafetySettings, Settings, ShorthandOr, Start};

/// One slip for all such keys, at the first. A key at its default is none, since the scenario of a
/// recorded run spells out every default.
pub fn slip(settings: &Settings) -> Option<Slip> {
    let Settings { learning, plant, safety, .. } = settings;
    if !learning.is_physical() {
        return None;
    }
    let default = LearningSettings::default();
    let starts_in_domain =
        plant.start == ShorthandOr::Shorthand(Start::Random) && plant.start_box.is_none();
    let stationary = [
        ("learning.signal_std", learning.signal_std != default.signal_std),
        ("learning.lengthscale", learning.lengthscale != default.lengthscale),
        ("learning.noise_std", learning.noise_std != default.noise_std),
        ("learning.epsilon", learning.epsilon.is_some()),
        ("learning.alpha", learning.alpha != default.alpha),
        ("learning.window", learning.window != default.window),
        ("learning.domain", !learning.domain.is_empty() && !starts_in_domain),
        ("learning.grid", learning.grid != default.grid),
        ("learning.lipschitz", learning.lipschitz != default.lipschitz),
        ("learning.max_samples", learning.max_samples != default.max_samples),
        ("learning.offline_samples", learning.offline_samples != default.offline_samples),
        (
            "safety.max_label_jump",
            safety.max_label_jump != SafetySettings::default().max_label_jump,
        ),
    ];
    let set = stationary.iter().filter(|(_, is_set)| *is_set);
    let mut keys = Vec::from_iter(set.map(|(key, _)| key.to_string()));
    for agent in settings.each_agent() {
        let own = stationary.iter().filter(|(key, _)| agent.own.overrides.has(key));
        keys.extend(own.map(|(key, _)| agent.key(key)));
    }
    let (first, others) = keys.split_first()?;
    let mut cause = "has no effect with learning.kernel: physical".to_owned();
    if !others.is_empty() {
        cause += &format!("; the same goes for {}", others.join(", "));
    }
    Some(Slip::new(cause).at(first, []))
}
