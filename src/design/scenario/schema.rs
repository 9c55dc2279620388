//! Each key's type, range and default, read from the JSON schema that the `Settings` types derive.

use std::fmt::{self, Display};
use std::sync::LazyLock;

use serde_json::Value as Json;

use super::settings::{Overrides, Settings};

/// The keys at the top of a scenario.
pub static KEYS: LazyLock<Vec<Key>> = LazyLock::new(|| {
    let schema = derived();
    keys(&schema, &schema)
});

pub fn derived() -> Json {
    let mut root = schemars::schema_for!(Settings).to_value();
    // An agent's own value has the range of the shared one.
    for [section, name] in Overrides::KEYS {
        let shared = resolved(&root, &root["properties"][section])["properties"][name].clone();
        for limit in ["minimum", "exclusiveMinimum", "maximum", "exclusiveMaximum"] {
            if let Some(value) = shared.get(limit) {
                root["$defs"]["AgentSettings"]["properties"][name][limit] = value.clone();
            }
        }
    }
    root
}

/// What a `$ref` points to. Any other schema is itself.
fn resolved<'a>(root: &'a Json, schema: &'a Json) -> &'a Json {
    schema["$ref"].as_str().and_then(|to| root.pointer(&to[1..])).unwrap_or(schema)
}

#[derive(Debug)]
pub struct Key {
    pub name: String,
    pub description: String,
    pub shape: Shape,
    /// Applies to every number under the key.
    pub range: Range,
    pub required: bool,
    /// Null for a key that is simply absent when left out.
    pub default: Json,
}

#[derive(Debug)]
pub enum Shape {
    Boolean,
    Integer,
    Number,
    Text,
    Enum(Vec<EnumVariant>),
    List {
        item: Box<Shape>,
        length: Option<usize>,
    },
    Section {
        keys: Vec<Key>,
        description: String,
    },
    /// Values by name, or by agent number.
    Map {
        value: Box<Shape>,
        numbered: bool,
    },
    Either(Vec<Shape>),
}

#[derive(Debug)]
pub struct EnumVariant {
    pub name: String,
    pub aliases: Vec<String>,
    pub description: String,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Range {
    at_least: Option<f64>,
    above: Option<f64>,
    at_most: Option<f64>,
    below: Option<f64>,
}

impl Range {
    pub fn contains(self, value: f64) -> bool {
        self.at_least.is_none_or(|limit| value >= limit)
            && self.above.is_none_or(|limit| value > limit)
            && self.at_most.is_none_or(|limit| value <= limit)
            && self.below.is_none_or(|limit| value < limit)
    }
}

impl Display for Range {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limits = [
            ("at least", self.at_least),
            ("above", self.above),
            ("at most", self.at_most),
            ("below", self.below),
        ];
        let parts: Vec<String> = limits
            .iter()
            .filter_map(|(word, limit)| Some(format!("{word} {}", (*limit)?)))
            .collect();
        formatter.write_str(&parts.join(" and "))
    }
}

impl Shape {
    fn plural(&self) -> String {
        match self {
            Self::Integer => "whole numbers".into(),
            Self::Number => "numbers".into(),
            Self::Text => "texts".into(),
            Self::List { item, length } => format!("lists of {}", item.counted(*length)),
            _ => "values".into(),
        }
    }

    /// "3 numbers", or "numbers" if there may be any number of them.
    fn counted(&self, count: Option<usize>) -> String {
        count.map_or(String::new(), |count| format!("{count} ")) + &self.plural()
    }
}

