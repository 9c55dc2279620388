//! The arms in the world: the animation in three dimensions, and the tools' paths.

use mas_gp_core::model::Arm;
use nalgebra::Vector3;
use serde_json::{Value, json};

use super::PlotData;
use super::motion::{path_mark, path_notes};
use super::snapshot::AgentPose;
use crate::lab::report::chart::{Axis, Figure, Layer, Mark, Panel, Scale, Series, column, palette};
use crate::lab::report::names;
use crate::lab::report::page::Stage;

/// The animation rounds to a tenth of a mm, which keeps the page small.
const STEPS_PER_METRE: f64 = 1e4;
const AXES: [&str; 3] = ["x (m)", "y (m)", "z (m)"];

/// A point of the world at each snapshot, where it is known.
type Track = Vec<Option<Vector3<f64>>>;

type Locate = fn(&Arm, &AgentPose) -> Option<Vector3<f64>>;

fn reference(arm: &Arm, pose: &AgentPose) -> Option<Vector3<f64>> {
    Some(arm.tool_at(&pose.reference_outputs?))
}

fn tool(arm: &Arm, pose: &AgentPose) -> Option<Vector3<f64>> {
    Some(arm.at(&pose.joints?).tool_position())
}

fn rounded(point: Vector3<f64>) -> Vector3<f64> {
    point.map(|value| (value * STEPS_PER_METRE).round() / STEPS_PER_METRE + 0.0)
}

fn columns(prefix: &str, track: &Track) -> [(String, Vec<f32>); 3] {
    [0, 1, 2].map(|axis| {
        let values = track.iter().map(|point| point.map_or(f64::NAN, |it| rounded(it)[axis]));
        column(&format!("{prefix}{}", AXES[axis]), values)
    })
}

/// In joint space the leader is no point of the world. In a plane it is drawn in the first arm's.
fn shows_leader(data: &PlotData) -> bool {
    !data.names.in_joint_space
}

/// An empty sheet for the script to draw on.
pub fn backdrop(data: &PlotData) -> Figure {
    let mut caption = "A ring is a tool's reference, and the dashed line is where that goes. The \
                       solid line is the tool's trace."
        .to_owned();
    if shows_leader(data) {
        caption += " The diamond is the leader.";
    }
    if data.events.iter().any(|&events| events > 0) {
        caption += " A tool flashes when its agent stores a sample.";
    }
    let hidden = || Axis::new("", Scale::Hidden);
    let nothing = Layer::new("", palette::PALE, Mark::Invisible, vec![[0.0; 2]]).without_legend();
    Figure::new("animation", "The arms", caption)
        .with_panel(540.0, Panel::new(hidden(), hidden(), [nothing]))
}

/// What `space_view.js` plays: a series for each animated arm, and then the leader's, if it shows.
pub fn stage(data: &PlotData) -> Stage {
    let times = || column("time (s)", data.snapshots.iter().map(|(time, _)| *time));
    let (mut series, mut cast) = (Vec::new(), Vec::new());
    for (rank, &index) in data.animated.iter().enumerate() {
        let Some((arm, real)) = data.arm(index).zip(data.gauge.true_arm(index)) else { continue };
        let events = data.track(|at| at.poses[rank].events as f64);
        let mut all = vec![times(), column("events so far", events)];
        all.extend(columns("reference ", &data.track(|at| reference(arm, &at.poses[rank]))));
        all.extend(columns("tool ", &data.track(|at| tool(real, &at.poses[rank]))));
        let (fixed, moving) = corners(data, real, rank);
        for (number, corner) in (1..).zip(&moving) {
            all.extend(columns(&format!("corner {number} "), corner));
        }
        series.push(Series::new(names::agent(index), all));
        cast.push(json!({
            "number": index + 1,
            "colour": palette::hex(data.colour(index)),
            "fixed": fixed,
            "length": arm.length(),
        }));
    }
    if let Some(arm) = data.arm(0).filter(|_| shows_leader(data)) {
        let leader = data.track(|at| Some(arm.tool_at(&at.leader_outputs?)));
        let columns = [&[times()][..], &columns("reference ", &leader)].concat();
        series.push(Series::new("leader", columns));
    }
    Stage { kind: "space", series, cast: Value::Array(cast) }
}

/// The skeleton up to its tool: the first points, which never move, and then the others. Joints
/// that share a point count once.
fn corners(data: &PlotData, arm: &Arm, rank: usize) -> (Vec<[f64; 3]>, Vec<Track>) {
    let skeletons = data.track(|at| Some(arm.skeleton(&at.poses[rank].joints?)));
    let corner = |k: usize| -> Track {
        skeletons.iter().map(|skeleton| Some(rounded(skeleton.as_ref()?[k]))).collect()
    };
    let count = skeletons.iter().flatten().next().map_or(0, |skeleton| skeleton.len() - 1);
    let mut moving: Vec<_> = (0..count).map(corner).collect();
    moving.dedup();
    let place_of = |corner: &Track| {
        let mut points = corner.iter().flatten();
        points.next().filter(|&first| points.all(|point| point == first)).map(|&it| it.into())
    };
    let fixed: Vec<[f64; 3]> = moving.iter().map_while(place_of).collect();
    moving.drain(..fixed.len());
    (fixed, moving)
}

/// The tools' paths over their references, from above and from the side.
pub fn paths(data: &PlotData) -> Figure {
    // In joint space, where the arms stand is no part of the formation.
    let from_base = data.names.in_joint_space;
    let panel = |title: &str, up: usize| {
        let path = |arm: &Arm, index: usize, locate: Locate| {
            let origin = arm.base_pose.translation.vector * f64::from(from_base);
            let track = data.track(|at| Some(locate(arm, &at.poses[index])? - origin));
            track.iter().flatten().next()?;
            Some(track.iter().map(|at| at.map_or([f64::NAN; 2], |it| [it.x, it[up]])).collect())
        };
        let references = data.detailed.iter().filter_map(|agent| {
            let points = path(data.arm(agent.index)?, agent.index, reference)?;
            Some(agent.reference_layer(path_mark(data, Mark::Halo, 0.25), points))
        });
        let tools = data.detailed.iter().filter_map(|agent| {
            let points = path(data.gauge.true_arm(agent.index)?, agent.index, tool)?;
            Some(agent.layer(path_mark(data, Mark::Line { width: 1.25 }, 0.7), points))
        });
        Panel::new(Axis::linear(AXES[0]), Axis::linear(AXES[up]), references.chain(tools))
            .with_equal_scales(true)
            .titled(title)
    };
    let caption = format!(
        "Each tool's path {}, over its reference, which is the broad, pale line.{}",
        if from_base { "from its own base" } else { "in the world" },
        path_notes(data)
    );
    let panels = vec![panel("from above", 1), panel("from the side", 2)];
    Figure::new("paths", "The tools' paths", caption).with_grid(2, 440.0, panels)
}
