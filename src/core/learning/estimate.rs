//! What the learners have in common: an estimate of f, and the size of a data set.

use super::Sample;
use crate::model::OperatingPoint;
use crate::support::Error;

/// An estimate of f at one state. All in the unit of f, which is m/s² for an arm.
#[derive(Debug, Clone)]
pub struct Estimate {
    /// f̂
    pub mean: Vec<f64>,
    /// η, the bound on `‖f − f̂‖`.
    pub eta: f64,
    /// What a sample at this state would lower η to.
    pub eta_if_stored: f64,
}

impl Estimate {
    pub fn zero(outputs: usize) -> Self {
        Self { mean: vec![0.0; outputs], eta: 0.0, eta_if_stored: 0.0 }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct DatasetSize {
    /// Stored so far.
    pub stored: u64,
    /// In the data set now: fewer, once the budget is full.
    pub kept: u32,
}

/// Gives the state of the peer with this index, if that peer is heard. `None` in a tick in which no
/// predictions are sent.
pub type PeerStates<'a> = Option<&'a dyn Fn(usize) -> Option<&'a [f64]>>;

/// The true f, which only a simulation has: for `ideal` labels, `exact`, and `offline` samples.
pub trait Oracle: Send + Sync {
    fn true_f(&mut self, at: &OperatingPoint, f: &mut [f64]);

    /// The true f plus noise of deviation σ_o.
    fn label(&mut self, at: &OperatingPoint, label: &mut [f64]);

    /// Noisy samples, drawn uniformly from the part of `domain` where f is defined.
    fn draw(&mut self, domain: &[[f64; 2]], outputs: usize, count: usize) -> Vec<Sample>;
}

/// The error for a `key` whose `value` cannot be used without one.
pub fn needs_oracle(key: &str, value: &str) -> Error {
    Error::key(key, format!("{value} needs the true f, which only a simulation has"))
}
