//! Plans routes through the free space: around the hole at the shoulder, and past joint limits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nalgebra::{Vector2, vector};

use super::FreeSpace;

/// Grid points along each side.
const SIDE: usize = 64;
const UNREACHED: u64 = u64::MAX;

/// An 8-connected grid over the free space. Nodes and goals keep a clearance of one margin, and
/// routes half of one, which leaves the leader space to turn.
#[derive(Debug, Clone)]
pub struct Roadmap {
    pub space: FreeSpace,
    nodes: Vec<Vector2<f64>>,
    neighbours: Vec<Vec<usize>>,
    /// The diagonal of a cell, in m.
    cell: f64,
    /// Per node, whether the leader can get there from its start.
    is_connected: Vec<bool>,
    /// The goal of the last search, and per node its cost to that goal and the next node.
    goal: Option<Vector2<f64>>,
    routes: Vec<(u64, Option<usize>)>,
}

impl Roadmap {
    /// `None` if no grid point lies in the free space.
    pub fn new(space: FreeSpace) -> Option<Self> {
        let [low, high] = space.bounds();
        let spacing = (high - low) / SIDE as f64;
        let mut grid = vec![[None; SIDE + 2]; SIDE + 2];
        let (mut nodes, mut neighbours) = (Vec::new(), Vec::<Vec<usize>>::new());
        for (i, j) in (1..=SIDE).flat_map(|i| (1..=SIDE).map(move |j| (i, j))) {
            let point = low + spacing.component_mul(&vector![i as f64 - 0.5, j as f64 - 0.5]);
            if space.clearance(point) >= space.margin {
                let earlier =
                    [grid[i - 1][j - 1], grid[i - 1][j], grid[i - 1][j + 1], grid[i][j - 1]];
                let is_open = |&other: &usize| space.is_open(point, nodes[other]);
                let open: Vec<usize> = earlier.into_iter().flatten().filter(is_open).collect();
                open.iter().for_each(|&other| neighbours[other].push(nodes.len()));
                grid[i][j] = Some(nodes.len());
                nodes.push(point);
                neighbours.push(open);
            }
        }
        if nodes.is_empty() {
            return None;
        }
        let (is_connected, cell) = (vec![true; nodes.len()], spacing.norm());
        Some(Self { space, nodes, neighbours, cell, is_connected, goal: None, routes: Vec::new() })
    }

    /// Disables the nodes that cannot be reached from `start`. Returns false if none can.
    pub fn start_at(&mut self, start: Vector2<f64>) -> bool {
        self.search(start);
        let is_connected: Vec<_> = self.routes.iter().map(|route| route.0 != UNREACHED).collect();
        let can_leave = is_connected.contains(&true);
        if can_leave {
            self.is_connected = is_connected;
        }
        can_leave
    }

    /// `point` if the leader can reach it, or else a reachable point near it.
    pub fn confine(&self, point: Vector2<f64>) -> Vector2<f64> {
        // Scale a very distant point down: only its direction matters, and distances could
        // overflow.
        let (way, far) = (point - self.nodes[0], 1e3 * self.cell * SIDE as f64);
        let point = if way.amax() > far { self.nodes[0] + way * (far / way.amax()) } else { point };
        let escaped = self.space.nearest(point);
        escaped.filter(|&inside| self.entry_nodes(inside).next().is_some()).unwrap_or_else(|| {
            let distance = |node: &usize| (self.nodes[*node] - point).norm();
            let nearest = self.connected().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            self.nodes[nearest.unwrap_or_default()]
        })
    }

    /// The corners of a short route, excluding `from` and including `to`. Empty if there is none.
    pub fn route(&mut self, from: Vector2<f64>, to: Vector2<f64>) -> Vec<Vector2<f64>> {
        if self.space.is_open(from, to) {
            return vec![to];
        }
        self.search(to);
        let length = |&node: &usize| self.routes[node].0.saturating_add(self.cost(from, node));
        let entry =
            self.entry_nodes(from).min_by_key(length).filter(|node| length(node) != UNREACHED);
        let nodes = std::iter::successors(entry, |&node| self.routes[node].1);
        let mut points = nodes.map(|node| self.nodes[node]).chain(entry.map(|_| to)).peekable();
        let mut corners = Vec::new();
        while let Some(point) = points.next() {
            let last = corners.last().copied().unwrap_or(from);
            if points.peek().is_none_or(|&next| !self.space.is_open(last, next)) {
                corners.push(point);
            }
        }
        corners
    }

    fn connected(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|&node| self.is_connected[node])
    }

    /// The nearby nodes that can be reached from `point` in a straight line.
    fn entry_nodes(&self, point: Vector2<f64>) -> impl Iterator<Item = usize> {
        let radius = 2.0 * (self.cell + self.space.margin);
        self.connected().filter(move |&node| {
            let node = self.nodes[node];
            (node - point).norm_squared() < radius * radius && self.space.is_open(point, node)
        })
    }

    /// A distance in thousandths of a cell: an integer, because the heap needs a total order.
    fn cost(&self, point: Vector2<f64>, node: usize) -> u64 {
        ((self.nodes[node] - point).norm() / self.cell * 1000.0) as u64
    }

    /// Dijkstra's search, outwards from the goal.
    fn search(&mut self, goal: Vector2<f64>) {
        if self.goal.replace(goal) == Some(goal) {
            return;
        }
        self.routes = vec![(UNREACHED, None); self.nodes.len()];
        let entries =
            self.entry_nodes(goal).map(|node| Reverse((self.cost(goal, node), node, None)));
        let mut frontier = BinaryHeap::from_iter(entries);
        while let Some(Reverse((length, node, next))) = frontier.pop() {
            if self.routes[node].0 == UNREACHED {
                self.routes[node] = (length, next);
                for &other in
                    self.neighbours[node].iter().filter(|&&n| self.routes[n].0 == UNREACHED)
                {
                    let length = length + self.cost(self.nodes[node], other);
                    frontier.push(Reverse((length, other, Some(node))));
                }
            }
        }
    }
}