/// Describes the type in error messages and in the manual.
impl Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = match self {
            Self::Boolean => "`true` or `false`".into(),
            Self::Integer => "a whole number".into(),
            Self::Number => "a number".into(),
            Self::Text => "text".into(),
            Self::Enum(variants) => one_of(variants.iter().map(|one| format!("`{}`", one.name))),
            Self::List { item, length } => format!("a list of {}", item.counted(*length)),
            Self::Section { keys, .. } => {
                let names: Vec<&str> = keys.iter().take(4).map(|key| key.name.as_str()).collect();
                let more = if keys.len() > names.len() { ", ..." } else { "" };
                format!("`{{{}: ..{more}}}`", names.join(": .., "))
            }
            Self::Map { value, numbered: true } => format!("{} by agent number", value.plural()),
            Self::Map { value, numbered: false } => format!("{} by name", value.plural()),
            Self::Either(shapes) => {
                shapes.iter().map(Self::to_string).collect::<Vec<_>>().join(", or ")
            }
        };
        formatter.write_str(&words)
    }
}

/// "a, b or c".
fn one_of(words: impl Iterator<Item = String>) -> String {
    let words: Vec<String> = words.collect();
    match words.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => words.concat(),
    }
}

/// The keys of an object. `root` is the whole schema, in which `$ref` is resolved.
fn keys(root: &Json, object: &Json) -> Vec<Key> {
    let key = |(name, schema): (&String, &Json)| Key {
        name: name.clone(),
        description: description(schema),
        shape: shape(root, schema),
        range: Range {
            at_least: schema["minimum"].as_f64(),
            above: schema["exclusiveMinimum"].as_f64(),
            at_most: schema["maximum"].as_f64(),
            below: schema["exclusiveMaximum"].as_f64(),
        },
        required: strings(&object["required"]).contains(name),
        default: schema["default"].clone(),
    };
    object["properties"].as_object().into_iter().flatten().map(key).collect()
}

fn shape(root: &Json, schema: &Json) -> Shape {
    let schema = resolved(root, schema);
    if let Some(options) = schema["anyOf"].as_array() {
        let options = options.iter().filter(|option| option["type"] != "null");
        let mut shapes: Vec<Shape> = options.map(|option| shape(root, option)).collect();
        return if shapes.len() == 1 { shapes.remove(0) } else { Shape::Either(shapes) };
    }
    if let Some(groups) = schema["oneOf"].as_array() {
        return Shape::Enum(groups.iter().flat_map(variants).collect());
    }
    let inner = |schema| Box::new(shape(root, schema));
    match strings(&schema["type"]).iter().map(String::as_str).find(|kind| *kind != "null") {
        Some("boolean") => Shape::Boolean,
        Some("integer") => Shape::Integer,
        Some("number") => Shape::Number,
        Some("string") if schema["enum"].is_array() => Shape::Enum(variants(schema)),
        Some("string") => Shape::Text,
        Some("array") => Shape::List {
            item: inner(&schema["items"]),
            length: schema["maxItems"].as_u64().map(|length| length as usize),
        },
        Some("object") if schema["properties"].is_object() => {
            Shape::Section { keys: keys(root, schema), description: description(schema) }
        }
        Some("object") => match schema["patternProperties"].as_object() {
            Some(patterns) => Shape::Map { value: inner(&patterns[r"^\d+$"]), numbered: true },
            None => Shape::Map { value: inner(&schema["additionalProperties"]), numbered: false },
        },
        _ => unreachable!("a scenario key has a type that files cannot give: {schema}"),
    }
}

fn variants(schema: &Json) -> Vec<EnumVariant> {
    let names = [strings(&schema["const"]), strings(&schema["enum"])].concat();
    let variant = |name| EnumVariant {
        name,
        aliases: strings(&schema["aliases"]),
        description: if schema["const"].is_string() { description(schema) } else { String::new() },
    };
    names.into_iter().map(variant).collect()
}

fn description(schema: &Json) -> String {
    schema["description"].as_str().unwrap_or_default().replace('\n', " ")
}

/// A string, or the strings in an array.
pub fn strings(value: &Json) -> Vec<String> {
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    items.iter().filter_map(Json::as_str).map(str::to_owned).collect()
}
