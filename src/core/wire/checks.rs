//! Checks on the age and the contents of a message from another node.

use super::Stamp;

/// A message that has the wrong sender, a wrong length, or an impossible number.
#[derive(Debug, Clone, Copy)]
pub struct Malformed;

/// Whether a list has the right length, and only finite numbers of a plausible size.
pub fn is_plausible(values: &[f64], length: usize) -> bool {
    // No state of a working plant comes near this, and sums of such numbers stay finite.
    const LARGEST: f64 = 1e9;
    values.len() == length && values.iter().all(|value| value.abs() < LARGEST)
}

/// How old a message may be. All times are in s.
#[derive(Debug, Clone, Copy)]
pub struct AgeLimit {
    /// The age that the network gives every message.
    pub delay: f64,
    /// How much older than that it may be.
    pub timeout: f64,
    /// How far in the future its stamp may lie.
    pub clock_tolerance: f64,
}

impl AgeLimit {
    /// The same limit, with a timeout of at most this.
    pub fn at_most(self, timeout: f64) -> Self {
        Self { timeout: self.timeout.min(timeout), ..self }
    }

    pub fn accepts(self, age: f64) -> bool {
        (-self.clock_tolerance..=self.delay + self.timeout).contains(&age)
    }

    pub fn is_future(self, age: f64) -> bool {
        age < -self.clock_tolerance
    }

    /// Whether a message arrived after a newer one. A stamp that is older by more than the timeout
    /// does not count: then the sender's clock was reset, or `newest` was wrong, and dropping the
    /// message would drop all later ones too.
    pub fn is_out_of_order(self, arrived: Stamp, newest: Stamp) -> bool {
        let behind = newest.since(arrived);
        behind > 0.0 && behind < self.timeout
    }
}
