//! A YAML document as a tree of nodes, each with the line or override that it came from.

use std::fmt::{self, Display};

use mas_gp_core::support::quoted;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Line(usize),
    Override,
}

#[derive(Debug, Clone, PartialEq)]
pub struct YamlNode {
    pub value: Value,
    /// For a mapping's value, this is the origin of its key.
    pub origin: Origin,
}

/// Scalars are kept as text, because their type depends on the key's schema.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// Nothing follows the colon.
    Blank,
    Null,
    Scalar(String),
    List(Vec<YamlNode>),
    Map(Vec<(String, YamlNode)>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct YamlError {
    pub origin: Origin,
    /// The dotted key; empty if the error concerns no key.
    pub key: String,
    pub cause: String,
}

pub type YamlResult<T> = Result<T, YamlError>;

impl YamlError {
    pub fn new(origin: Origin, key: &str, cause: impl Display) -> Self {
        Self { origin, key: key.to_owned(), cause: cause.to_string() }
    }
}

impl Value {
    pub fn is_nothing(&self) -> bool {
        matches!(self, Self::Blank | Self::Null)
    }
}

impl YamlNode {
    /// The entries of a mapping. Any other value has none.
    pub fn entries(&self) -> &[(String, YamlNode)] {
        if let Value::Map(entries) = &self.value { entries } else { &[] }
    }

    /// The value under a mapping's key, or at a list's index.
    pub fn child(&self, step: &str) -> Option<&YamlNode> {
        match &self.value {
            Value::List(items) => items.get(step.parse::<usize>().ok()?),
            _ => self.entries().iter().find(|entry| entry.0 == step).map(|entry| &entry.1),
        }
    }

    pub fn has(&self, key: &str) -> bool {
        self.nodes_along(key).count() == steps(key).count()
    }

    /// The node at each step of a dotted key, up to the first step that the document lacks.
    pub fn nodes_along<'a>(&'a self, key: &'a str) -> impl Iterator<Item = &'a YamlNode> {
        steps(key).scan(self, |node, step| {
            *node = node.child(step)?;
            Some(*node)
        })
    }
}

/// The parts of `graph.edges[3]` or `graph.edges.3`.
pub fn steps(key: &str) -> impl Iterator<Item = &str> {
    key.split(['.', '[']).map(|step| step.trim_end_matches(']').trim())
}

/// The dotted key of `name` within `parent`.
pub fn join(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.to_owned() } else { format!("{parent}.{name}") }
}

/// Describes the value in an error message.
impl Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Blank | Self::Null => formatter.write_str("nothing"),
            Self::Scalar(text) => formatter.write_str(&quoted(text)),
            Self::List(items) => write!(formatter, "a list of {}", items.len()),
            Self::Map(_) => formatter.write_str("`key: value` pairs"),
        }
    }
}
