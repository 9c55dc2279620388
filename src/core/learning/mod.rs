//! The parts that the compensators learn with: labels, Gaussian process regression, the fusion of
//! the peers' predictions, and the triggers that decide when to store a sample. `gp/` has the paper's
//! stationary kernels, and `physical/` the one for real arms.

mod error_bound;
mod estimate;
mod experts;
mod fusion;
mod gp;
mod gp_learner;
mod labels;
pub mod physical;
mod simd;
mod trigger;

pub use self::error_bound::{AgentBounds, ErrorBound};
pub use self::estimate::{DatasetSize, Estimate, Oracle, PeerStates, needs_oracle};
pub use self::experts::Experts;
pub use self::fusion::Fuser;
pub use self::gp::{GaussianProcess, Hyperparameters, Kernel, SMALLEST_NOISE_RATIO, kernel_of};
pub use self::gp_learner::GpLearner;
pub use self::labels::{
    BoundMonitor, Label, LabelSource, LabelledTick, NoiseMonitor, Sample, SensorNoiseLevel,
    TorqueHistory,
};
pub use self::physical::{
    Gaussian, JointLabel, JointLabeller, LearnedTorque, OutputMap, PhysicalKernel, PhysicalLearner,
    Residual, TorqueModel, physical_bound,
};
pub use self::trigger::{Coordinator, DistributedTrigger, StoreRule};
