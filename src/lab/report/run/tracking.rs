//! The figures of how well the agents tracked, and with what effort.

use mas_gp_core::model::Model;
use mas_gp_core::support::percent;

use super::PlotData;
use super::learned_model::moments;
use crate::lab::record::Summary;
use crate::lab::report::chart::{Axis, Figure, Layer, Mark, Panel, columns_for, palette};
use crate::lab::report::names;

pub fn overall_error(data: &PlotData, summary: &Summary) -> Figure {
    let [start, end] = data.span;
    let half = [(start + summary.duration / 2.0).min(end), end];
    let level = half.map(|time| [time, summary.steady_error]).into_iter();
    let level = level.filter(|point| point[1].is_finite());
    let name = format!("steady error, {}", names::number(summary.steady_error));
    let error = data.overall_error.points();
    let layers = [
        Layer::new("all agents", palette::INK, Mark::Line { width: 1.5 }, error),
        Layer::new(name, palette::MUTED, Mark::Halo, level.collect()),
    ];
    let layers = layers.into_iter().chain(moments(data));
    let panel = Panel::new(data.time_axis(), Axis::log(data.names.error("error ‖ϑ‖")), layers);
    let meaning = "The norm of all agents' errors, stacked. The steady error is its peak over the \
                   second half of the run.";
    let caption = meaning.to_owned() + data.downsampling_note();
    Figure::new("overall-error", "Overall tracking error", caption).with_panel(250.0, panel)
}

pub fn agent_errors(data: &PlotData) -> Figure {
    let mut layers = data.agent_lines(|agent| &agent.error);
    if !data.details_all() {
        layers.push(Layer::line("the worst of all", palette::INK, data.worst_error.points()));
    }
    let panel = Panel::new(data.time_axis(), Axis::log(data.names.error("error ‖ϑᵢ‖")), layers);
    let caption =
        format!("How far each agent's state is from its reference.{}", data.curve_notes());
    Figure::new("agent-errors", "Each agent's tracking error", caption).with_panel(290.0, panel)
}

pub fn place_errors(data: &PlotData, summary: &Summary) -> Figure {
    let panel = |label, lines: Vec<Layer>| {
        Panel::new(data.time_axis(), Axis::log(label), lines.into_iter().chain(moments(data)))
    };
    let mut positions = data.agent_lines(|agent| &agent.position_error);
    if !data.details_all() {
        let worst = data.worst_distance.points();
        positions.push(Layer::line("the worst of all", palette::MUTED, worst));
    }
    positions.extend(position_bound(summary, data.distance_scale()));
    if !data.names.is_arm {
        let caption = "How far each agent's outputs are from their place.".to_owned();
        let caption = caption + &bound_note(summary) + &data.curve_notes();
        return Figure::new("place-errors", "Position errors", caption)
            .with_panel(270.0, panel("distance", positions));
    }
    let panels = vec![
        panel("distance (mm)", positions).titled("the tool"),
        panel("error (mrad)", data.agent_lines(|agent| &agent.joint_error))
            .titled("the worst joint"),
    ];
    let mut caption = "How far each arm is from its place. The position error and the joint error \
                       are the peaks of the second half."
        .to_owned();
    caption += &bound_note(summary);
    let mut joints = data.models.iter().filter_map(Model::arm).flat_map(|arm| &arm.joints);
    if joints.any(|joint| joint.is_prismatic) {
        caption += " For a prismatic joint, 1 rad stands for its travel over π, and 1 m at most.";
    }
    caption += &data.curve_notes();
    Figure::new("place-errors", "Tools and joints", caption).with_grid(2, 270.0, panels)
}

/// A line over each span of time in which the bound holds.
fn position_bound(summary: &Summary, scale: f64) -> Option<Layer> {
    let (bound, spans) = (scale * summary.position_bound?, &summary.position_bound_spans);
    let points = spans.iter().flat_map(|&[from, to]| [[from, bound], [to, bound], [to, f64::NAN]]);
    let line = Mark::Line { width: 2.5 };
    (!spans.is_empty()).then(|| Layer::new("position bound", palette::INK, line, points.collect()))
}

fn bound_note(summary: &Summary) -> String {
    let Some(risk) = summary.position_bound_risk.map(percent) else { return String::new() };
    let voided = summary.position_bound_voided.join("; ");
    match (summary.position_bound_spans.first(), voided.is_empty()) {
        (None, _) => format!(" The position bound is not drawn, as {voided}."),
        (_, true) => {
            format!(" The position bound holds where it is drawn, at a risk of {risk} an hour.")
        }
        (_, false) => format!(
            " The position bound holds where it is drawn, at a risk of {risk} an hour. It is {voided}."
        ),
    }
}

pub fn commands(data: &PlotData) -> Figure {
    let inputs = data.worst_commands.len();
    let panel = |input: usize| {
        let mut layers = data.agent_lines(|agent| &agent.commands[input]);
        if !data.details_all() {
            let worst = data.worst_commands[input].points();
            layers.push(Layer::line("the largest magnitude of all", palette::INK, worst));
        }
        Panel::new(data.time_axis(), Axis::linear(data.names.command(input)), layers)
            .titled(data.names.input_title(input))
    };
    let panels = (0..inputs).map(panel).collect();
    let title = if data.names.is_arm { "Torques" } else { "Control inputs" };
    let mut caption = "What each agent commanded, after its limits.".to_owned();
    if data.names.has_unlike_arms() {
        caption += " The arms differ: u1 is for each one's first joint from the base, and so on.";
    }
    caption += &data.curve_notes();
    let height = if inputs > 3 { 230.0 } else { 270.0 };
    Figure::new("commands", title, caption).with_grid(columns_for(inputs), height, panels)
}
