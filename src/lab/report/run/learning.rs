//! The figures of when the agents stored samples, and how well they predicted.

use super::PlotData;
use super::plot_data::AgentTraces;
use crate::lab::record::Summary;
use crate::lab::report::chart::{
    Axis, Figure, Layer, Mark, Panel, Point, Scale, columns_for, on_shared_axes, palette,
};
use crate::lab::report::names;

pub fn raster(data: &PlotData) -> Figure {
    let span = data.raster.span;
    let row = |(row, (&index, times)): (usize, (&usize, &Vec<f64>))| {
        let start = |time: f64| if span > 0.0 { (time / span).floor() * span } else { time };
        let points = times.iter().map(|&time| [start(time), row as f64 + 1.0]).collect();
        let colour = if data.details_all() { data.colour(index) } else { palette::MUTED };
        Layer::new(names::agent(index), colour, Mark::Strokes { width: span }, points)
            .without_legend()
    };
    let rows = data.raster_agents.len();
    let layers = data.raster_agents.iter().zip(&data.raster.rows).enumerate().map(row);
    let stroke = if span > 0.0 {
        format!("each {span} s with a stored sample")
    } else {
        "each stored sample".to_owned()
    };
    let caption = format!("A stroke for {stroke}.{}", data.subset_note(rows));
    by_agent(data, Figure::new("triggers", "Trigger events", caption), layers)
}

/// Gives the figure a panel over time, with a row for each of the raster's agents.
pub fn by_agent(data: &PlotData, figure: Figure, layers: impl Iterator<Item = Layer>) -> Figure {
    let numbers = data.raster_agents.iter().map(|index| (index + 1).to_string()).collect();
    let panel = Panel::new(data.time_axis(), Axis::new("agent", Scale::Rows(numbers)), layers);
    figure.with_panel(60.0 + (26.0 * data.raster_agents.len() as f64).clamp(50.0, 360.0), panel)
}

fn sample_axis() -> Axis {
    Axis::new("samples", Scale::Whole).covering([0.0])
}

fn kept_samples(data: &PlotData) -> Panel {
    Panel::new(data.time_axis(), sample_axis(), data.agent_lines(|agent| &agent.kept))
}

/// For the physical kernel, which has no data set.
pub fn model_growth(data: &PlotData) -> Figure {
    let caption = format!(
        "The samples that each agent's model has learned from. Those of a trial model count once \
         it takes over.{}",
        data.curve_notes()
    );
    Figure::new("growth", "Samples over time", caption).with_panel(230.0, kept_samples(data))
}

pub fn growth(data: &PlotData) -> Figure {
    let panel = kept_samples(data);
    let caption = format!("The samples that each agent holds.{}", data.curve_notes());
    Figure::new("growth", "Data sets over time", caption).half_width().with_panel(270.0, panel)
}

pub fn sizes(data: &PlotData, summary: &Summary) -> Figure {
    let bars = |counts: &[u64]| {
        Vec::from_iter((1..).zip(counts).map(|(agent, &n)| [f64::from(agent), n as f64]))
    };
    let stored = bars(&summary.samples);
    let width = if stored.len() > 100 { 1.0 } else { 0.7 };
    let colour = |bar: &Point| data.colour(bar[0] as usize - 1);
    let layer = |group: &[Point]| {
        Layer::new("stored", colour(&group[0]), Mark::Bars { width }, group.to_vec())
            .without_legend()
    };
    let mut layers: Vec<_> = stored.chunk_by(|a, b| colour(a) == colour(b)).map(layer).collect();
    let total: f64 = stored.iter().map(|bar| bar[1]).sum();
    let mut caption = format!("The samples that each agent stored over the run: {total} in all.");
    if summary.kept != summary.samples {
        let mark = Mark::Bars { width: width / 2.0 };
        layers.push(Layer::new("held at the end", palette::INK, mark, bars(&summary.kept)));
        caption += " A full data set forgets its least informative sample.";
    }
    let panel = Panel::new(Axis::new("agent", Scale::Whole), sample_axis(), layers);
    Figure::new("sizes", "Data-set sizes", caption).half_width().with_panel(270.0, panel)
}

pub fn predictions(data: &PlotData) -> Figure {
    let panel = |agent: &AgentTraces| {
        let (error, bound) = (agent.prediction_error.points(), agent.bound.points());
        let layers = [
            Layer::new("‖f − f̂‖", agent.colour, Mark::Line { width: 1.0 }, error).without_legend(),
            Layer::new("the bound η", palette::INK, Mark::Line { width: 1.0 }, bound),
        ];
        Panel::new(data.time_axis(), Axis::log(data.names.acceleration("‖f − f̂‖ and η")), layers)
            .titled(names::agent(agent.index))
    };
    let meaning = if data.has_truth {
        "In colour, how far the fused prediction is from the true f. The certificate assumes \
         that this stays under η."
    } else {
        "The record does not have the true f, so this is the bound alone."
    };
    let panels = on_shared_axes(data.detailed.iter().map(panel));
    let columns = columns_for(panels.len());
    let caption = format!("{meaning}{}", data.curve_notes());
    Figure::new("predictions", "Prediction error and its bound", caption)
        .with_grid(columns, 230.0, panels)
}
