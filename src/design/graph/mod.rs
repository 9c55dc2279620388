//! The communication graph: which agents send to which, and which receive the leader's state.

mod edges;
#[cfg(test)]
pub mod examples;

pub use edges::Edge;
use mas_gp_core::support::{Error, Result};

use crate::design::scenario::{GraphSettings, ShorthandOr};

/// A directed, weighted graph in which every agent is reachable from a pinned one.
#[derive(Debug, Clone)]
pub struct Graph {
    edges: Vec<Edge>,
    neighbours: Vec<Vec<(usize, f64)>>,
    peers: Vec<Vec<usize>>,
    pinned: Vec<bool>,
}

impl Graph {
    pub fn new(settings: &GraphSettings) -> Result<Self> {
        let agents = settings.agents;
        let edges = edges::read(settings)?;
        let mut neighbours = vec![Vec::new(); agents];
        for edge in &edges {
            neighbours[edge.to].push((edge.from, edge.weight));
        }
        for senders in &mut neighbours {
            senders.sort_by_key(|&(sender, _)| sender);
        }
        let hears = |listener: usize, sender| {
            neighbours[listener].binary_search_by_key(&sender, |&(sender, _)| sender).is_ok()
        };
        let peers = (0..agents)
            .map(|i| neighbours[i].iter().map(|&(j, _)| j).filter(|&j| hears(j, i)).collect())
            .collect();

        let graph = Self { edges, neighbours, peers, pinned: read_pinned(settings)? };
        graph.check_reachable()?;
        Ok(graph)
    }

    /// The number of agents N.
    pub fn len(&self) -> usize {
        self.pinned.len()
    }

    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// Each agent j that sends to this one, with the weight `a_ij`, by rising index.
    pub fn neighbours(&self, agent: usize) -> &[(usize, f64)] {
        &self.neighbours[agent]
    }

    /// The neighbours with an edge in both directions, by rising index.
    pub fn peers(&self, agent: usize) -> &[usize] {
        &self.peers[agent]
    }

    /// Whether the agent receives the leader's state: `b_i = 1`.
    pub fn is_pinned(&self, agent: usize) -> bool {
        self.pinned[agent]
    }

    /// The diagonal of H: `Σ_j a_ij + b_i`.
    pub fn degree(&self, agent: usize) -> f64 {
        let heard: f64 = self.neighbours[agent].iter().map(|&(_, weight)| weight).sum();
        heard + f64::from(self.pinned[agent])
    }

    /// The nonzero entries of `H = L + diag(b)`, as (row, column, value). L is the N × N Laplacian.
    pub fn pinned_laplacian(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let diagonal = (0..self.len()).map(|i| (i, i, self.degree(i)));
        diagonal.chain(self.edges.iter().map(|edge| (edge.to, edge.from, -edge.weight)))
    }

    fn check_reachable(&self) -> Result<()> {
        let mut listeners = vec![Vec::new(); self.len()];
        for edge in &self.edges {
            listeners[edge.from].push(edge.to);
        }
        let mut reached = self.pinned.clone();
        let mut to_visit: Vec<usize> = (0..self.len()).filter(|&i| reached[i]).collect();
        let source = to_visit[0] + 1;
        while let Some(sender) = to_visit.pop() {
            for &listener in &listeners[sender] {
                if !std::mem::replace(&mut reached[listener], true) {
                    to_visit.push(listener);
                }
            }
        }

        let cut_off: Vec<usize> = (0..self.len()).filter(|&i| !reached[i]).collect();
        let Some(first) = cut_off.first().map(|index| index + 1) else { return Ok(()) };
        let verb = if cut_off.len() == 1 { "is" } else { "are" };
        let cause = format!(
            "{} {verb} cut off from the leader, not reachable from any pinned agent; add an \
             edge such as [{source}, {first}], or add {first} to graph.pinned",
            name_agents(&cut_off)
        );
        Err(Error::key("graph.edges", cause))
    }
}

/// "agent 3" or "agents 1–4, 6", for rising indices (from 0).
pub fn name_agents(indices: &[usize]) -> String {
    const MAX_RANGES: usize = 8;
    let ranges: Vec<_> = indices.chunk_by(|a, b| a + 1 == *b).collect();
    let name = |range: &&[usize]| match range {
        [only] => format!("{}", only + 1),
        [first, second] => format!("{}, {}", first + 1, second + 1),
        _ => format!("{}–{}", range[0] + 1, range[0] + range.len()),
    };
    let named: Vec<_> = ranges.iter().take(MAX_RANGES).map(name).collect();
    let noun = if indices.len() == 1 { "agent" } else { "agents" };
    match ranges.iter().skip(MAX_RANGES).map(|range| range.len()).sum::<usize>() {
        0 => format!("{noun} {}", named.join(", ")),
        rest => format!("{noun} {} and {rest} more", named.join(", ")),
    }
}

