//! The consensus law, the disturbance observer, the state estimator, and what can be guaranteed:
//! the paper's certificate, and the position bound of the loop as it runs.

mod certificate;
mod consensus;
mod estimator;
mod observer;
mod position_bound;

#[cfg(test)]
pub use self::certificate::examples::Example;
pub use self::certificate::{Certificate, Problem, SampledLoop, round_up};
pub use self::consensus::ConsensusLaw;
pub use self::estimator::StateEstimator;
pub use self::observer::Observer;
pub use self::position_bound::{NoPositionBound, PositionBound, Terms};
