//! Generates the JSON schema for editors and the manual's key reference from the settings' types.

use serde_json::{Value as Json, json};

use super::document::join;
use super::schema::{self, KEYS, Key, Shape};
use super::write::inline;

/// The derived schema, widened to the most common other spellings that the reader accepts.
pub fn json_schema() -> String {
    let mut root = schema::derived();
    loosen(&mut root);
    root["title"] = "mas_gp scenario".into();
    root["patternProperties"] = json!({ "^x-": { "description": "Ignored; holds anchors." } });
    let per_agent = &mut root["$defs"]["PerAgent"];
    per_agent["type"] = json!(["object", "array", "null"]);
    per_agent["items"] =
        json!({ "anyOf": [{ "$ref": "#/$defs/AgentSettings" }, { "type": "null" }] });
    format!("{root:#}")
}

fn loosen(schema: &mut Json) {
    match schema {
        Json::Array(items) => items.iter_mut().for_each(loosen),
        Json::Object(object) => {
            object.values_mut().for_each(loosen);
            if let Some(Json::Array(aliases)) = object.shift_remove("aliases") {
                let names = object.shift_remove("const").into_iter().chain(aliases);
                object.insert("enum".into(), names.collect());
            }
            // A number may be quoted, and YAML 1.1 parsers read `1e-8` as a string.
            let kinds = object.get("type").map(schema::strings).unwrap_or_default();
            if kinds.iter().any(|kind| kind == "number" || kind == "integer") {
                object["type"] = [kinds, vec!["string".into()]].concat().into();
                object.insert("pattern".into(), r"^[-+]?[0-9._]+([eE][-+]?[0-9]+)?$".into());
                object.shift_remove("format");
            }
            // An expression may be a bare number.
            if object.get("items") == Some(&json!({ "type": "string" })) {
                object["items"] = json!({ "type": ["string", "number"] });
            }
            if let Some(Json::String(description)) = object.get_mut("description") {
                *description = description.replace('\n', " ");
            }
        }
        _ => {}
    }
}

/// A Markdown table for each section.
pub fn markdown() -> String {
    let mut text = format!("### Top level\n\n{}", table(&KEYS, "", &mut Vec::new()));
    let mut described = Vec::new();
    for key in KEYS.iter() {
        let (title, section) = match &key.shape {
            Shape::Map { value, .. } => (join(&key.name, "N"), value.as_ref()),
            other => (key.name.clone(), other),
        };
        if let Shape::Section { keys, description } = section {
            let about = format!("{} {description}", key.description);
            let rows = table(keys, &title, &mut described);
            text += &format!("\n### `{title}`\n\n{}\n\n{rows}", about.trim_end());
        }
    }
    text.trim_end().to_owned()
}

/// `described` holds the nested sections that an earlier table listed, so that none is repeated.
fn table<'a>(keys: &'a [Key], section: &str, described: &mut Vec<&'a str>) -> String {
    let mut text = "| key | takes | default | meaning |\n|---|---|---|---|\n".to_owned();
    for key in keys {
        match &key.shape {
            Shape::Section { .. } | Shape::Map { numbered: true, .. } if section.is_empty() => {}
            Shape::Section { keys, description } if !described.contains(&key.name.as_str()) => {
                described.push(&key.name);
                text += &row("", key, description);
                text.extend(keys.iter().map(|inner| row(&key.name, inner, "")));
            }
            _ => text += &row("", key, ""),
        }
    }
    text
}

fn row(parent: &str, key: &Key, more: &str) -> String {
    let takes = match key.range.to_string().as_str() {
        "" => key.shape.to_string(),
        "at least 0" if matches!(key.shape, Shape::Integer) => key.shape.to_string(),
        range => format!("{}; {range}", key.shape),
    };
    let default = match &key.default {
        _ if key.required => "required".to_owned(),
        Json::Null | Json::Object(_) => String::new(),
        Json::Array(items) if items.is_empty() => String::new(),
        value => format!("`{}`", inline(value)),
    };
    let mut meaning = format!("{} {more}", key.description).trim_end().to_owned();
    if let Shape::Enum(variants) = &key.shape {
        for variant in
            variants.iter().filter(|one| !one.description.is_empty() || !one.aliases.is_empty())
        {
            let names =
                [std::slice::from_ref(&variant.name), &variant.aliases].concat().join("`, `");
            let colon = if variant.description.is_empty() { " are the same." } else { ": " };
            meaning += &format!("<br>`{names}`{colon}{}", variant.description);
        }
    }
    format!(
        "| `{}` | {takes} | {default} | {} |\n",
        join(parent, &key.name),
        meaning.replace('|', "\\|")
    )
}

#[cfg(test)]
mod tests {
    use std::path::Path;
    use std::{env, fs};

    use super::*;

    const MARK: &str =
        "<!-- The rest of this page is generated from src/design/scenario/settings. -->\n\n";

    fn assert_current(file: &str, expected: impl Fn(&str) -> String) {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
        let found = fs::read_to_string(&path).unwrap();
        let expected = expected(&found);
        if env::var_os("REGENERATE").is_some() {
            fs::write(&path, expected).unwrap();
        } else {
            let command = "REGENERATE=1 cargo test --release --lib key_docs";
            assert!(
                found == expected,
                "{file} is behind src/design/scenario/settings; run: {command}"
            );
        }
    }

    #[test]
    fn the_shipped_schema_is_current() {
        assert_current("config/scenario.schema.json", |_| json_schema() + "\n");
    }

    #[test]
    fn the_manual_is_current() {
        let page = |old: &str| format!("{}{MARK}{}\n", old.split_once(MARK).unwrap().0, markdown());
        assert_current("docs/scenario.md", page);
    }
}
