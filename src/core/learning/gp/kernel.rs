//! Stationary kernels: `k(x, x') = σ_f² ρ(r²)`, with `r² = Σ_k ((x_k − x'_k) / ℓ_k)²`.

use std::sync::Arc;

use pulp::Simd;

use super::elementary::{MAX_EXPONENT, exp_neg, ln_1p};
use crate::config::{KernelKind, LearningSettings};
use crate::learning::simd::{LANES, Lanes, Load, vectorized};

/// The shape of a stationary kernel, `k(x, x') = σ_f² ρ(r²)`.
///
/// `r` is the distance from x to x', with each input measured in its length scale. The signal's
/// deviation σ_f and the length scales come from the scenario.
///
/// ρ must be positive definite in as many dimensions as the state has, or predictions mean
/// nothing. The error bound also needs it to be differentiable at 0.
pub trait Kernel: Send + Sync {
    /// `ρ(r²)`, which is 1 at 0.
    fn correlation(&self, squared_distance: f64) -> f64;

    /// `√(−2 ρ'(0))`. The GP's deviation has the Lipschitz constant `L_σ = slope · σ_f / ℓ`.
    ///
    /// The default takes a finite difference.
    fn slope(&self) -> f64 {
        const STEP: f64 = 1e-8;
        (2.0 * (1.0 - self.correlation(STEP)) / STEP).sqrt()
    }

    /// Replaces each `r²` by `ρ(r²)`. Override it only to make it faster.
    fn correlations(&self, squared_distances: &mut [f64]) {
        for value in squared_distances {
            *value = self.correlation(*value);
        }
    }
}

/// The physical kernel is not stationary, and its learner does not use what this gives for it.
pub fn kernel_of(settings: &LearningSettings) -> Arc<dyn Kernel> {
    Arc::new(match settings.kernel {
        KernelKind::SquaredExponential | KernelKind::Physical => BuiltIn::SquaredExponential,
        KernelKind::Matern52 => BuiltIn::Matern52,
        KernelKind::RationalQuadratic => BuiltIn::RationalQuadratic { alpha: settings.alpha },
    })
}

enum BuiltIn {
    /// `ρ = exp(−r²/2)`, for an f that is smooth to every order.
    SquaredExponential,
    /// `ρ = (1 + a + a²/3) exp(−a)` with `a = √5 r`, for an f with two derivatives.
    Matern52,
    /// `ρ = (1 + r²/(2α))^(−α)`: a mixture of length scales, the wider the smaller α is.
    RationalQuadratic { alpha: f64 },
}

impl BuiltIn {
    /// `ρ(r²)` for eight values at a time.
    #[inline(always)]
    fn at<S: Simd>(&self, squared_distance: Lanes<S>) -> Lanes<S> {
        match *self {
            Self::SquaredExponential => exp_neg(squared_distance * 0.5),
            Self::Matern52 => {
                let a = (squared_distance * 5.0).sqrt().at_most(MAX_EXPONENT);
                (a + a * a * (1.0 / 3.0) + 1.0) * exp_neg(a)
            }
            Self::RationalQuadratic { alpha } => {
                let ratio = (squared_distance / (2.0 * alpha)).at_most(1e300);
                exp_neg(ln_1p(ratio) * alpha)
            }
        }
    }
}

impl Kernel for BuiltIn {
    fn correlation(&self, squared_distance: f64) -> f64 {
        let mut value = [squared_distance];
        self.correlations(&mut value);
        value[0]
    }

    fn slope(&self) -> f64 {
        if matches!(self, Self::Matern52) { f64::sqrt(5.0 / 3.0) } else { 1.0 }
    }

    fn correlations(&self, squared_distances: &mut [f64]) {
        let (whole, rest) = squared_distances.as_chunks_mut::<LANES>();
        vectorized!(simd => {
            for values in whole {
                *values = self.at(values.load(simd)).line;
            }
            for value in rest {
                *value = self.at(Lanes::splat(simd, *value)).line[0];
            }
        })
    }
}

#[cfg(test)]
pub(super) mod tests {
    use approx::assert_relative_eq;

    use super::*;

    pub const KINDS: [KernelKind; 3] =
        [KernelKind::SquaredExponential, KernelKind::Matern52, KernelKind::RationalQuadratic];

    pub fn built_in(kernel: KernelKind) -> Arc<dyn Kernel> {
        kernel_of(&LearningSettings { kernel, alpha: 1.5, ..LearningSettings::default() })
    }

    /// The same kernels as a user would write them.
    pub struct Textbook(pub KernelKind);

    impl Kernel for Textbook {
        fn correlation(&self, squared_distance: f64) -> f64 {
            let a = (5.0 * squared_distance).sqrt();
            match self.0 {
                KernelKind::Physical => unreachable!(),
                KernelKind::SquaredExponential => (-squared_distance / 2.0).exp(),
                KernelKind::Matern52 => (1.0 + a + a * a / 3.0) * (-a).exp(),
                KernelKind::RationalQuadratic => (1.0 + squared_distance / 3.0).powf(-1.5),
            }
        }
    }

    #[test]
    fn built_in_kernels_match_their_formulas() {
        for kind in KINDS {
            let mut ours: Vec<f64> = (0..1003).map(|step| f64::from(step * step) * 1e-3).collect();
            let mut expected = ours.clone();
            built_in(kind).correlations(&mut ours);
            Textbook(kind).correlations(&mut expected);
            for (ours, expected) in ours.iter().zip(&expected) {
                assert_relative_eq!(ours, expected, epsilon = 1e-38, max_relative = 1e-13);
            }
        }
    }

    #[test]
    fn correlation_is_one_at_zero_distance_and_vanishes_far_away() {
        for kernel in KINDS.map(built_in) {
            assert_eq!(kernel.correlation(0.0), 1.0);
            for far in [1e100, f64::MAX, f64::INFINITY] {
                assert!((0.0..1e-38).contains(&kernel.correlation(far)));
            }
        }
    }

    #[test]
    fn stated_slopes_match_the_numerical_default() {
        for kind in KINDS {
            assert_relative_eq!(built_in(kind).slope(), Textbook(kind).slope(), epsilon = 1e-6);
        }
    }
}
