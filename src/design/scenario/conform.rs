//! Checks a document against the schema, and converts it to strict JSON for serde. Unambiguous
//! other spellings (`yes`, `"10"`, one value for a list) are accepted; errors say what to write.

use std::collections::HashMap;

use mas_gp_core::support::{nearest, quoted};
use serde_json::{Map, Value as Json};

use super::document::{Value, YamlResult, join};
use super::parse::repeated;
use super::schema::{EnumVariant, KEYS, Key, Range, Shape};
use super::{YamlError, YamlNode};
use crate::design::files::text;

pub fn check_top_level(root: &YamlNode) -> YamlResult<()> {
    if let Value::Map(_) = root.value {
        return Ok(());
    }
    let cause = format!(
        "a scenario is `key: value` pairs, but this holds {}; `mas_gp init` writes one to edit",
        root.value
    );
    Err(YamlError::new(root.origin, "", cause))
}

/// `root` must have passed [`check_top_level`].
pub fn document(root: &YamlNode) -> YamlResult<Json> {
    // Check the version first: a later format would otherwise be reported as unknown keys.
    if let Some(YamlNode { value: Value::Scalar(version), origin }) = root.child("version")
        && text::number(version).is_some_and(|version| version >= 3.0)
    {
        let cause = format!("{version} needs a later mas_gp; this one reads versions 1 and 2");
        return Err(YamlError::new(*origin, "version", cause));
    }
    section(root, &KEYS, "")
}

fn section(parent: &YamlNode, keys: &[Key], path: &str) -> YamlResult<Json> {
    let mut object = Map::new();
    for (name, node) in parent.entries() {
        let inner = join(path, name);
        let Some(key) = keys.iter().find(|key| key.name == *name) else {
            if path.is_empty() && name.starts_with("x-") {
                continue;
            }
            return Err(YamlError::new(node.origin, &inner, unknown_key(name, node, keys, path)));
        };
        if !is_left_out(node, key) {
            object.insert(name.clone(), value(node, &key.shape, key.range, &inner)?);
        }
    }
    match keys.iter().find(|key| key.required && !object.contains_key(&key.name)) {
        Some(key) => {
            let cause = format!("is missing; it takes {}. {}", key.shape, key.description);
            Err(YamlError::new(parent.origin, &join(path, &key.name), cause))
        }
        None => Ok(Json::Object(object)),
    }
}

/// Whether an optional key counts as absent: it is `null`, or a blank list or section. A blank
/// scalar such as `max_torque:` is an error, because the value was probably forgotten.
fn is_left_out(node: &YamlNode, key: &Key) -> bool {
    let holds_many = matches!(
        key.shape,
        Shape::List { .. } | Shape::Section { .. } | Shape::Map { .. }
    ) || matches!(&key.shape, Shape::Either(shapes) if matches!(shapes[..], [Shape::Text, Shape::List { .. }]));
    !key.required && (node.value == Value::Null || (node.value == Value::Blank && holds_many))
}

fn value(node: &YamlNode, shape: &Shape, range: Range, key: &str) -> YamlResult<Json> {
    let error = |cause: String| YamlError::new(node.origin, key, cause);
    let mismatch = || error(format!("takes {shape}, but has {}", node.value));
    match (shape, &node.value) {
        (Shape::Text, Value::Scalar(text)) => Ok(text.as_str().into()),
        (Shape::Boolean, Value::Scalar(text)) => boolean(text).map(Json::from).ok_or_else(mismatch),
        (Shape::Number, Value::Scalar(text)) => Ok(number(text, range).map_err(error)?.into()),
        (Shape::Integer, Value::Scalar(text)) => Ok(integer(text, range).map_err(error)?.into()),
        (Shape::Enum(variants), Value::Scalar(text)) => variant(text, variants)
            .map_err(|hint| error(format!("{} is unknown{hint} It takes {shape}", node.value))),
        (Shape::List { item, length }, Value::List(items))
            if length.is_none_or(|length| length == items.len()) =>
        {
            let entry = |(index, node)| value(node, item, range, &format!("{key}[{index}]"));
            items.iter().enumerate().map(entry).collect()
        }
        // A single value is read as a list of one.
        (Shape::List { item, length: None }, Value::Scalar(_)) => {
            value(node, item, range, key).map(|one| Json::Array(vec![one])).map_err(|_| mismatch())
        }
        (Shape::Section { keys, .. }, Value::Map(_) | Value::Blank | Value::Null) => {
            section(node, keys, key)
        }
        (Shape::Map { value, numbered }, Value::Map(_)) => map(node, value, *numbered, range, key),
        (Shape::Either(shapes), written) => {
            let natural = shapes.iter().find(|shape| is_written_as(shape, written));
            match natural {
                Some(shape) => value(node, shape, range, key).map_err(|error| match shape {
                    Shape::Enum(_) => mismatch(),
                    _ => error,
                }),
                None => shapes
                    .iter()
                    .find_map(|shape| value(node, shape, range, key).ok())
                    .ok_or_else(mismatch),
            }
        }
        _ => Err(mismatch()),
    }
}

fn is_written_as(shape: &Shape, written: &Value) -> bool {
    match shape {
        Shape::List { .. } => matches!(written, Value::List(_)),
        Shape::Section { .. } | Shape::Map { .. } => matches!(written, Value::Map(_)),
        _ => matches!(written, Value::Scalar(_)),
    }
}

