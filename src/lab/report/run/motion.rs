//! The figures of where the agents went: the flat animation, the paths and the states.

use std::ops::Range;

use serde_json::json;

use super::PlotData;
use super::snapshot::{AgentPose, Snapshot};
use crate::lab::report::chart::{
    Axis, Figure, Layer, Mark, Panel, Point, Scale, Series, column, columns_for, on_shared_axes,
    palette,
};
use crate::lab::report::names;
use crate::lab::report::page::Stage;

/// Snapshots further apart than this, in s, are not joined by lines.
const MAX_LINE_STEP: f64 = 0.25;

fn plane(data: &PlotData, layers: Vec<Layer>) -> Panel {
    let y = match data.shape.dimension {
        1 => Axis::new("agent (0 is the leader)", Scale::Whole),
        _ => Axis::linear(data.names.state(1)),
    };
    Panel::new(Axis::linear(data.names.state(0)), y, layers)
        .with_equal_scales(data.shape.outputs > 1)
}

fn track(data: &PlotData, pick: impl Fn(&Snapshot) -> Point) -> Vec<Point> {
    let points = data.track(pick);
    if points.iter().all(|point| point[0].is_nan()) { Vec::new() } else { points }
}

pub fn path_mark(data: &PlotData, joined: Mark, opacity: f64) -> Mark {
    if data.snapshots.step <= MAX_LINE_STEP { joined } else { Mark::Dots { radius: 1.25, opacity } }
}

/// A caption's note on what the detailed agents' paths leave out.
pub fn path_notes(data: &PlotData) -> String {
    let dots = match data.snapshots.step {
        step if step > MAX_LINE_STEP => format!(" There is a dot every {} s.", names::number(step)),
        _ => String::new(),
    };
    dots + &data.subset_note(data.detailed.len())
}

/// The backdrop, and what `flat_view.js` plays on it.
pub fn animation(data: &PlotData) -> (Figure, Stage) {
    let base = |index| Some(Point::from(data.arm(index)?.task.planar()?.shoulder));
    let poses = data.snapshots.iter().flat_map(|(_, snapshot)| &snapshot.poses);
    let bases = data.animated.iter().filter_map(|&index| base(index));
    // Fit the axes to nearby points only, or an agent that diverges would shrink the rest to a dot.
    let size = |[x, y]: Point| x.abs().max(y.abs());
    let references = poses.clone().map(|pose| size(pose.reference)).fold(f64::NAN, f64::max);
    let is_near = |point: &Point| references.is_nan() || size(*point) <= 10.0 * (1.0 + references);
    let moving = poses.flat_map(|pose| [pose.tip, pose.reference, pose.elbow]);
    let extent = moving.filter(is_near).chain(bases).collect();
    let leader_mark = path_mark(data, Mark::Line { width: 1.0 }, 0.5);
    let layers = vec![
        Layer::new("the leader's path", palette::PALE, leader_mark, track(data, |at| at.leader)),
        Layer::new("", palette::PALE, Mark::Invisible, extent).without_legend(),
    ];
    let title = if data.names.is_arm { "The arms" } else { "The agents" };
    let caption = "The diamond is the leader, and the rings are the references. An agent flashes \
                   when it stores a sample.";
    let backdrop = Figure::new("animation", title, caption)
        .half_width()
        .with_panel(416.0, plane(data, layers));

    let labels = [&backdrop.panels[0].x.label, &backdrop.panels[0].y.label];
    let times = || column("time (s)", data.snapshots.iter().map(|(time, _)| *time));
    let pair = |prefix: &str, pick: &dyn Fn(&Snapshot) -> Point| {
        let values = |axis: usize| data.track(|at| pick(at)[axis]);
        [0, 1].map(|axis| column(&format!("{prefix}{}", labels[axis]), values(axis)))
    };
    let mut all =
        vec![Series::new("leader", [&[times()][..], &pair("", &|at| at.leader)].concat())];
    for (rank, &index) in data.animated.iter().enumerate() {
        let mut columns = vec![times()];
        columns.extend(pair("", &|at| at.poses[rank].tip));
        columns.extend(pair("reference ", &|at| at.poses[rank].reference));
        columns.push(column("events so far", data.track(|at| at.poses[rank].events as f64)));
        if base(index).is_some() {
            columns.extend(pair("elbow ", &|at| at.poses[rank].elbow));
        }
        all.push(Series::new(names::agent(index), columns));
    }
    let cast =
        |&index: &usize| json!({ "colour": palette::hex(data.colour(index)), "base": base(index) });
    (backdrop, Stage { kind: "flat", series: all, cast: data.animated.iter().map(cast).collect() })
}

pub fn paths(data: &PlotData) -> Figure {
    let of_detailed = |pick: fn(&AgentPose) -> Point| {
        data.detailed.iter().map(move |agent| {
            let mark = path_mark(data, Mark::Line { width: 1.25 }, 0.7);
            agent.layer(mark, track(data, |at| pick(&at.poses[agent.index])))
        })
    };
    let leader_mark = path_mark(data, Mark::Line { width: 2.0 }, 1.0);
    let leader = Layer::new("leader", palette::INK, leader_mark, track(data, |at| at.leader));
    let references = of_detailed(|pose| pose.reference).chain([leader]).collect();
    let caption = format!(
        "Each reference is the leader's state plus the agent's offset.{}",
        path_notes(data)
    );
    let panels = on_shared_axes([
        plane(data, references).titled("references"),
        plane(data, of_detailed(|pose| pose.tip).collect()).titled("paths"),
    ]);
    Figure::new("paths", "References and paths", caption).with_grid(2, 440.0, panels)
}

/// One figure, or for an arm of many joints one of the positions and one of the velocities.
pub fn states(data: &PlotData) -> Vec<Figure> {
    let (entries, outputs) = (data.detailed[0].states.len(), data.shape.outputs);
    let panel = |entry: usize| {
        let agents = data.detailed.iter();
        let references =
            agents.map(|it| it.reference_layer(Mark::Halo, it.references[entry].points()));
        let states = data.agent_lines(|agent| &agent.states[entry]);
        let y = Axis::linear(data.names.state(entry));
        Panel::new(data.time_axis(), y, references.chain(states))
            .titled(data.names.output_title(entry % outputs))
    };
    let mut caption = "Each state over its reference, which is the broad, pale line.".to_owned();
    caption += &data.curve_notes();
    if entries < data.shape.dimension {
        caption += &format!(" These are the first {entries} of {} entries.", data.shape.dimension);
    }
    let columns = if outputs > 2 { columns_for(outputs) } else { entries.min(2) };
    let figure = |id, title, entries: Range<usize>| {
        Figure::new(id, title, &caption).with_grid(columns, 230.0, entries.map(panel).collect())
    };
    if data.names.is_arm && outputs > 3 {
        return vec![
            figure("states", "Joint positions", 0..outputs),
            figure("velocities", "Joint velocities", outputs..entries),
        ];
    }
    vec![figure("states", "States", 0..entries)]
}
