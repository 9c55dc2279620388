//! The report of one recorded run.

mod downsample;
mod learned_model;
mod learning;
mod model_history;
mod motion;
mod plot_data;
mod scene;
mod snapshot;
mod tracking;
mod unknown_function;

use std::path::{Path, PathBuf};

use mas_gp_core::support::Result;

pub(super) use self::downsample::Trace;
use self::plot_data::PlotData;
use self::unknown_function::FunctionSlice;
use super::names::{self, number};
use super::page::{Page, Subject};
use super::topology;
use crate::design::graph::Graph;
use crate::design::scenario::Scenario;
use crate::lab::record::{Recording, Summary};

/// Reads the bag in a run's folder, and writes the report beside it.
pub fn write(folder: &Path) -> Result<(Summary, PathBuf)> {
    write_with(folder, None, None)
}

/// Like [`write()`], but for any bag. `scenario` replaces the recorded one, and `out` is the folder
/// to write to.
pub fn write_with(
    source: &Path,
    scenario: Option<Scenario>,
    out: Option<&Path>,
) -> Result<(Summary, PathBuf)> {
    let recording = Recording::open(source, scenario)?;
    let mut data = PlotData::new(&recording);
    let summary = recording.replay(|frame| data.add(frame))?;

    let mut page = headline(source, &data, &summary);
    add_figures(&mut page, &data, &summary)?;
    add_agent_table(&mut page, &data, &summary);
    if let Some(scenario) = &recording.scenario {
        page.scenario(&scenario.to_yaml());
    }

    let beside_file = source.parent().filter(|_| source.is_file());
    let folder = out.or(beside_file).unwrap_or(source);
    let folder = if folder == Path::new("") { Path::new(".") } else { folder };
    let subject = recording.identity_outside(folder).map_or(Subject::OwnRun, Subject::OtherRun);
    Ok((summary, page.save_in(folder, &subject)?))
}

fn headline(source: &Path, data: &PlotData, summary: &Summary) -> Page {
    let (names, settings) = (data.names, data.scenario.map(Scenario::settings));
    let simulated = data.simulated().map(Scenario::settings);
    let source = source.canonicalize().unwrap_or_else(|_| source.to_owned());
    let title = source.iter().rfind(|&name| name != "bag").unwrap_or_default();
    let mut facts = vec![names.count(data.shape.agents)];
    facts.extend(names.task());
    facts.extend(settings.map(|settings| names::strategy(settings.learning.strategy).to_owned()));
    facts.extend(is_physical(data).then(|| "physical kernel".to_owned()));
    facts.push(format!("{} s", number(summary.duration)));
    facts.extend(settings.map(|settings| format!("{} Hz", settings.rate)));
    facts.extend(simulated.map(|settings| format!("simulated with seed {}", settings.seed)));

    let mut page = Page::new(&title.to_string_lossy(), &facts);
    page.highlights(data.detailed.iter().map(|agent| (names::agent(agent.index), agent.colour)));
    add_tiles(&mut page, data, summary);
    let planned = simulated.map_or(0.0, |settings| settings.duration);
    let end = data.span[1] + data.shape.period;
    let early_end = (end + data.shape.period < planned).then(|| {
        format!(
            "the record ends at {end:.2} s of the planned {planned} s; all figures are of that part"
        )
    });
    page.warnings(&[early_end.as_slice(), &summary.warnings].concat());
    page
}

fn add_tiles(page: &mut Page, data: &PlotData, summary: &Summary) {
    let half = number(data.span[0] + summary.duration / 2.0);
    let [all, worst] = ["all agents", "the worst"].map(|who| format!("{who}, after {half} s"));
    let (is_arm, steady) = (data.names.is_arm, number(summary.steady_error));
    let (scale, unit) = (data.distance_scale(), if is_arm { "mm" } else { "" });
    if !is_arm {
        page.tile("Steady error", &steady, "", &all);
    }
    page.tile("Position error", &number(scale * summary.position_error), unit, &worst);
    if let Some(bound) = summary.position_bound {
        page.tile("Position bound", &number(scale * bound), unit, &summary.bound_verdict());
    }
    if let Some(error) = summary.joint_error {
        page.tile("Joint error", &number(1e3 * error), "mrad", &worst);
    }
    if is_arm {
        page.tile("Steady error", &steady, "", &all);
    }
    page.tile("Peak error", &number(summary.peak_error), "", "all agents, whole run");
    if has_samples(summary) {
        let samples: f64 = summary.samples.iter().map(|&count| count as f64).sum();
        let last = summary.last_trigger.map(|time| format!("the last at {} s", number(time)));
        let meaning = last.as_deref().unwrap_or("no trigger events");
        page.tile("Samples", &samples.to_string(), "", meaning);
    }
    if let Some(share) = summary.bound_coverage {
        // Rounded down, so that 100% means every tick.
        let percent = (1000.0 * share).floor() / 10.0;
        page.tile("Bound coverage", &percent.to_string(), "%", "of ticks had ‖f − f̂‖ ≤ η");
    }
    let name = if is_arm { "Peak torque" } else { "Peak input" };
    page.tile(name, &number(summary.peak_torque), &data.names.effort_unit(), "the largest command");
}

