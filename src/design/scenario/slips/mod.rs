//! Values that are valid, but probably in another unit or place than their author meant.
//!
//! Those that the settings alone show are found here. The arms, the waypoints and the data sets add
//! their own.

mod angles;
mod magnitudes;
#[cfg(test)]
pub mod tests;
mod unused_keys;
mod wiring;

use std::fmt::Display;

use mas_gp_core::support::Error;

pub use self::angles::looks_like_degrees;
pub use self::wiring::wiring_slips;
use super::Scenario;

/// A probable slip of unit or layout. It is warned of, and never keeps a scenario from loading.
#[derive(Debug, Clone, PartialEq)]
pub struct Slip {
    /// The dotted key that has the value, or that names the file with it.
    pub key: String,
    pub cause: String,
    /// The indices of the agents whose real arms must not be armed with it.
    pub endangered: Vec<usize>,
}

impl Slip {
    pub fn new(key: impl Display, cause: impl Display) -> Self {
        Self { key: key.to_string(), cause: cause.to_string(), endangered: Vec::new() }
    }

    #[must_use]
    pub fn endangering(self, agents: impl IntoIterator<Item = usize>) -> Self {
        Self { endangered: Vec::from_iter(agents), ..self }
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

/// A slip whose key is yet to be given, and whether an arm must not be armed with it.
#[derive(Debug, Clone)]
pub struct Doubt {
    pub cause: String,
    pub is_dangerous: bool,
}

impl Doubt {
    pub fn new(cause: impl Display, is_dangerous: bool) -> Self {
        Self { cause: cause.to_string(), is_dangerous }
    }

    pub fn harmless(cause: impl Display) -> Self {
        Self::new(cause, false)
    }

    /// `agents` are those whose arms it concerns.
    pub fn at(self, key: &str, agents: impl IntoIterator<Item = usize>) -> Slip {
        let endangered = agents.into_iter().filter(|_| self.is_dangerous);
        Slip::new(key, &self.cause).endangering(endangered)
    }
}

impl Scenario {
    /// The slips that show without reading another file.
    pub(crate) fn slips(&self) -> Vec<Slip> {
        let settings = self.settings();
        let unused = Vec::from_iter(unused_keys::slip(settings));
        [magnitudes::slips(settings), angles::slips(settings), unused].concat()
    }
}
