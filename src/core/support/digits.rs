//! Formats numbers for messages and tables.

/// `value` with `count` significant digits, and an exponent below 1e-5 or from 1e7 up.
pub fn digits(value: f64, count: usize) -> String {
    let magnitude = value.abs().log10().floor();
    if !magnitude.is_finite() {
        value.to_string()
    } else if (-5.0..7.0).contains(&magnitude) {
        format!("{value:.*}", (count as f64 - 1.0 - magnitude).max(0.0) as usize)
    } else {
        format!("{value:.*e}", count - 1)
    }
}

/// The nearest number that has `count` significant digits.
pub fn rounded(value: f64, count: usize) -> f64 {
    format!("{value:.*e}", count - 1).parse().unwrap_or(value)
}

/// A share that the user gave, such as a risk, in percent and without rounding noise.
pub fn percent(share: f64) -> String {
    format!("{}%", digits(100.0 * share, 3).parse().unwrap_or(share))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_significant_digits() {
        let printed = [17.46844, 0.000441, -1234.6, 3.21e-11, 0.0].map(|value| digits(value, 3));
        assert_eq!(printed, ["17.5", "0.000441", "-1235", "3.21e-11", "0"]);
    }
}
