//! Turns YAML text into a tree: resolves aliases and merge keys, and refuses repeated keys.
//!
//! The parser's events are read here because the ready-made trees fall short: serde_yaml's has no
//! lines, and saphyr's has no merge keys, names no repeated key, and lets long aliases fill memory.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;

use mas_gp_core::support::quoted;
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::TScalarStyle;

use super::document::{Value, YamlResult, join};
use super::{Origin, YamlError, YamlNode, syntax};
use crate::design::files::text;

pub const MAX_NESTING: usize = 32;
/// The limit on values with all aliases expanded, since nested aliases grow exponentially.
const MAX_VALUES: usize = 1_000_000;
/// A long scalar counts as one more value for each of this many bytes.
const BYTES_PER_VALUE: usize = 32;

pub fn document(text: &str) -> YamlResult<YamlNode> {
    // A tab after a colon is valid YAML, but the parser rejects it.
    let content = with_plain_spaces(text).replace(":\t", ": ");
    TreeBuilder::new(&content, Origin::Line).document()
}

/// Text pasted from a web page is often laid out with no-break spaces. One that stands between two
/// words is part of a name, and stays.
fn with_plain_spaces(text: &str) -> String {
    let mut parts = text.split('\u{a0}');
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let is_in_name = plain.ends_with(char::is_alphanumeric)
            && part.starts_with(|next: char| next.is_alphanumeric() || next == '(');
        plain.extend([if is_in_name { "\u{a0}" } else { " " }, part]);
    }
    plain
}

/// Parses the value of a `--set`.
pub fn override_value(text: &str) -> YamlResult<YamlNode> {
    TreeBuilder::new(text, |_| Origin::Override).document()
}

struct TreeBuilder<'a> {
    text: &'a str,
    parser: Parser<std::str::Chars<'a>>,
    origin: fn(usize) -> Origin,
    anchors: HashMap<usize, YamlNode>,
    values: usize,
}

/// Where in the document a value is being read.
#[derive(Clone, Copy)]
struct Cursor<'k> {
    origin: Origin,
    key: &'k str,
    depth: usize,
}

impl Cursor<'_> {
    fn error(self, cause: impl Display) -> YamlError {
        YamlError::new(self.origin, self.key, cause)
    }
}

impl<'a> TreeBuilder<'a> {
    fn new(text: &'a str, origin: fn(usize) -> Origin) -> Self {
        let parser = Parser::new_from_str(text);
        Self { text, parser, origin, anchors: HashMap::new(), values: 0 }
    }

    fn document(mut self) -> YamlResult<YamlNode> {
        let mut root = YamlNode { value: Value::Null, origin: (self.origin)(1) };
        loop {
            match self.next()? {
                (Event::StreamEnd, _) => return Ok(root),
                (Event::StreamStart | Event::DocumentStart | Event::DocumentEnd, _) => {}
                (event, origin) => {
                    let node = self.node(event, Cursor { origin, key: "", depth: 0 })?;
                    if root.value.is_nothing() {
                        root = node;
                    } else if !node.value.is_nothing() {
                        let cause = "a second YAML document begins here; remove the `---` above";
                        return Err(YamlError::new(origin, "", cause));
                    }
                }
            }
        }
    }

    fn next(&mut self) -> YamlResult<(Event, Origin)> {
        let (event, marker) = self.parser.next_token().map_err(|error| {
            let (line, cause) = syntax::explain(self.text, &error);
            YamlError::new((self.origin)(line), "", cause)
        })?;
        Ok((event, (self.origin)(marker.line())))
    }

