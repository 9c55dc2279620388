//! The figures of how well the agents tracked, and with what effort.

use super::PlotData;
use crate::record::Summary;
use crate::report::chart::{Axis, Figure, Layer, Mark, Panel, palette};
use crate::report::names::{self, Names};

pub fn overall_error(data: &PlotData, names: Names, summary: &Summary) -> Figure {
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
    let panel = Panel::new(data.time_axis(), Axis::log(names.error("error ‖ϑ‖")), layers);
    let meaning = "The norm of all agents' errors, stacked. The steady error is its peak over the \
                   second half of the run.";
    let caption = meaning.to_owned() + data.downsampling_note();
    Figure::new("overall-error", "Overall tracking error", caption).with_panel(250.0, panel)
}

pub fn agent_errors(data: &PlotData, names: Names) -> Figure {
    let mut layers = data.agent_lines(|agent| &agent.error);
    if !data.details_all() {
        layers.push(Layer::line("the worst of all", palette::INK, data.worst_error.points()));
    }
    let panel = Panel::new(data.time_axis(), Axis::log(names.error("error ‖ϑᵢ‖")), layers);
    let caption =
        format!("How far each agent's state is from its reference.{}", data.curve_notes());
    Figure::new("agent-errors", "Each agent's tracking error", caption).with_panel(290.0, panel)
}

pub fn commands(data: &PlotData, names: Names) -> Figure {
    let outputs = data.worst_commands.len();
    let panel = |output: usize| {
        let mut layers = data.agent_lines(|agent| &agent.commands[output]);
        if !data.details_all() {
            let worst = data.worst_commands[output].points();
            layers.push(Layer::line("the largest magnitude of all", palette::INK, worst));
        }
        let joint = data.arm(0).and_then(|arm| Some(&arm.joints.get(output)?.name));
        Panel::new(data.time_axis(), Axis::linear(names.command(output)), layers)
            .titled(joint.cloned().unwrap_or_default())
    };
    let panels = (0..outputs).map(panel).collect();
    let title = if names.is_arm { "Torques" } else { "Control inputs" };
    let caption = format!("What each agent commanded, after its limits.{}", data.curve_notes());
    Figure::new("commands", title, caption).with_grid(outputs.min(2), 270.0, panels)
}
