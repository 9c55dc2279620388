//! Graphs for tests.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::design::graph::Graph;
use crate::design::scenario::{GraphSettings, ShorthandOr};

pub fn settings(yaml: &str) -> GraphSettings {
    serde_yaml::from_str(yaml).unwrap()
}

pub fn parse(yaml: &str) -> Graph {
    Graph::new(&settings(yaml)).unwrap()
}

/// A valid graph of 1 to 9 agents: a random tree from a pinned root, plus random edges and pins.
/// Odd seeds give weighted edges.
pub fn random(seed: u64) -> GraphSettings {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let agents = rng.random_range(1..=9);
    let mut numbers: Vec<usize> = (1..=agents).collect();
    numbers.shuffle(&mut rng);
    let density = rng.random_range(0.0..0.5);
    let mut edges = BTreeMap::new();
    for to in 0..agents {
        let parent = (to > 0).then(|| rng.random_range(0..to));
        for from in (0..agents).filter(|&from| from != to) {
            if parent == Some(from) || rng.random_bool(density) {
                let weight = if seed % 2 == 1 { rng.random_range(0.2..5.0) } else { 1.0 };
                edges.insert((numbers[from], numbers[to]), weight);
            }
        }
    }
    let pinned = (0..agents).filter(|&i| i == 0 || rng.random_bool(0.15)).map(|i| numbers[i]);
    let edges = edges.into_iter().map(|((from, to), weight)| vec![from as f64, to as f64, weight]);
    GraphSettings {
        agents,
        edges: ShorthandOr::List(edges.collect()),
        pinned: ShorthandOr::List(pinned.collect()),
    }
}
