//! The physical kernel: a Gaussian process on the joint torque that an arm's URDF leaves out.
//!
//! ```text
//! τ = RNEA(q, q̇, q̈) + d          d = Φ(q, q̇, q̈) θ          θ ~ N(0, P₀)
//! ```
//!
//! That is a GP with the kernel `Φ P₀ Φᵀ`. It is kept as the mean and covariance of the weights θ,
//! so its time and memory do not grow with the samples. It knows joints alone, not the task. For a
//! prismatic joint, read m for rad and N for N·m.

mod bound;
mod differences;
mod doubt;
mod drift;
pub mod features;
mod kernel;
mod labeller;
mod learner;
mod peers;
pub mod predictor;
mod readout;
mod set_aside;
mod status;
mod surprise;
mod torque_model;

pub use self::bound::{OutputMap, physical_bound};
pub use self::kernel::PhysicalKernel;
pub use self::labeller::{JointLabel, JointLabeller};
pub use self::learner::{LearnedTorque, PhysicalLearner};
pub use self::readout::Gaussian;
pub use self::torque_model::{Residual, TorqueModel};
