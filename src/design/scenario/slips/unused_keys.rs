//! Keys of the stationary kernels in a scenario with the physical one.

use super::Slip;
use crate::design::scenario::{LearningSettings, SafetySettings, Settings, ShorthandOr, Start};

/// One slip for all such keys, at the first. A key at its default is none, since the scenario of a
/// recorded run spells out every default.
pub fn slip(settings: &Settings) -> Option<Slip> {
    let Settings { learning, plant, safety, agents, .. } = settings;
    if !learning.is_physical() {
        return None;
    }
    let default = LearningSettings::default();
    let starts_in_domain =
        plant.start == ShorthandOr::Shorthand(Start::Random) && plant.start_box.is_none();
    let shared = [
        ("signal_std", learning.signal_std != default.signal_std),
        ("lengthscale", learning.lengthscale != default.lengthscale),
        ("noise_std", learning.noise_std != default.noise_std),
        ("epsilon", learning.epsilon.is_some()),
        ("alpha", learning.alpha != default.alpha),
        ("window", learning.window != default.window),
        ("domain", !learning.domain.is_empty() && !starts_in_domain),
        ("grid", learning.grid != default.grid),
        ("lipschitz", learning.lipschitz != default.lipschitz),
        ("max_samples", learning.max_samples != default.max_samples),
        ("offline_samples", learning.offline_samples != default.offline_samples),
    ];
    let shared = shared.map(|(name, is_set)| is_set.then(|| format!("learning.{name}")));
    let is_jump_set = safety.max_label_jump != SafetySettings::default().max_label_jump;
    let jump = is_jump_set.then(|| "safety.max_label_jump".to_owned());
    let own = agents.0.iter().flat_map(|(number, own)| {
        [
            ("signal_std", own.signal_std.is_some()),
            ("lengthscale", own.lengthscale.is_some()),
            ("noise_std", own.noise_std.is_some()),
            ("epsilon", own.epsilon.is_some()),
        ]
        .map(|(name, is_set)| is_set.then(|| format!("agents.{number}.{name}")))
    });
    let keys = Vec::from_iter(shared.into_iter().chain([jump]).chain(own).flatten());
    let (first, others) = keys.split_first()?;
    let mut cause = "has no effect with learning.kernel: physical".to_owned();
    if !others.is_empty() {
        cause += &format!("; the same goes for {}", others.join(", "));
    }
    Some(Slip::new(first, cause))
}
