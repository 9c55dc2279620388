//! Values that can be written in more than one form.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One value for all, or a list with one for each.
// Give a key of this type its range with `extend`: schemars ignores `range` on a reference.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum OneOrEach<T> {
    One(T),
    Each(Vec<T>),
}

impl<T: Clone> OneOrEach<T> {
    /// The `count` values, or `None` if the list has another length.
    pub fn expand(&self, count: usize) -> Option<Vec<T>> {
        match self {
            Self::One(value) => Some(vec![value.clone(); count]),
            Self::Each(values) => (values.len() == count).then(|| values.clone()),
        }
    }

    /// As [`expand`](Self::expand), for an arm with `count` joints, with the text of the error.
    pub fn per_joint(&self, count: usize) -> Result<Vec<T>, String> {
        self.expand(count)
            .ok_or_else(|| format!("give one number, or a list of {count}: one per joint"))
    }
}

impl<T: Default> Default for OneOrEach<T> {
    fn default() -> Self {
        Self::One(T::default())
    }
}

/// A shorthand, or the list written out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum ShorthandOr<S, T> {
    // First, since serde would also read `[3]` as a struct with one field.
    List(Vec<T>),
    Shorthand(S),
}

/// Values by agent number (from 1).
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct PerAgent<T>(pub BTreeMap<usize, T>);