    fn node(&mut self, event: Event, at: Cursor) -> YamlResult<YamlNode> {
        let (value, anchor) = match event {
            Event::Alias(anchor) => return self.alias(anchor, at),
            Event::Scalar(_, _, _, Some(tag)) if tag.handle == "!" => {
                let cause = format!("the tag !{} means nothing here; remove it", tag.suffix);
                return Err(at.error(cause));
            }
            Event::Scalar(text, style, anchor, _) => (self.scalar(text, style, at)?, anchor),
            Event::SequenceStart(anchor, _) => (self.list(at)?, anchor),
            Event::MappingStart(anchor, _) => (self.map(at)?, anchor),
            _ => return Err(at.error("a value is missing")),
        };
        let node = YamlNode { value, origin: at.origin };
        if anchor != 0 {
            self.count(extent(&node).0, at.depth, at)?;
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn scalar(&mut self, text: String, style: TScalarStyle, at: Cursor) -> YamlResult<Value> {
        self.count(1 + text.len() / BYTES_PER_VALUE, 0, at)?;
        // An escape can give the same character on purpose.
        if let Err(cause) = text::check_decoded(&text)
            && self.text.contains(text::UNDECODED)
        {
            return Err(at.error(cause));
        }
        Ok(match (style, text.as_str()) {
            (TScalarStyle::Plain, "") => Value::Blank,
            (TScalarStyle::Plain, "~" | "null" | "Null" | "NULL") => Value::Null,
            (TScalarStyle::Literal | TScalarStyle::Folded, _) => Value::Scalar(text.trim().into()),
            _ => Value::Scalar(text),
        })
    }

    fn alias(&mut self, anchor: usize, at: Cursor) -> YamlResult<YamlNode> {
        let Some((values, height)) = self.anchors.get(&anchor).map(extent) else {
            return Err(at.error("this alias stands inside its own anchor"));
        };
        self.count(values, at.depth + height, at)?;
        Ok(self.anchors[&anchor].clone())
    }

    fn list(&mut self, at: Cursor) -> YamlResult<Value> {
        self.count(1, at.depth, at)?;
        let mut items = Vec::new();
        loop {
            let (event, origin) = self.next()?;
            if event == Event::SequenceEnd {
                return Ok(Value::List(items));
            }
            items.push(self.node(event, Cursor { origin, depth: at.depth + 1, ..at })?);
        }
    }

    fn map(&mut self, at: Cursor) -> YamlResult<Value> {
        self.count(1, at.depth, at)?;
        let mut entries = Vec::new();
        let mut merged = Vec::new();
        let mut seen = HashMap::new();
        loop {
            let (event, origin) = self.next()?;
            if event == Event::MappingEnd {
                break;
            }
            let entry = Cursor { origin, depth: at.depth + 1, ..at };
            let Value::Scalar(name) = self.node(event, entry)?.value else {
                return Err(entry.error("a key must be a name"));
            };
            if name.len() > 255 {
                let cause = format!("{} is over the limit of 255 bytes for a key", quoted(&name));
                return Err(entry.error(cause));
            }
            let key = &join(at.key, &name);
            if let Some(first) = seen.insert(name.clone(), origin) {
                return Err(repeated(origin, key, first));
            }
            let (event, _) = self.next()?;
            let value = self.node(event, Cursor { key, ..entry })?.value;
            if name == "<<" {
                merged = merge_sources(value).map_err(|cause| entry.error(cause))?;
            } else {
                entries.push((name, YamlNode { value, origin }));
            }
        }
        // The mapping's own keys win over merged ones, and earlier sources over later ones.
        let mut taken: HashSet<String> = seen.into_keys().collect();
        entries.extend(merged.into_iter().filter(|(name, _)| taken.insert(name.clone())));
        Ok(Value::Map(entries))
    }

    fn count(&mut self, values: usize, depth: usize, at: Cursor) -> YamlResult<()> {
        self.values += values;
        let cause = if depth > MAX_NESTING {
            too_deep()
        } else if self.values > MAX_VALUES {
            format!("with its aliases expanded, the file is over the limit of {MAX_VALUES} values")
        } else {
            return Ok(());
        };
        Err(at.error(cause))
    }
}

pub fn too_deep() -> String {
    format!("the nesting is deeper than the limit of {MAX_NESTING} levels")
}

pub fn repeated(origin: Origin, key: &str, first: Origin) -> YamlError {
    let cause = match first {
        Origin::Line(line) => format!("this key is repeated (first on line {line}); keep one"),
        Origin::Override => "this key is repeated; keep one".to_owned(),
    };
    YamlError::new(origin, key, cause)
}

/// The entries that `<<: *a` or `<<: [*a, *b]` brings.
fn merge_sources(value: Value) -> Result<Vec<(String, YamlNode)>, String> {
    let sources = match value {
        Value::List(items) => items.into_iter().map(|item| item.value).collect(),
        single => vec![single],
    };
    let mut entries = Vec::new();
    for source in sources {
        match source {
            Value::Map(more) => entries.extend(more),
            other => return Err(format!("`<<` merges `key: value` pairs, not {other}")),
        }
    }
    Ok(entries)
}

/// The number of values in a node, and their nesting depth.
fn extent(node: &YamlNode) -> (usize, usize) {
    let add = |(values, height): (usize, usize), (more, below): (usize, usize)| {
        (values + more, height.max(below + 1))
    };
    match &node.value {
        Value::Blank | Value::Null => (1, 0),
        Value::Scalar(text) => (1 + text.len() / BYTES_PER_VALUE, 0),
        Value::List(items) => items.iter().map(extent).fold((1, 0), add),
        Value::Map(entries) => {
            entries.iter().map(|e| extent(&e.1)).fold((1 + entries.len(), 0), add)
        }
    }
}
