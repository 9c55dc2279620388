//! Writes settings as a scenario file.

use serde_json::Value as Json;

use super::settings::Settings;

/// YAML with every default spelled out, and a list of plain values on one line.
pub fn yaml(settings: &Settings) -> String {
    let mut text = String::new();
    block(&serde_json::to_value(settings).expect("settings are plain data"), "", &mut text);
    text
}

fn block(value: &Json, indent: &str, text: &mut String) {
    for (key, value) in value.as_object().into_iter().flatten() {
        let key =
            if key.parse::<usize>().is_ok() { key.clone() } else { inline(&key.as_str().into()) };
        match value {
            Json::Null => {}
            Json::Object(_) => {
                let mut inner = String::new();
                block(value, &format!("{indent}  "), &mut inner);
                let opening = if inner.is_empty() { " {}" } else { "" };
                *text += &format!("{indent}{key}:{opening}\n{inner}");
            }
            Json::Array(rows) if rows.iter().any(Json::is_array) && inline(value).len() > 80 => {
                *text += &format!("{indent}{key}:\n");
                text.extend(rows.iter().map(|row| format!("{indent}  - {}\n", inline(row))));
            }
            _ => *text += &format!("{indent}{key}: {}\n", inline(value)),
        }
    }
}

/// A value on one line.
pub fn inline(value: &Json) -> String {
    match value {
        Json::Array(items) => {
            format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", "))
        }
        Json::Number(number) => number.to_string().trim_end_matches(".0").to_owned(),
        Json::String(word) if is_plain(word) => word.clone(),
        // JSON quoting is valid YAML.
        _ => value.to_string().chars().map(visible).collect(),
    }
}

/// Escapes what a reader could take for a space or the end of a line, or must refuse.
fn visible(letter: char) -> String {
    let is_hidden = letter.is_control()
        || letter.is_whitespace() && letter != ' '
        || matches!(letter, '\u{feff}' | '\u{fffd}'..='\u{ffff}');
    if is_hidden { format!("\\u{:04x}", u32::from(letter)) } else { letter.to_string() }
}

/// Whether YAML reads this as the same text without quotes, also within a list.
fn is_plain(word: &str) -> bool {
    word.chars().all(|c| c.is_ascii_alphanumeric() || "_./".contains(c))
        && serde_yaml::from_str::<serde_yaml::Value>(word).is_ok_and(|read| read == word)
}
