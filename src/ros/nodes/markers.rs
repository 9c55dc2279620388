//! The markers node: draws the arms, their references, the graph and the triggers for RViz.

use std::time::{Duration, Instant};

use mas_gp_core::support::Result;
use mas_gp_core::wire::{AgentState, Mode, Stamp, is_plausible};
use nalgebra::Vector3;
use plotters::style::RGBColor;
use r2r::geometry_msgs::msg as geometry;
use r2r::std_msgs::msg::ColorRGBA;
use r2r::visualization_msgs::msg::Marker;

use super::standard::{MarkerArray, WORLD, header};
use super::{Node, Qos, Setup};
use crate::design::Experiment;
use crate::lab::report::palette;
use crate::ros::launch::drawing_scale;

const TOPIC: &str = "/markers";
const FRAME_TIME: Duration = Duration::from_millis(40);
/// How long a trigger shows.
const FLASH: Duration = Duration::from_millis(120);
/// An agent that is silent for this long is drawn grey.
const STALE_AFTER: Duration = Duration::from_secs(1);

const GREY: RGBColor = RGBColor(0x99, 0x99, 0x99);
const YELLOW: RGBColor = RGBColor(0xF0, 0xE4, 0x42);

struct LatestState {
    state: AgentState,
    received: Instant,
    triggered: Option<Instant>,
}

pub async fn run(setup: &Setup) -> Result<()> {
    let (experiment, settings) = (&setup.experiment, setup.settings());
    let mut node = Node::new("markers", "/", setup)?;
    let mut states = (0..settings.graph.agents)
        .map(|index| node.subscribe(&settings.topics(index).state, Qos::Newest))
        .collect::<Result<Vec<_>>>()?;
    let markers = node.publisher(TOPIC, Qos::Reliable)?;
    let mut agents: Vec<Option<LatestState>> = states.iter().map(|_| None).collect();

    while !node.is_over() {
        tokio::time::sleep(FRAME_TIME).await;
        node.catch_up().await;
        for ((states, latest), model) in states.iter_mut().zip(&mut agents).zip(&experiment.models)
        {
            let is_drawable = |state: &AgentState| {
                is_plausible(&state.state, model.dimension())
                    && is_plausible(&state.offset, model.dimension())
                    && is_plausible(&state.coordinates, model.coordinate_count())
            };
            let Some(state) = states.drain().filter(is_drawable).last() else { continue };
            let received = Instant::now();
            let triggered = latest.as_ref().and_then(|before| {
                if state.samples > before.state.samples { Some(received) } else { before.triggered }
            });
            *latest = Some(LatestState { state, received, triggered });
        }
        markers.send(&MarkerArray { markers: draw(experiment, &agents) })?;
    }
    Ok(())
}

fn draw(experiment: &Experiment, agents: &[Option<LatestState>]) -> Vec<Marker> {
    let tip = |index: usize| {
        Some(world_position(experiment, index, &agents[index].as_ref()?.state.state))
    };
    let mut markers = Vec::new();
    for (index, latest) in agents.iter().enumerate() {
        let Some(LatestState { state, received, triggered }) = latest else { continue };
        let is_active = received.elapsed() < STALE_AFTER
            && matches!(state.mode, Mode::Tracking | Mode::Blending);
        let colour = if is_active { palette::category(index) } else { GREY };
        let scale = experiment.models[index].arm().map_or(1.0, drawing_scale);
        let mut add = |layer, kind, size: f64, colour, points: &[Vector3<f64>]| {
            markers.push(marker(layer, index, kind, size * scale, colour, points));
        };

        let own_tip = world_position(experiment, index, &state.state);
        if let Some(arm) = experiment.models[index].arm() {
            let joints = arm.skeleton(&state.coordinates[..arm.joints.len()]);
            add("arms", Marker::LINE_STRIP as i32, 0.04, rgba(colour, 1.0), &joints);
        }
        add("tips", Marker::SPHERE_LIST as i32, 0.07, rgba(colour, 1.0), &[own_tip]);

        let reference: Vec<f64> =
            state.leader_state.iter().zip(&state.offset).map(|(x, s)| x + s).collect();
        let is_known =
            reference.len() == state.offset.len() && reference.iter().all(|x| x.is_finite());
        let reference = is_known.then(|| world_position(experiment, index, &reference));
        let faint = rgba(colour, 0.35);
        add("references", Marker::SPHERE_LIST as i32, 0.11, faint, reference.as_slice());

        let flash = triggered.filter(|at| at.elapsed() < FLASH).map(|_| own_tip);
        add("triggers", Marker::SPHERE_LIST as i32, 0.16, rgba(YELLOW, 0.7), flash.as_slice());

        let senders = experiment.graph.neighbours(index).iter().filter_map(|&(from, _)| tip(from));
        let edges: Vec<_> = senders.flat_map(|from| [from, own_tip]).collect();
        add("graph", Marker::LINE_LIST as i32, 0.008, rgba(GREY, 0.8), &edges);
    }
    markers
}

/// Where a state lies in the world. A chain is drawn by its first outputs, and one with a single
/// output in a lane of its own.
fn world_position(experiment: &Experiment, index: usize, state: &[f64]) -> Vector3<f64> {
    let model = &experiment.models[index];
    match (model.arm(), &state[..model.outputs()]) {
        (Some(arm), outputs) => arm.tool_at(outputs),
        (_, &[x]) => Vector3::new(x, 0.2 * index as f64, 0.0),
        (_, outputs) => Vector3::from_iterator(outputs.iter().copied().chain([0.0; 3])),
    }
}

/// A marker without points deletes the previous one of its layer and index.
fn marker(
    layer: &str,
    index: usize,
    kind: i32,
    size: f64,
    color: ColorRGBA,
    points: &[Vector3<f64>],
) -> Marker {
    let is_line = kind != Marker::SPHERE_LIST as i32;
    let depth = if is_line { 0.0 } else { size };
    let point = |point: &Vector3<f64>| geometry::Point { x: point.x, y: point.y, z: point.z };
    Marker {
        // With no stamp, RViz draws it whichever clock it is on.
        header: header(Stamp::default(), WORLD),
        ns: layer.to_owned(),
        id: index as i32 + 1,
        type_: kind,
        action: if points.is_empty() { Marker::DELETE as i32 } else { Marker::ADD as i32 },
        scale: geometry::Vector3 { x: size, y: depth, z: depth },
        color,
        points: points.iter().map(point).collect(),
        ..Marker::default()
    }
}

fn rgba(RGBColor(r, g, b): RGBColor, a: f32) -> ColorRGBA {
    let [r, g, b] = [r, g, b].map(|byte| f32::from(byte) / 255.0);
    ColorRGBA { r, g, b, a }
}
