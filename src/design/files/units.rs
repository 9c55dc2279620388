//! The units in the names of a table's columns.

use super::text::UNDECODED;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    /// In lower case, and its symbol first.
    pub spellings: &'static [&'static str],
    /// In the SI unit of its kind.
    pub size: f64,
}

pub const SECOND: Unit = Unit { spellings: &["s", "sec", "secs", "second", "seconds"], size: 1.0 };
const METRE: Unit = Unit { spellings: &["m", "meter", "meters", "metre", "metres"], size: 1.0 };
const RADIAN: Unit = Unit { spellings: &["rad", "rads", "radian", "radians"], size: 1.0 };
const EFFORT: Unit = Unit { spellings: &["n", "nm", "n.m", "n-m"], size: 1.0 };

/// Those of positions, times, and rates of change.
pub const MOTION: [Unit; 3] = [METRE, SECOND, RADIAN];
pub const MOTION_AND_EFFORT: [Unit; 4] = [METRE, SECOND, RADIAN, EFFORT];
/// The largest first.
pub const TIMES: [Unit; 4] = [
    SECOND,
    Unit { spellings: &["ms", "msec", "millis", "milliseconds"], size: 1e-3 },
    Unit { spellings: &["µs", "μs", "us", "usec", "micros", "microseconds"], size: 1e-6 },
    Unit { spellings: &["ns", "nsec", "nanos", "nanoseconds"], size: 1e-9 },
];

/// The unit that a time's name ends with, as in `t_ms` or `Time (s)`.
pub fn of_time(name: &str) -> Option<Unit> {
    let name = name.to_lowercase();
    // What could not be decoded may be a µ.
    let mut words = name.split(|letter: char| !letter.is_alphabetic() && letter != UNDECODED);
    let last = words.rfind(|word| !word.is_empty())?;
    TIMES.into_iter().find(|unit| unit.spellings.contains(&last))
}

/// Whether a column's name gives no unit, or one that is made of these.
pub fn is_in(name: &str, units: &[Unit]) -> bool {
    let (word, unit) = name.split_at(name.find(['(', '[']).unwrap_or(name.len()));
    !word.contains(['°', UNDECODED]) && is_made_of(unit, units)
}

/// Whether a cell can be part of a row of units below the header.
pub fn is_unit(cell: &str) -> bool {
    let base = cell.trim_matches(['(', ')', '[', ']', ' ']).split('/').next().unwrap_or_default();
    let is_symbol = MOTION.iter().any(|unit| base.eq_ignore_ascii_case(unit.spellings[0]));
    (is_symbol || matches!(base, "" | "-")) && is_made_of(cell, &MOTION)
}

fn is_made_of(unit: &str, units: &[Unit]) -> bool {
    let mut unit = unit.to_lowercase();
    // ms⁻¹ is m/s, "in" before a unit is no inch, and an undecoded sign after s is no µ or °.
    for (from, to) in [
        ("ms^-", "m/s"),
        ("ms⁻", "m/s"),
        ("ms-", "m/s"),
        ("in m", "m"),
        ("in s", "s"),
        ("in r", "r"),
        ("s\u{fffd}", "s²"),
    ] {
        unit = unit.replace(from, to);
    }
    // A number is an exponent or an index, unless a unit follows, as in 0.1 m.
    let parts = unit.split(['(', ')', '[', ']', '/']).map(str::trim);
    let words =
        parts.map(|part| part.trim_end_matches(|c: char| c.is_numeric() || "^-⁻".contains(c)));
    let mut words = words.flat_map(|part| part.split([' ', '*', '·'])).filter(|it| !it.is_empty());
    words.all(|word| units.iter().any(|unit| unit.spellings.contains(&word)))
}
