//! One agent's prior and label noise.

/// The smallest `σ_o / σ_f`. Below it, the noise term that keeps the Gram matrix positive definite
/// is smaller than that matrix's rounding errors.
pub const SMALLEST_NOISE_RATIO: f64 = 1e-6;

/// The scales of a kernel, and the noise of the labels.
#[derive(Debug, Clone, PartialEq)]
pub struct Hyperparameters {
    /// σ_f, in the units of f.
    pub signal_std: f64,
    /// ℓ, one per input and in its units.
    pub lengthscales: Vec<f64>,
    /// σ_o, in the units of f.
    pub noise_std: f64,
}
