//! Gaussian process regression: kernels, the incremental posterior, and forgetting.

mod elementary;
mod factor;
mod forgetting;
mod hyperparameters;
mod inputs;
mod kernel;
mod regression;
mod spread;
#[cfg(test)]
pub mod tests;
mod vector;

pub use self::hyperparameters::{Hyperparameters, SMALLEST_NOISE_RATIO};
pub use self::kernel::{Kernel, kernel_of};
pub use self::regression::GaussianProcess;
