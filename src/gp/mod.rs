//! Gaussian process regression: kernels, the incremental posterior, fusion and the error bound.

mod bound;
mod elementary;
mod factor;
mod forgetting;
mod fusion;
mod hyperparameters;
mod inputs;
mod kernel;
mod process;
mod simd;
#[cfg(test)]
pub mod tests;
mod vector;

pub use self::bound::ErrorBound;
pub use self::fusion::Fuser;
pub use self::hyperparameters::{Hyperparameters, SMALLEST_NOISE_RATIO};
pub use self::kernel::{Kernel, kernel_of};
pub use self::process::GaussianProcess;
