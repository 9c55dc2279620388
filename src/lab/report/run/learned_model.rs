//! The figures of what the physical kernel has learned, and the marks of its changes.

use super::PlotData;
use super::model_history::MARKED;
use crate::lab::report::chart::{Axis, Figure, Layer, Mark, Panel, Point, palette};
use crate::lab::report::friction::{self, LearnedFriction};
use crate::lab::report::names;
use crate::lab::simulation::TrueArm;

/// The detailed agents' arms as they really were. Empty unless the run was simulated.
pub fn true_arms(data: &PlotData) -> Vec<TrueArm> {
    let true_arm = |index| {
        let scenario = data.simulated()?;
        TrueArm::new(scenario.settings(), scenario.files(), index, data.arm(index)?).ok()
    };
    (0..data.detailed.len()).map(true_arm).collect::<Option<_>>().unwrap_or_default()
}

pub fn friction(data: &PlotData, true_arms: &[TrueArm]) -> Figure {
    let arms = data.history.arms.iter().enumerate().filter_map(|(index, arm)| {
        Some(LearnedFriction {
            name: names::agent(index),
            colour: data.colour(index),
            status: arm.status.as_ref()?,
            truth: true_arms.get(index).map_or(&[], |truth| &truth.friction),
        })
    });
    let mut figure = friction::figure(&Vec::from_iter(arms), data.names);
    figure.caption += &data.subset_note(data.detailed.len());
    figure
}

pub fn payload(data: &PlotData, true_arms: &[TrueArm]) -> Figure {
    let mut layers = moments(data);
    for (index, arm) in data.history.arms.iter().enumerate() {
        let (points, deviations): (_, Vec<f64>) =
            arm.payloads.iter().map(|(time, mass)| ([*time, mass.mean], mass.deviation)).unzip();
        // The band before the first samples would take up the whole axis.
        let widest = deviations.last().map_or(0.0, |last| 1.5 * last);
        let mark = Mark::Estimate { deviations, widest };
        layers.push(Layer::new(names::agent(index), data.colour(index), mark, points));
    }
    for truth in true_arms {
        let points = true_payload(truth, data.span);
        if layers.iter().all(|earlier| earlier.points != points) {
            layers.push(Layer::new("as simulated", palette::INK, Mark::Dashes, points));
        }
    }
    let caption = format!(
        "The mass at the tool beyond what the URDF has, in a band of two standard deviations to \
         either side. Some of a wrong link's mass may count as payload, and the other way round.{}",
        data.subset_note(data.detailed.len())
    );
    let panel = Panel::new(data.time_axis(), Axis::linear("mass (kg)"), layers);
    Figure::new("payload", "Payload", caption).with_panel(290.0, panel)
}

fn true_payload(truth: &TrueArm, [start, end]: [f64; 2]) -> Vec<Point> {
    match truth.payload.as_ref().map(|(payload, _)| (payload.at, payload.mass)) {
        Some((at, mass)) if at <= start => vec![[start, mass], [end, mass]],
        Some((at, mass)) if at <= end => vec![[start, 0.0], [at, 0.0], [at, mass], [end, mass]],
        _ => vec![[start, 0.0], [end, 0.0]],
    }
}

/// Marks on a time axis for the changes of any agent's model.
pub fn moments(data: &PlotData) -> Vec<Layer> {
    let kinds = MARKED.iter().zip(&data.history.changes);
    let layers = kinds.map(|(&(_, name, symbol), raster)| {
        let mut times = raster.rows.concat();
        times.sort_by(f64::total_cmp);
        let points = times.into_iter().map(|time| [time, 0.0]).collect();
        Layer::new(name, palette::INK, Mark::Moments(symbol), points)
    });
    layers.collect()
}

/// The same changes, in a row for each agent. It is empty if there were none.
pub fn changes(data: &PlotData) -> Figure {
    let kinds = MARKED.iter().zip(&data.history.changes);
    let layers = kinds.map(|(&(_, name, symbol), raster)| {
        let rows = (1..).zip(&data.raster_agents).flat_map(|(row, &index)| {
            raster.rows[index].iter().map(move |&time| [time, f64::from(row)])
        });
        Layer::new(name, palette::INK, Mark::Symbols(symbol), rows.collect())
    });
    let caption = format!(
        "At a surprise, the labels stop fitting an arm's model, and a trial model learns from \
         them. It takes over if the old one stays wrong, as after a new payload, and is dropped \
         otherwise, as after a push. A model that does worse than none is set aside.{}",
        data.subset_note(data.raster_agents.len())
    );
    let figure = Figure::new("changes", "Surprises and changes of model", caption);
    super::learning::by_agent(data, figure, layers)
}
