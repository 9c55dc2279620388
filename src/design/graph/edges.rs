//! Reads `graph.edges`, as a list or as a named topology.

use std::collections::HashMap;

use mas_gp_core::support::{Error, Result};

use crate::design::scenario::{GraphSettings, ShorthandOr, Topology};

/// Agent `from` sends to agent `to`. Both are indices, from 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub weight: f64,
}

pub fn read(settings: &GraphSettings) -> Result<Vec<Edge>> {
    match &settings.edges {
        ShorthandOr::Shorthand(topology) => Ok(links(*topology, settings.agents)
            .into_iter()
            .flat_map(|(a, b)| [(a, b), (b, a)])
            .map(|(from, to)| Edge { from, to, weight: 1.0 })
            .collect()),
        ShorthandOr::List(rows) => read_list(rows, settings.agents),
    }
}

/// The index of the agent with this number, or why there is none.
pub fn agent_index(number: f64, agents: usize) -> Result<usize, String> {
    if number.fract() != 0.0 {
        Err(format!("{number} names no agent; use a whole number from 1 to {agents}"))
    } else if number < 1.0 {
        Err(format!("agent {number} does not exist (agents are numbered from 1)"))
    } else if number > agents as f64 {
        Err(format!("agent {number} does not exist (there are {agents})"))
    } else {
        Ok(number as usize - 1)
    }
}

/// The pairs of agents that a shorthand joins. A grid is as square as it can be, filled by rows.
fn links(topology: Topology, agents: usize) -> Vec<(usize, usize)> {
    let line = (1..agents).map(|i| (i - 1, i));
    match topology {
        Topology::Line => line.collect(),
        Topology::Ring => line.chain((agents > 2).then(|| (agents - 1, 0))).collect(),
        Topology::Grid => {
            let columns = (agents - 1).isqrt() + 1;
            let across = line.filter(|&(_, i)| i % columns != 0);
            across.chain((columns..agents).map(|i| (i - columns, i))).collect()
        }
    }
}

fn read_list(rows: &[Vec<f64>], agents: usize) -> Result<Vec<Edge>> {
    let mut listed_at = HashMap::new();
    let mut edges = Vec::with_capacity(rows.len());
    for (position, row) in rows.iter().enumerate() {
        let error = |cause| Error::key(format!("graph.edges[{position}]"), cause);
        let edge = read_edge(row, agents).map_err(error)?;
        if let Some(earlier) = listed_at.insert((edge.from, edge.to), position) {
            return Err(error(format!(
                "the edge from {} to {} repeats graph.edges[{earlier}]; list it once, with a \
                 weight if it is to count more",
                row[0], row[1]
            )));
        }
        edges.push(edge);
    }
    Ok(edges)
}

fn read_edge(row: &[f64], agents: usize) -> Result<Edge, String> {
    let (from, to, weight) = match *row {
        [from, to] => (from, to, 1.0),
        [from, to, weight] => (from, to, weight),
        _ => return Err(format!("an edge is [from, to] or [from, to, weight], not {row:?}")),
    };
    let edge = Edge { from: agent_index(from, agents)?, to: agent_index(to, agents)?, weight };
    if edge.from == edge.to {
        return Err(format!("agent {from} cannot send to itself; remove this self loop"));
    }
    if !(weight > 0.0 && weight.is_finite()) {
        return Err(format!("the weight must be a positive number, not {weight}"));
    }
    Ok(edge)
}
