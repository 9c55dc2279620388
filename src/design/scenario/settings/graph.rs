//! The keys under `graph`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ShorthandOr;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct GraphSettings {
    /// The number of agents. They are numbered from 1.
    #[schemars(range(min = 1, max = 2000))]
    pub agents: usize,
    /// A list of `[from, to]` or `[from, to, weight]`; or `ring`, `line` or `grid`, whose edges
    /// run both ways.
    pub edges: ShorthandOr<Topology, Vec<f64>>,
    /// The agents that hear the leader: a list, or `{every: 3}` for agents 1, 4, 7, ...
    pub pinned: ShorthandOr<Every, usize>,
}

impl Default for GraphSettings {
    fn default() -> Self {
        Self { agents: 1, edges: ShorthandOr::List(Vec::new()), pinned: ShorthandOr::List(vec![1]) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Topology {
    Ring,
    Line,
    Grid,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Every {
    /// The step from one pinned agent to the next, starting at agent 1.
    #[schemars(range(min = 1))]
    pub every: usize,
}
