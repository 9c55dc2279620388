//! Turns YAML text into a tree: resolves aliases and merge keys, and refuses repeated keys.

use std::collections::{HashMap, HashSet};

use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::TScalarStyle;

use super::document::{Origin, Value, YamlError, YamlNode, join};
use super::syntax;
use crate::support::{Text, quoted};

pub const MAX_NESTING: usize = 32;
/// Counted with every alias written out.
pub const MAX_VALUES: usize = 1_000_000;
/// A long scalar counts as one more value for each of this many bytes.
const BYTES_PER_VALUE: usize = 32;

/// Parses a file.
pub fn document(text: &Text) -> Result<YamlNode, YamlError> {
    // Text that is pasted from a web page is often indented with no-break spaces.
    // And the parser refuses a tab after a colon, which YAML allows.
    let content = text.content.replace('\u{a0}', " ").replace(":\t", ": ");
    TreeBuilder::new(&content, text.guessed, Origin::Line).document()
}

/// Parses the value of a `--set`.
pub fn override_value(text: &str) -> Result<YamlNode, YamlError> {
    TreeBuilder::new(text, false, |_| Origin::Override).document()
}

struct TreeBuilder<'a> {
    text: &'a str,
    parser: Parser<std::str::Chars<'a>>,
    ascii_only: bool,
    origin: fn(usize) -> Origin,
    anchors: HashMap<usize, YamlNode>,
    values: usize,
}

impl<'a> TreeBuilder<'a> {
    fn new(text: &'a str, ascii_only: bool, origin: fn(usize) -> Origin) -> Self {
        let parser = Parser::new_from_str(text);
        Self { text, parser, ascii_only, origin, anchors: HashMap::new(), values: 0 }
    }

    fn document(mut self) -> Result<YamlNode, YamlError> {
        let mut root = YamlNode { value: Value::Null, origin: (self.origin)(1) };
        loop {
            match self.next()? {
                (Event::StreamEnd, _) => return Ok(root),
                (Event::StreamStart | Event::DocumentStart | Event::DocumentEnd, _) => {}
                (event, origin) => {
                    let node = self.node(event, origin, "", 0)?;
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

    fn next(&mut self) -> Result<(Event, Origin), YamlError> {
        let (event, marker) = self.parser.next_token().map_err(|error| {
            let (line, cause) = syntax::explain(self.text, &error);
            YamlError::new((self.origin)(line), "", cause)
        })?;
        Ok((event, (self.origin)(marker.line())))
    }

    fn node(
        &mut self,
        event: Event,
        at: Origin,
        key: &str,
        depth: usize,
    ) -> Result<YamlNode, YamlError> {
        let (value, anchor) = match event {
            Event::Alias(anchor) => return self.alias(anchor, at, key, depth),
            Event::Scalar(text, style, anchor, tag) => {
                if let Some(tag) = tag.filter(|tag| tag.handle == "!") {
                    let cause = format!("the tag !{} means nothing here; remove it", tag.suffix);
                    return Err(YamlError::new(at, key, cause));
                }
                (self.scalar(text, style, at, key)?, anchor)
            }
            Event::SequenceStart(anchor, _) => (self.list(at, key, depth)?, anchor),
            Event::MappingStart(anchor, _) => (self.map(at, key, depth)?, anchor),
            _ => return Err(YamlError::new(at, key, "a value is missing")),
        };
        let node = YamlNode { value, origin: at };
        if anchor != 0 {
            self.count(extent(&node).0, depth, at, key)?;
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn scalar(
        &mut self,
        text: String,
        style: TScalarStyle,
        at: Origin,
        key: &str,
    ) -> Result<Value, YamlError> {
        self.count(1 + text.len() / BYTES_PER_VALUE, 0, at, key)?;
        if self.ascii_only && !text.is_ascii() {
            let cause = format!("{} is in an unknown code page; save as UTF-8", quoted(&text));
            return Err(YamlError::new(at, key, cause));
        }
        Ok(match (style, text.as_str()) {
            (TScalarStyle::Plain, "") => Value::Blank,
            (TScalarStyle::Plain, "~" | "null" | "Null" | "NULL") => Value::Null,
            _ => Value::Scalar(text),
        })
    }

    fn alias(
        &mut self,
        anchor: usize,
        at: Origin,
        key: &str,
        depth: usize,
    ) -> Result<YamlNode, YamlError> {
        let Some((values, height)) = self.anchors.get(&anchor).map(extent) else {
            return Err(YamlError::new(at, key, "this alias stands inside its own anchor"));
        };
        self.count(values, depth + height, at, key)?;
        Ok(self.anchors[&anchor].clone())
    }

    fn list(&mut self, at: Origin, key: &str, depth: usize) -> Result<Value, YamlError> {
        self.count(1, depth, at, key)?;
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(Value::List(items)),
                (event, origin) => items.push(self.node(event, origin, key, depth + 1)?),
            }
        }
    }

    fn map(&mut self, at: Origin, key: &str, depth: usize) -> Result<Value, YamlError> {
        self.count(1, depth, at, key)?;
        let mut entries = Vec::new();
        let mut merged = Vec::new();
        let mut seen = HashMap::new();
        loop {
            let (event, origin) = self.next()?;
            if event == Event::MappingEnd {
                break;
            }
            let Value::Scalar(name) = self.node(event, origin, key, depth + 1)?.value else {
                return Err(YamlError::new(origin, key, "a key must be a name"));
            };
            if name.len() > 255 {
                let cause = format!("{} is over the limit of 255 bytes for a key", quoted(&name));
                return Err(YamlError::new(origin, key, cause));
            }
            let inner = join(key, &name);
            if let Some(first) = seen.insert(name.clone(), origin) {
                return Err(repeated(origin, &inner, first));
            }
            let (event, _) = self.next()?;
            let node = YamlNode { origin, ..self.node(event, origin, &inner, depth + 1)? };
            if name == "<<" {
                merged = merge_sources(node, key)?;
            } else {
                entries.push((name, node));
            }
        }
        // The mapping's own keys win over merged ones, and earlier sources over later ones.
        let mut taken: HashSet<String> = seen.into_keys().collect();
        entries.extend(merged.into_iter().filter(|(name, _)| taken.insert(name.clone())));
        Ok(Value::Map(entries))
    }

    fn count(
        &mut self,
        values: usize,
        depth: usize,
        at: Origin,
        key: &str,
    ) -> Result<(), YamlError> {
        self.values += values;
        let cause = if depth > MAX_NESTING {
            too_deep()
        } else if self.values > MAX_VALUES {
            format!("with its aliases expanded, the file is over the limit of {MAX_VALUES} values")
        } else {
            return Ok(());
        };
        Err(YamlError::new(at, key, cause))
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
fn merge_sources(node: YamlNode, key: &str) -> Result<Vec<(String, YamlNode)>, YamlError> {
    let origin = node.origin;
    let sources = match node.value {
        Value::List(items) => items,
        _ => vec![node],
    };
    let mut entries = Vec::new();
    for source in sources {
        let Value::Map(more) = source.value else {
            let cause = format!("`<<` merges `key: value` pairs, not {}", source.value);
            return Err(YamlError::new(origin, key, cause));
        };
        entries.extend(more);
    }
    Ok(entries)
}

/// How many values a node holds, and how deep they nest.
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
