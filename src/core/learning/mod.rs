//! Estimating the unknown f online: measuring labels, Gaussian process regression, fusing the
//! peers' predictions, the triggers that decide when to store a sample.
//! An agent uses it through [`Learner`]. `gp/` has the paper's stationary kernels,
//! and `physical/` the one for real arms.

mod error_bound;
mod experts;
mod fusion;
mod gp;
mod gp_learner;
mod labels;
mod learner;
pub mod physical;
mod simd;
mod trigger;

pub use self::error_bound::{AgentBounds, ErrorBound};
pub use self::experts::Experts;
pub use self::fusion::Fuser;
pub use self::gp::{GaussianProcess, Hyperparameters, Kernel, SMALLEST_NOISE_RATIO, kernel_of};
pub use self::gp_learner::GpLearner;
pub use self::labels::{
    BoundMonitor, Label, LabelSource, LabelledTick, Sample, SensorNoiseLevel, TorqueHistory,
};
pub use self::learner::{DatasetSize, Estimate, LearnedTorque, Learner, NoLearning, Oracle};
pub use self::physical::{
    Gaussian, JointLabel, JointLabeller, JointPeer, JointPeers, OutputMap, PhysicalKernel,
    PhysicalLearner, Residual, TorqueModel, physical_bound,
};
pub use self::trigger::{Coordinator, DistributedTrigger, StoreRule};
