//! Values that are valid, but probably in another unit or place than their author meant: in a
//! scenario, a URDF, a file of waypoints or a data set. Whoever reads a table applies its rules.

mod arm_keys;
mod formulas;
mod magnitudes;
pub mod samples;
#[cfg(test)]
pub mod tests;
mod units;
mod unused_keys;
mod urdf;
pub mod waypoints;
mod wiring;

use std::fmt::Display;

use mas_gp_core::model::{Arm, Model};
use mas_gp_core::support::Error;

use super::scenario::Scenario;
use super::urdf::ArmLoader;

/// A probable slip of unit or layout. It is warned of, and never keeps a scenario from loading.
///
/// A rule gives the cause and the danger. Its caller says where the value stands, with [`Self::at`].
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Slip {
    /// The dotted key that has the value, or that names the file with it.
    pub key: String,
    pub cause: String,
    is_dangerous: bool,
    /// The indices of the agents whose real arms must not be armed with it.
    pub endangered: Vec<usize>,
}

impl Slip {
    pub fn new(cause: impl Display) -> Self {
        Self { cause: cause.to_string(), ..Self::default() }
    }

    #[must_use]
    pub fn dangerous_if(self, is_dangerous: bool) -> Self {
        Self { is_dangerous, ..self }
    }

    /// Begins the cause with these words, such as the file and the line of the value.
    #[must_use]
    pub fn after(self, words: impl Display) -> Self {
        Self { cause: format!("{words} {}", self.cause), ..self }
    }

    /// `arms` are the indices of those that it concerns.
    #[must_use]
    pub fn at(self, key: &str, arms: impl IntoIterator<Item = usize>) -> Self {
        let endangered = if self.is_dangerous { Vec::from_iter(arms) } else { Vec::new() };
        Self { key: key.to_owned(), endangered, ..self }
    }

    /// Joins those that several agents have from one key.
    pub fn merged(slips: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let mut merged: Vec<Self> = Vec::new();
        for slip in slips {
            match merged.iter_mut().find(|it| it.key == slip.key && it.cause == slip.cause) {
                Some(earlier) => earlier.endangered.extend(slip.endangered),
                None => merged.push(slip),
            }
        }
        merged
    }

    /// With the file and the line of its key, as an error would have them.
    pub fn located(&self, scenario: &Scenario) -> Error {
        scenario.locate(Error::key(&self.key, &self.cause))
    }
}

/// The slips in a scenario's keys and URDFs. `models` is empty if they cannot be built, and `loader`
/// is the one that built them.
pub fn find(scenario: &Scenario, models: &[Model], loader: &mut ArmLoader) -> Vec<Slip> {
    let settings = scenario.settings();
    let arms = Vec::from_iter(models.iter().filter_map(Model::arm));
    let mut slips = magnitudes::slips(settings);
    slips.extend(formulas::slips(settings));
    slips.extend(unused_keys::slip(settings));
    slips.extend(wiring::slips(settings, &Vec::from_iter(arms.iter().map(|it| it.joint_names()))));
    for (index, (arm, agent)) in arms.into_iter().zip(settings.each_agent()).enumerate() {
        slips.extend(urdf::slips(arm, &agent, index, loader));
        slips.extend(arm_keys::slips(arm, &agent, index));
    }
    Slip::merged(slips)
}

/// The scale of an arm's moving part.
#[derive(Clone, Copy)]
struct ArmSize {
    /// In m. At least 0.1, since a tool may lie at its joint.
    length: f64,
    /// In kg.
    mass: f64,
}

impl ArmSize {
    fn of(arm: &Arm) -> Self {
        let mass = arm.dynamics.bodies.iter().map(|body| body.inertia.mass).sum();
        Self { length: arm.length().max(0.1), mass }
    }
}
