//! The figure of the communication graph.

use std::f64::consts::TAU;

use plotters::style::RGBColor;

use super::chart::{Axis, Figure, Layer, Mark, Panel, Point, Scale, Series, column, palette};
use crate::design::graph::Graph;

/// More agents than this would crowd a circle, and are shown as a matrix.
const MAX_AGENTS_IN_CIRCLE: usize = 16;
const NODE_RADIUS: f64 = 17.0;

/// From, to and weight. Agents count from 1, and 0 is the leader.
type DrawnEdge = (usize, usize, f64);

/// Its CSV file lists the edges.
pub fn figure(graph: &Graph, colour: impl Fn(usize) -> RGBColor) -> Figure {
    let agents = graph.len();
    let pins: Vec<DrawnEdge> =
        (0..agents).filter(|&i| graph.is_pinned(i)).map(|i| (0, i + 1, 1.0)).collect();
    let links: Vec<DrawnEdge> = (0..agents)
        .flat_map(|i| graph.neighbours(i).iter().map(move |&(j, weight)| (j + 1, i + 1, weight)))
        .collect();
    let (panel, caption) = if agents <= MAX_AGENTS_IN_CIRCLE {
        (circle(agents, &pins, &links, colour), "An arrow points to the agent that hears.")
    } else {
        (matrix(agents, &pins, &links), "A dot for each edge; the leader counts as sender 0.")
    };
    let caption =
        format!("{caption} Agents that hear each other are peers, and fuse their predictions.");
    let mut figure = Figure::new("topology", "Topology", caption).with_panel(450.0, panel);
    figure.own_series =
        Some(vec![series("from the leader", &pins), series("between agents", &links)]);
    figure
}

fn series(name: &str, edges: &[DrawnEdge]) -> Series {
    let columns = vec![
        column("from", edges.iter().map(|edge| edge.0 as f64)),
        column("to", edges.iter().map(|edge| edge.1 as f64)),
        column("weight", edges.iter().map(|edge| edge.2)),
    ];
    Series::new(name, columns)
}

fn circle(
    agents: usize,
    pins: &[DrawnEdge],
    links: &[DrawnEdge],
    colour: impl Fn(usize) -> RGBColor,
) -> Panel {
    let on_circle = |number: usize| {
        let angle = TAU * (number as f64 - 1.0) / agents as f64;
        [angle.sin(), angle.cos()]
    };
    let chords: Vec<_> =
        links.iter().map(|&(from, to, _)| [on_circle(from), on_circle(to)]).collect();
    let leader = leader_position(&chords);
    let place = |number: usize| if number == 0 { leader } else { on_circle(number) };
    let arrows = |name: &str, colour, edges: &[DrawnEdge]| {
        let (points, targets) = edges.iter().map(|&(from, to, _)| (place(from), place(to))).unzip();
        Layer::new(name, colour, Mark::Arrows { targets, gap: NODE_RADIUS + 3.0 }, points)
    };
    let node = |number: usize, colour, text: String| {
        Layer::new("", colour, Mark::Node { radius: NODE_RADIUS, text }, vec![place(number)])
            .without_legend()
    };
    let mut layers = vec![
        arrows("from the leader", palette::INK, pins),
        arrows("between agents", palette::PALE, links),
        node(0, palette::INK, "L".to_owned()),
    ];
    layers.extend((1..=agents).map(|number| node(number, colour(number - 1), number.to_string())));
    let axis = Axis::new("", Scale::Hidden).covering([-1.15, 1.15]);
    Panel::new(axis.clone(), axis, layers).with_equal_scales(true)
}

/// The centre if no edge passes close to it, or else the nearby point furthest from the edges.
fn leader_position(chords: &[[Point; 2]]) -> Point {
    const ENOUGH_CLEARANCE: f64 = 0.2;
    let clearance = |[x, y]: Point| {
        let distance = |[a, b]: &[Point; 2]| {
            let (across, up) = (b[0] - a[0], b[1] - a[1]);
            (across * (y - a[1]) - up * (x - a[0])).abs() / across.hypot(up)
        };
        chords.iter().map(distance).fold(ENOUGH_CLEARANCE, f64::min)
    };
    let around = (0..24).map(|step| TAU * f64::from(step) / 24.0);
    let around = around.map(|angle| [0.3 * angle.cos(), 0.3 * angle.sin()]);
    around.fold(
        [0.0; 2],
        |best, position| if clearance(position) > clearance(best) { position } else { best },
    )
}

fn matrix(agents: usize, pins: &[DrawnEdge], links: &[DrawnEdge]) -> Panel {
    let radius = (170.0 / agents as f64).clamp(1.0, 4.0);
    let dots = |name: &str, colour, edges: &[DrawnEdge]| {
        let points = edges.iter().map(|&(from, to, _)| [from as f64, to as f64]).collect();
        Layer::new(name, colour, Mark::Dots { radius, opacity: 1.0 }, points)
    };
    let layers =
        [dots("from the leader", palette::INK, pins), dots("between agents", palette::PALE, links)];
    Panel::new(Axis::new("sender", Scale::Whole), Axis::new("receiver", Scale::Whole), layers)
}
