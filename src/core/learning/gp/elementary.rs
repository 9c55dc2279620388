//! The exponential and the logarithm, eight at a time and good to a few units in the last place.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use pulp::Simd;

use crate::learning::simd::Lanes;

/// [`exp_neg`] is constant from here on, at 4e-44. That is far below rounding errors, but it keeps
/// subnormal numbers out of the factor; some processors take a hundred times longer to multiply
/// them.
pub const MAX_EXPONENT: f64 = 100.0;

const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const EXPONENT_BIAS: f64 = 1023.0;
/// Adding this to a small positive number rounds it to an integer, in the sum's lowest bits.
const INTEGER_SHIFT: f64 = (1u64 << MANTISSA_BITS) as f64;
/// ln 2 − `LN_2`, the constant's rounding error.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

/// `e⁻ˣ` for x ≥ 0, as `2ⁿ eʳ` with `|r| ≤ ln 2 / 2`.
#[inline(always)]
pub fn exp_neg<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    /// 1/k!
    const SERIES: [f64; 14] = {
        let (mut terms, mut k) = ([1.0; 14], 1);
        while k < terms.len() {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let x = x.at_most(MAX_EXPONENT);
    let shift = x.constant(INTEGER_SHIFT + EXPONENT_BIAS);
    let biased_n = shift.sub_product(x, x.constant(LOG2_E));
    let minus_n = shift - biased_n;
    let r = minus_n.mul_add(x.constant(LN_2), x.constant(0.0) - x);
    let r = minus_n.mul_add(x.constant(LN_2_REST), r);
    polynomial(&SERIES, r) * biased_n.map_bits(|bits| bits << MANTISSA_BITS)
}

/// `ln(1 + x)` for finite x ≥ 0, as `n ln 2 + 2 artanh((m − 1)/(m + 1))` with `√½ ≤ m < √2`.
#[inline(always)]
pub fn ln_1p<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    /// 2/(2k + 1)
    const SERIES: [f64; 10] = {
        let (mut terms, mut k) = ([0.0; 10], 0);
        while k < terms.len() {
            terms[k] = 2.0 / (2 * k + 1) as f64;
            k += 1;
        }
        terms
    };
    let exponent = |bits: u64| bits.wrapping_sub(FRAC_1_SQRT_2.to_bits()) >> MANTISSA_BITS;
    let sum = x + 1.0;
    let n = sum.map_bits(|bits| exponent(bits) | INTEGER_SHIFT.to_bits()) - INTEGER_SHIFT;
    let m = sum.map_bits(|bits| bits.wrapping_sub(exponent(bits) << MANTISSA_BITS));
    let s = (m - 1.0) / (m + 1.0);
    let rounded_away = (x - (sum - 1.0)) / sum;
    n.mul_add(x.constant(LN_2), s.mul_add(polynomial(&SERIES, s * s), rounded_away))
}

/// `Σ cₖ xᵏ` for an even number of terms. Even and odd powers are summed side by side, which halves
/// the latency of Horner's rule.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(coefficients: &[f64; N], x: Lanes<S>) -> Lanes<S> {
    let square = x * x;
    let (mut even, mut odd) = (x.constant(coefficients[N - 2]), x.constant(coefficients[N - 1]));
    let mut k = N - 2;
    while k > 0 {
        k -= 2;
        even = even.mul_add(square, x.constant(coefficients[k]));
        odd = odd.mul_add(square, x.constant(coefficients[k + 1]));
    }
    odd.mul_add(x, even)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::learning::simd::vectorized;

    #[test]
    fn exp_neg_matches_the_standard_library() {
        for x in (0..=20_000).map(|step| f64::from(step) * 0.005) {
            let ours = vectorized!(simd => exp_neg(Lanes::splat(simd, x)).line[3]);
            assert_relative_eq!(ours, (-x).exp(), epsilon = 0.0, max_relative = 1e-14);
        }
    }

    #[test]
    fn exp_neg_is_one_at_zero_and_never_subnormal() {
        let at = |x| vectorized!(simd => exp_neg(Lanes::splat(simd, x)).line[0]);
        assert_eq!(at(0.0), 1.0);
        assert_eq!(at(f64::INFINITY), at(MAX_EXPONENT));
        assert!(at(f64::INFINITY).powi(4).is_normal());
    }

    #[test]
    fn ln_1p_matches_the_standard_library() {
        for x in (-3000..30_000).map(|step| 10f64.powf(f64::from(step) * 0.01)).chain([0.0]) {
            let ours = vectorized!(simd => ln_1p(Lanes::splat(simd, x)).line[5]);
            assert_relative_eq!(ours, x.ln_1p(), epsilon = 0.0, max_relative = 1e-15);
        }
    }
}
