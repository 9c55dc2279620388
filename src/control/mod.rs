//! The consensus law, the disturbance observer, the state estimator, and the certificate: what the
//! theory guarantees for a scenario's gains, rate and delays.

mod certificate;
mod consensus;
mod estimator;
mod observer;

#[cfg(test)]
pub use self::certificate::examples::Example;
pub use self::certificate::{Certificate, Problem, SampledLoop, round_up};
pub use self::consensus::ConsensusLaw;
pub use self::estimator::StateEstimator;
pub use self::observer::Observer;