fn map(
    parent: &YamlNode,
    shape: &Shape,
    numbered: bool,
    range: Range,
    path: &str,
) -> YamlResult<Json> {
    let mut object = Map::new();
    let mut seen = HashMap::new();
    for (name, node) in parent.entries() {
        let key = join(path, name);
        let name = match name.trim().parse::<usize>() {
            _ if !numbered => name.clone(),
            Ok(number) => number.to_string(),
            Err(_) => {
                let cause = "is not an agent's number; write 1, 2, ...";
                return Err(YamlError::new(node.origin, &key, cause));
            }
        };
        if let Some(first) = seen.insert(name.clone(), node.origin) {
            return Err(repeated(node.origin, &key, first));
        }
        object.insert(name, value(node, shape, range, &key)?);
    }
    Ok(Json::Object(object))
}

fn boolean(text: &str) -> Option<bool> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "on" | "y" | "1" => Some(true),
        "false" | "no" | "off" | "n" | "0" => Some(false),
        _ => None,
    }
}

fn number(text: &str, range: Range) -> Result<f64, String> {
    match text::number(&text.replace('_', "")) {
        Some(number) if range.contains(number) => Ok(number),
        Some(_) => Err(format!("{} is outside the limits: it must be {range}", text.trim())),
        None => Err(format!("{} is not {}", quoted(text), why_no_number(text.trim()))),
    }
}

fn why_no_number(text: &str) -> &'static str {
    let is_number = |text: &str| text::number(text).is_some();
    let unit = |c: char| c.is_alphabetic() || " %/·²".contains(c);
    if text.trim_start_matches(['+', '-', '.']).parse::<f64>().is_ok_and(|x| !x.is_finite()) {
        "a finite number"
    } else if text.contains(',') && is_number(&text.replace([',', '.'], "")) {
        "a number; write a decimal point, and no separator between thousands"
    } else if is_number(text.trim_end_matches(unit)) {
        "a number; write it without a unit (the units are s, Hz, m, rad, kg and N·m)"
    } else {
        "a number; write digits, as in 0.5 or 1e-8"
    }
}

fn integer(text: &str, range: Range) -> Result<u64, String> {
    let number = number(text, range)?;
    // Seeds use all 64 bits, of which a float keeps 53.
    match text.trim().replace('_', "").parse() {
        Ok(exact) => Ok(exact),
        Err(_) if number < 0.0 || number.fract() != 0.0 => {
            Err(format!("{} is not a whole number from 0 up", text.trim()))
        }
        Err(_) if number > 2_f64.powi(53) => {
            Err(format!("{} is too large; the limit is {}, in digits", text.trim(), u64::MAX))
        }
        Err(_) => Ok(number as u64),
    }
}

/// The canonical name of the variant that `text` spells, or a hint to append to the error.
fn variant(text: &str, variants: &[EnumVariant]) -> Result<Json, String> {
    let letters = |name: &str| {
        let name = name.to_lowercase().replace('é', "e").replace("ised", "ized");
        name.replace(|c: char| !c.is_alphanumeric(), "")
    };
    let typed = letters(text);
    let is_meant =
        |one: &&EnumVariant| one.aliases.iter().chain([&one.name]).any(|n| letters(n) == typed);
    match variants.iter().find(is_meant) {
        Some(variant) => Ok(variant.name.as_str().into()),
        None => Err(match nearest(text, variants.iter().map(|one| one.name.as_str())) {
            Some(name) => format!("; did you mean `{name}`?"),
            None => ".".to_owned(),
        }),
    }
}

fn unknown_key(name: &str, node: &YamlNode, keys: &[Key], path: &str) -> String {
    let names = || keys.iter().map(|key| key.name.as_str());
    let hint = if node.value.is_nothing() && text::number(name).is_some() {
        "is it the rest of a number with a decimal comma? Write a decimal point".to_owned()
    } else if name.contains([':', '=']) {
        "write a colon and a space between a key and its value".to_owned()
    } else if let Some((outer, inner)) = name.split_once('.').filter(|(outer, _)| !outer.is_empty())
    {
        format!("in a file, write `{inner}:` indented under `{outer}:`")
    } else {
        let near = nearest(name, names()).map(|near| join(path, near));
        let meant: Vec<String> = near.into_iter().chain(find_key_path(name, &KEYS)).collect();
        if meant.is_empty() {
            let anchors = if path.is_empty() { ", and any `x-...` to hold anchors" } else { "" };
            format!("the keys here are {}{anchors}", names().collect::<Vec<_>>().join(", "))
        } else {
            format!("did you mean `{}`?", meant.join("` or `"))
        }
    };
    format!("unknown key; {hint}")
}

/// Searches all sections for a key called `name`, in case it was indented under the wrong one.
fn find_key_path(name: &str, keys: &[Key]) -> Option<String> {
    let inside = |key: &Key| match &key.shape {
        Shape::Section { keys, .. } => Some(join(&key.name, &find_key_path(name, keys)?)),
        Shape::Map { value, .. } => match value.as_ref() {
            Shape::Section { keys, .. } => {
                Some(format!("{}.N.{}", key.name, find_key_path(name, keys)?))
            }
            _ => None,
        },
        _ => None,
    };
    let here = keys.iter().find(|key| key.name == name).map(|key| key.name.clone());
    here.or_else(|| keys.iter().find_map(inside))
}