fn read_pinned(settings: &GraphSettings) -> Result<Vec<bool>> {
    let numbers = match &settings.pinned {
        ShorthandOr::Shorthand(step) if step.every == 0 => {
            return Err(Error::key("graph.pinned.every", "must be at least 1"));
        }
        ShorthandOr::Shorthand(step) => (1..=settings.agents).step_by(step.every).collect(),
        ShorthandOr::List(numbers) => numbers.clone(),
    };
    if numbers.is_empty() {
        let cause =
            "no agent hears the leader, so all are cut off from it; pin at least one, as in [1]";
        return Err(Error::key("graph.pinned", cause));
    }
    let mut pinned = vec![false; settings.agents];
    for (position, &number) in numbers.iter().enumerate() {
        let error = |cause| Error::key(format!("graph.pinned[{position}]"), cause);
        let index = edges::agent_index(number as f64, settings.agents).map_err(error)?;
        if std::mem::replace(&mut pinned[index], true) {
            return Err(error(format!("agent {number} is repeated; name it once")));
        }
    }
    Ok(pinned)
}

#[cfg(test)]
mod tests {
    use super::examples::{parse, settings};
    use super::*;

    fn error(yaml: &str) -> String {
        Graph::new(&settings(yaml)).unwrap_err().to_string()
    }

    #[test]
    fn peers_are_neighbours_with_an_edge_in_both_directions() {
        let graph = parse("{agents: 3, edges: [[3, 2], [1, 2, 0.5], [2, 3]], pinned: [1]}");
        assert_eq!(graph.neighbours(1), [(0, 0.5), (2, 1.0)]);
        assert_eq!([graph.peers(0), graph.peers(1), graph.peers(2)], [&[][..], &[2], &[1]]);
        assert_eq!([0, 1, 2].map(|i| graph.degree(i)), [1.0, 1.5, 1.0]);
    }

    #[test]
    fn shorthand_topologies_are_undirected() {
        let peers = |agents: usize, shape: &str| {
            let graph = parse(&format!("{{agents: {agents}, edges: {shape}, pinned: [1]}}"));
            (0..agents).map(|i| graph.peers(i).to_vec()).collect::<Vec<_>>()
        };
        assert_eq!(peers(3, "line"), [vec![1], vec![0, 2], vec![1]]);
        assert_eq!(peers(4, "ring"), [[1, 3], [0, 2], [1, 3], [0, 2]]);
        assert_eq!(peers(2, "ring"), [[1], [0]]);
        assert_eq!(peers(1, "ring"), [[0; 0]]);
        assert_eq!(peers(5, "grid"), [vec![1, 3], vec![0, 2, 4], vec![1], vec![0, 4], vec![1, 3]]);
    }

    #[test]
    fn every_third_agent_is_pinned_from_the_first() {
        let graph = parse("{agents: 7, edges: ring, pinned: {every: 3}}");
        assert_eq!((0..7).filter(|&i| graph.is_pinned(i)).collect::<Vec<_>>(), [0, 3, 6]);
    }

    #[test]
    fn bad_edges_are_named() {
        for (edge, cause) in [
            ("[1, 7]", "agent 7 does not exist (there are 2)"),
            ("[0, 1]", "numbered from 1"),
            ("[1.5, 1]", "whole number"),
            ("[2, 2]", "to itself"),
            ("[1, 2, 3]", "repeats graph.edges[0]"),
            ("[2, 1, 0]", "weight"),
            ("[2, 1, -1]", "weight"),
            ("[2, 1, .nan]", "weight"),
            ("[2]", "[from, to]"),
        ] {
            let message = error(&format!("{{agents: 2, edges: [[1, 2], {edge}], pinned: [1]}}"));
            assert!(message.starts_with("graph.edges[1]: "), "{message}");
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn bad_pins_are_named() {
        assert!(error("{agents: 1, pinned: []}").starts_with("graph.pinned: no agent"));
        assert!(error("{agents: 1, pinned: [2]}").starts_with("graph.pinned[0]: agent 2"));
        assert!(error("{agents: 1, pinned: [1, 1]}").starts_with("graph.pinned[1]: agent 1"));
        assert!(error("{agents: 1, pinned: {every: 0}}").starts_with("graph.pinned.every"));
    }

    #[test]
    fn agents_that_only_send_are_cut_off() {
        let message = error("{agents: 4, edges: [[1, 2], [3, 2], [3, 4], [4, 3]], pinned: [1]}");
        assert!(message.contains("agents 3, 4 are cut off from the leader"), "{message}");
        assert!(message.contains("[1, 3]"), "{message}");
    }
}
