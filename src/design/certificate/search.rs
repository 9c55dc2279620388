//! Bisection for the point where a condition stops holding, and rounding for messages.

/// The point between `inside`, where `holds` is true, and `outside`, where it is false; both are
/// positive. It bisects the logarithm until the two are within the relative `tolerance`, and
/// returns a point at which the condition held.
pub fn bisect(
    mut inside: f64,
    mut outside: f64,
    tolerance: f64,
    mut holds: impl FnMut(f64) -> bool,
) -> f64 {
    while (inside / outside).ln().abs() > tolerance {
        let middle = inside.sqrt() * outside.sqrt();
        *if holds(middle) { &mut inside } else { &mut outside } = middle;
    }
    inside
}

const TINY: f64 = 1e-100;
const HUGE: f64 = 1e100;
const PRECISION: f64 = 1e-12;

/// The largest positive number for which `holds` is true, if it is true of all below.
pub fn largest(holds: impl FnMut(f64) -> bool) -> f64 {
    bisect(TINY, HUGE, PRECISION, holds)
}

/// The smallest positive number for which `holds` is true, if it is true of all above.
pub fn smallest(holds: impl FnMut(f64) -> bool) -> f64 {
    bisect(HUGE, TINY, PRECISION, holds)
}

/// Rounds up to three significant digits, so that a least value still works as printed.
pub fn round_up(value: f64) -> f64 {
    three_digits(value, f64::ceil)
}

/// Rounds down to three significant digits, so that a greatest value still works as printed.
pub fn round_down(value: f64) -> f64 {
    three_digits(value, f64::floor)
}

fn three_digits(value: f64, round: fn(f64) -> f64) -> f64 {
    let exponent = value.log10().floor() - 2.0;
    // Parsing text gives the float that prints with just these digits.
    format!("{}e{exponent}", round(value / 10_f64.powf(exponent))).parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn the_answer_lies_on_the_side_that_holds() {
        let (below, above) = (largest(|x| x * x < 2e-8), smallest(|x| x * x > 2e-8));
        assert!(below * below < 2e-8 && above * above > 2e-8);
        assert_relative_eq!(below, above, max_relative = 1e-11);
    }

    #[test]
    fn rounding_keeps_three_digits() {
        assert_eq!([2.30001, 0.0123401, 99_950.0].map(round_up), [2.31, 0.0124, 100_000.0]);
        assert_eq!([2.30999, 0.0].map(round_down), [2.3, 0.0]);
    }
}
