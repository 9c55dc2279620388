//! The consensus law, the disturbance observer, and the certificate: what the theory guarantees for
//! a scenario's gains, rate and delays.

pub mod certificate;
mod consensus;
pub mod observer;

pub use self::certificate::{AgentBounds, Certificate, Problem, norm};
pub use self::consensus::ConsensusLaw;
