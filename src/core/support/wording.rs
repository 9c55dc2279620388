//! Quoting and correcting what a user typed.

/// The user's text in quotes, cut to a length that suits a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The candidate that `typed` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.chars().take(100).flat_map(char::to_lowercase).collect();
    let similarity = |name: &str| {
        let spelling = strsim::normalized_damerau_levenshtein(&typed, name);
        let is_part = typed.len() > 2 && (name.contains(&typed) || typed.contains(name));
        if is_part { 0.6 + 0.4 * spelling } else { spelling }
    };
    let scored = candidates.into_iter().map(|name| (similarity(name), name));
    scored.filter(|(score, _)| *score >= 0.6).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_name_is_close_or_absent() {
        let names = ["window", "noise_std", "signal_std"];
        assert_eq!(nearest("Windwo", names), Some("window"));
        assert_eq!(nearest("noise", names), Some("noise_std"));
        assert_eq!(nearest("colour", names), None);
    }
}
