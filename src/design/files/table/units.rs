//! The units in a table's header. Only m, s and rad are read, so no other may pass for them.

const SI_WORDS: [&str; 14] = [
    "m", "meter", "meters", "metre", "metres", "s", "sec", "secs", "second", "seconds", "rad",
    "rads", "radian", "radians",
];

/// Whether a column's name gives no unit, or only m, s, rad and the lower-case words `also`.
pub fn is_si(name: &str, also: &[&str]) -> bool {
    let unit = name.find(['(', '[']).map_or("", |start| &name[start..]);
    !name.contains('°') && has_only_si_words(unit, also)
}

/// Whether a cell can be part of a row of units below the header.
pub fn is_unit(cell: &str) -> bool {
    let base = cell.trim_matches(['(', ')', '[', ']', ' ']).split('/').next().unwrap_or_default();
    matches!(&*base.to_lowercase(), "" | "-" | "s" | "m" | "rad") && has_only_si_words(cell, &[])
}

fn has_only_si_words(unit: &str, also: &[&str]) -> bool {
    let mut unit = unit.to_lowercase();
    // ms⁻¹ is m/s, and "in" before a unit is no inch.
    for (from, to) in [
        ("ms^-", "m/s"),
        ("ms⁻", "m/s"),
        ("ms-", "m/s"),
        ("in m", "m"),
        ("in s", "s"),
        ("in r", "r"),
    ] {
        unit = unit.replace(from, to);
    }
    // A number is an exponent or an index, unless a unit follows, as in 0.1 m.
    let parts = unit.split(['(', ')', '[', ']', '/']).map(str::trim);
    let words =
        parts.map(|part| part.trim_end_matches(|c: char| c.is_numeric() || "^-⁻".contains(c)));
    let mut words = words.flat_map(|part| part.split([' ', '*', '·'])).filter(|it| !it.is_empty());
    words.all(|word| SI_WORDS.contains(&word) || also.contains(&word))
}