fn add_figures(page: &mut Page, data: &PlotData, summary: &Summary) -> Result<()> {
    page.section("Formation");
    if data.snapshots.iter().next().is_some() {
        add_animation(page, data)?;
    }
    // The scene of arms that leave the plane takes the page's width, so the graph comes later.
    let is_spatial = data.arm(0).is_some_and(|arm| arm.task.planar().is_none());
    let graph = data.scenario.and_then(|scenario| Graph::new(&scenario.settings().graph).ok());
    let mut graph = graph.map(|graph| topology::figure(&graph, |index| data.colour(index)));
    if !is_spatial && let Some(figure) = graph.take() {
        page.figure(figure.half_width())?;
    }

    page.section("Tracking");
    if data.names.is_arm {
        page.figure(tracking::place_errors(data, summary))?;
    }
    page.figure(tracking::overall_error(data, summary))?;
    page.figure(tracking::agent_errors(data))?;
    if !data.names.is_arm && summary.position_bound.is_some() {
        page.figure(tracking::place_errors(data, summary))?;
    }
    page.figure(if is_spatial { scene::paths(data) } else { motion::paths(data) })?;
    motion::states(data).into_iter().try_for_each(|figure| page.figure(figure))?;
    page.figure(tracking::commands(data))?;

    page.section("Learning");
    if !data.history.is_empty {
        let true_arms = learned_model::true_arms(data);
        page.figure(learned_model::friction(data, &true_arms))?;
        page.figure(learned_model::payload(data, &true_arms))?;
        page.figure(learned_model::changes(data))?;
    }
    page.figure(learning::raster(data))?;
    if has_samples(summary) {
        if is_physical(data) {
            page.figure(learning::model_growth(data))?;
        } else {
            page.figure(learning::growth(data))?;
            page.figure(learning::sizes(data, summary))?;
        }
        page.figure(learning::predictions(data))?;
    }
    // The physical kernel learns a torque, and no function of the state.
    if !is_physical(data) {
        let mut slice = FunctionSlice::new(data);
        if let Some(figure) = unknown_function::map(data, slice.as_mut()) {
            page.figure(figure)?;
        }
        page.figure(unknown_function::labels(data, slice.as_mut()))?;
    }

    page.section("Details");
    graph.map_or(Ok(()), |figure| page.figure(figure))
}

/// Arms in a plane get both views, and begin with the flat one if it shows all their joints.
fn add_animation(page: &mut Page, data: &PlotData) -> Result<()> {
    let subset = data.subset_note(data.animated.len());
    let (mut backdrop, stages) = match data.arm(0) {
        Some(arm) if arm.task.planar().is_none() => {
            (scene::backdrop(data), vec![scene::stage(data)])
        }
        arm => {
            let (backdrop, flat) = motion::animation(data);
            let mut stages = vec![flat];
            stages.extend(arm.map(|_| scene::stage(data)));
            if data.shape.inputs > 2 {
                stages.reverse();
            }
            (backdrop, stages)
        }
    };
    backdrop.caption += &subset;
    page.animation(&backdrop, &stages)
}

fn is_physical(data: &PlotData) -> bool {
    !data.history.is_empty || data.scenario.is_some_and(|it| it.settings().learning.is_physical())
}

fn has_samples(summary: &Summary) -> bool {
    summary.samples.iter().chain(&summary.kept).any(|&count| count > 0)
}

fn add_agent_table(page: &mut Page, data: &PlotData, summary: &Summary) {
    let mut columns: Vec<(&str, Vec<String>)> = Vec::new();
    let mut add = |name, cell: &dyn Fn(usize) -> String| {
        columns.push((name, (0..data.shape.agents).map(cell).collect()));
    };
    add("Agent", &|index| (index + 1).to_string());
    if data.names.has_unlike_arms() {
        add("Joints", &|index| data.models[index].inputs().to_string());
    }
    if data.names.is_arm {
        add("Peak position error (mm)", &|index| number(data.peak_distances[index]));
    }
    if has_samples(summary) {
        add("Samples stored", &|index| summary.samples[index].to_string());
        add("Held at the end", &|index| summary.kept[index].to_string());
        add("Trigger events", &|index| data.events[index].to_string());
        add("Shortest interval (s)", &|index| {
            number(summary.min_interval[index].unwrap_or(f64::NAN))
        });
    }
    if !summary.surprises.is_empty() {
        add("Payload (kg)", &|index| {
            let estimate = summary.payload_mass[index].zip(summary.payload_deviation[index]);
            let text = |(mass, deviation)| format!("{mass:.3} ± {deviation:.3}");
            estimate.map_or(number(f64::NAN), text)
        });
        add("Surprises", &|index| summary.surprises[index].to_string());
        add("Changes of model", &|index| summary.model_changes[index].to_string());
    }
    add("Peak error ‖ϑᵢ‖", &|index| number(data.peak_errors[index]));
    let head = Vec::from_iter(columns.iter().map(|(name, _)| *name));
    let row = |index: usize| columns.iter().map(|(_, cells)| cells[index].clone()).collect();
    page.table("agents", "Each agent", &head, &Vec::from_iter((0..data.shape.agents).map(row)));
}
