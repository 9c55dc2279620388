//! Finds ways through the leader's room: around the hole at the shoulder, and past joint limits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nalgebra::{Vector2, vector};

use super::room::Room;

type Point = Vector2<f64>;

/// Grid points along each side.
const SIDE: usize = 64;
const UNREACHED: u64 = u64::MAX;

/// A grid over the room. Its nodes and all goals keep a room of one slack, and ways keep half
/// of one, which leaves the leader space to turn.
#[derive(Debug, Clone)]
pub struct Roadmap {
    pub room: Room,
    nodes: Vec<Point>,
    neighbours: Vec<Vec<usize>>,
    /// The diagonal of a cell, in m.
    cell: f64,
    /// Per node, whether the leader can get there from its start.
    is_connected: Vec<bool>,
    /// The last goal searched for, and per node the length of the way to it and the next node.
    goal: Option<Point>,
    ways: Vec<(u64, Option<usize>)>,
}

impl Roadmap {
    /// `None` if there is no room.
    pub fn new(room: Room) -> Option<Self> {
        let [low, high] = room.bounds();
        let spacing = (high - low) / SIDE as f64;
        let mut grid = vec![[None; SIDE + 2]; SIDE + 2];
        let (mut nodes, mut neighbours) = (Vec::new(), Vec::<Vec<usize>>::new());
        for (i, j) in (1..=SIDE).flat_map(|i| (1..=SIDE).map(move |j| (i, j))) {
            let point = low + spacing.component_mul(&vector![i as f64 - 0.5, j as f64 - 0.5]);
            if room.at(point) >= room.slack {
                let earlier =
                    [grid[i - 1][j - 1], grid[i - 1][j], grid[i - 1][j + 1], grid[i][j - 1]];
                let is_open = |&other: &usize| room.is_clear(point, nodes[other], room.slack / 2.0);
                let open: Vec<usize> = earlier.into_iter().flatten().filter(is_open).collect();
                open.iter().for_each(|&other| neighbours[other].push(nodes.len()));
                grid[i][j] = Some(nodes.len());
                nodes.push(point);
                neighbours.push(open);
            }
        }
        let (is_connected, cell) = (vec![true; nodes.len()], spacing.norm());
        let ways = Vec::new();
        (!nodes.is_empty()).then_some(Self {
            room,
            nodes,
            neighbours,
            cell,
            is_connected,
            goal: None,
            ways,
        })
    }

    /// Leaves out the parts of the room that the leader cannot get to. False if that is all of it.
    pub fn start_at(&mut self, start: Point) -> bool {
        self.search(start);
        let can_leave = self.ways.iter().any(|way| way.0 != UNREACHED);
        if can_leave {
            self.is_connected = self.ways.iter().map(|way| way.0 != UNREACHED).collect();
        }
        can_leave
    }

    /// The point itself if the leader can go there, or else one near it where it can.
    pub fn confine(&self, point: Point) -> Point {
        // From afar only the direction counts, and distances could overflow.
        let (way, far) = (point - self.nodes[0], 1e3 * self.cell * SIDE as f64);
        let point = if way.amax() > far { self.nodes[0] + way * (far / way.amax()) } else { point };
        let escaped = self.room.nearest(point, self.room.slack);
        escaped.filter(|&inside| self.entries(inside).next().is_some()).unwrap_or_else(|| {
            let distance = |node: &usize| (self.nodes[*node] - point).norm();
            let nearest = self.connected().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            self.nodes[nearest.unwrap_or_default()]
        })
    }

    /// The corners of a short way, without `from` and with `to`. Empty if there is none.
    pub fn route(&mut self, from: Point, to: Point) -> Vec<Point> {
        if self.is_open(from, to) {
            return vec![to];
        }
        self.search(to);
        let length = |&node: &usize| self.ways[node].0.saturating_add(self.cost(from, node));
        let entry = self.entries(from).min_by_key(length).filter(|node| length(node) != UNREACHED);
        let nodes = std::iter::successors(entry, |&node| self.ways[node].1);
        let mut points = nodes.map(|node| self.nodes[node]).chain(entry.map(|_| to)).peekable();
        let mut corners = Vec::new();
        while let Some(point) = points.next() {
            let last = corners.last().copied().unwrap_or(from);
            if points.peek().is_none_or(|&next| !self.is_open(last, next)) {
                corners.push(point);
            }
        }
        corners
    }

    fn is_open(&self, from: Point, to: Point) -> bool {
        self.room.is_clear(from, to, self.room.slack / 2.0)
    }

    fn connected(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|&node| self.is_connected[node])
    }

    /// The nodes around a point that it can go straight to.
    fn entries(&self, point: Point) -> impl Iterator<Item = usize> {
        let radius = 2.0 * (self.cell + self.room.slack);
        let is_near =
            move |&node: &usize| (self.nodes[node] - point).norm_squared() < radius * radius;
        self.connected().filter(is_near).filter(move |&node| self.is_open(point, self.nodes[node]))
    }

    /// A distance in thousandths of a cell, since a heap needs a total order.
    fn cost(&self, point: Point, node: usize) -> u64 {
        ((self.nodes[node] - point).norm() / self.cell * 1000.0) as u64
    }

    /// Dijkstra's search, outwards from the goal.
    fn search(&mut self, goal: Point) {
        if self.goal.replace(goal) == Some(goal) {
            return;
        }
        self.ways = vec![(UNREACHED, None); self.nodes.len()];
        let mut frontier: BinaryHeap<_> =
            self.entries(goal).map(|node| Reverse((self.cost(goal, node), node, None))).collect();
        while let Some(Reverse((length, node, next))) = frontier.pop() {
            if self.ways[node].0 == UNREACHED {
                self.ways[node] = (length, next);
                let onward = self.neighbours[node].iter().filter(|&&n| self.ways[n].0 == UNREACHED);
                let step = |other| self.cost(self.nodes[node], other);
                frontier.extend(
                    onward.map(|&other| Reverse((length + step(other), other, Some(node)))),
                );
            }
        }
    }
}
