//! The consensus law, the disturbance observer and the state estimator.

mod consensus;
mod estimator;
mod observer;

pub use self::consensus::ConsensusLaw;
pub use self::estimator::StateEstimator;
pub use self::observer::Observer;
