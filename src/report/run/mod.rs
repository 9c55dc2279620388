//! The report of one recorded run.

mod downsample;
mod learning;
mod motion;
mod plot_data;
mod tracking;
mod unknown_function;

use std::path::{Path, PathBuf};

use self::plot_data::PlotData;
use self::unknown_function::FunctionSlice;
use super::names::{self, Names, number};
use super::page::{Page, Tile};
use super::topology;
use crate::model::Graph;
use crate::record::{Recording, Summary};
use crate::scenario::{Scenario, Settings};
use crate::support::Result;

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
    let settings = recording.scenario.as_ref().map(Scenario::settings);
    let mut data = PlotData::new(recording.shape, recording.models.clone());
    let summary = recording.replay(|frame| data.add(frame))?;

    let mut page = headline(source, settings, &data, &summary);
    add_figures(&mut page, recording.scenario.as_ref(), &data, &summary)?;
    page.section("Details");
    add_agent_table(&mut page, &data, &summary);
    if let Some(scenario) = &recording.scenario {
        page.scenario(&scenario.to_yaml());
    }

    let beside_file = source.parent().filter(|_| source.is_file());
    let folder = out.or(beside_file).unwrap_or(source);
    let path = page.save_in(if folder == Path::new("") { Path::new(".") } else { folder })?;
    Ok((summary, path))
}

fn headline(
    source: &Path,
    settings: Option<&Settings>,
    data: &PlotData,
    summary: &Summary,
) -> Page {
    let names = Names::new(settings);
    let source = source.canonicalize().unwrap_or_else(|_| source.to_owned());
    let title = source.iter().rfind(|&name| name != "bag").unwrap_or_default();
    let mut facts = vec![names.count(data.shape.agents)];
    facts.extend(settings.map(|settings| names::strategy(settings.learning.strategy).to_owned()));
    facts.push(format!("{} s", number(summary.duration)));
    facts.extend(settings.map(|settings| format!("{} Hz", settings.rate)));
    if data.has_truth {
        facts.extend(settings.map(|settings| format!("simulated with seed {}", settings.seed)));
    }

    let mut page = Page::new(&title.to_string_lossy(), &facts);
    page.highlights(data.detailed.iter().map(|agent| (names::agent(agent.index), agent.colour)));
    page.tiles(&tiles(names, data, summary));
    let planned = settings.filter(|_| data.has_truth).map_or(0.0, |settings| settings.duration);
    let end = data.span[1] + data.shape.period;
    let early_end = (end + data.shape.period < planned).then(|| {
        format!(
            "the record ends at {end:.2} s of the planned {planned} s; all figures are of that part"
        )
    });
    page.warnings(&[early_end.as_slice(), &summary.warnings].concat());
    page
}

fn tiles(names: Names, data: &PlotData, summary: &Summary) -> Vec<Tile> {
    let unit = |unit| if names.is_arm { unit } else { "" };
    let tile =
        |name, value, unit, meaning: &str| Tile { name, value, unit, meaning: meaning.to_owned() };
    let half = number(data.span[0] + summary.duration / 2.0);
    let samples: f64 = summary.samples.iter().map(|&count| count as f64).sum();
    let last_trigger = summary
        .last_trigger
        .map_or("no trigger events".to_owned(), |time| format!("the last at {} s", number(time)));
    let [all, worst] = ["all agents", "the worst"].map(|who| format!("{who}, from {half} s on"));
    let mut tiles = vec![
        tile("Steady error", number(summary.steady_error), "", &all),
        tile("Position error", number(summary.position_error), unit("m"), &worst),
    ];
    tiles
        .extend(summary.joint_error.map(|error| tile("Joint error", number(error), "rad", &worst)));
    tiles.push(tile("Peak error", number(summary.peak_error), "", "all agents, whole run"));
    tiles.push(tile("Samples", samples.to_string(), "", &last_trigger));
    tiles.extend(summary.bound_coverage.map(|share| {
        // Rounded down, so that 100% means every tick.
        let percent = (1000.0 * share).floor() / 10.0;
        tile("Bound coverage", percent.to_string(), "%", "of ticks had ‖f − f̂‖ ≤ η")
    }));
    let name = if names.is_arm { "Peak torque" } else { "Peak input" };
    tiles.push(tile(name, number(summary.peak_torque), unit("N·m"), "the largest command"));
    tiles
}

fn add_figures(
    page: &mut Page,
    scenario: Option<&Scenario>,
    data: &PlotData,
    summary: &Summary,
) -> Result<()> {
    let settings = scenario.map(Scenario::settings);
    let names = Names::new(settings);
    page.section("Formation");
    let (backdrop, series, cast) = motion::animation(data, names);
    if data.snapshots.iter().next().is_some() {
        page.animation(&backdrop, &series, cast)?;
    }
    if let Some(graph) = settings.and_then(|settings| Graph::new(&settings.graph).ok()) {
        let (figure, series) = topology::figure(&graph, |index| data.colour(index));
        page.figure_with(&figure.half_width(), &series)?;
    }

    page.section("Tracking");
    page.figure(tracking::overall_error(data, names, summary))?;
    page.figure(tracking::agent_errors(data, names))?;
    page.figure(motion::paths(data, names))?;
    page.figure(motion::states(data, names))?;
    page.figure(tracking::commands(data, names))?;

    page.section("Learning");
    page.figure(learning::raster(data))?;
    if summary.samples.iter().chain(&summary.kept).any(|&count| count > 0) {
        page.figure(learning::growth(data))?;
        page.figure(learning::sizes(data, summary))?;
        page.figure(learning::predictions(data, names))?;
    }
    let mut slice = scenario.and_then(|scenario| FunctionSlice::new(data, scenario));
    if let Some(figure) = unknown_function::map(data, names, slice.as_mut()) {
        page.figure(figure)?;
    }
    page.figure(unknown_function::labels(data, names, slice.as_mut()))
}

fn add_agent_table(page: &mut Page, data: &PlotData, summary: &Summary) {
    let head = [
        "Agent",
        "Samples stored",
        "Held at the end",
        "Trigger events",
        "Shortest interval (s)",
        "Peak error",
    ];
    let row = |index: usize| {
        vec![
            (index + 1).to_string(),
            summary.samples[index].to_string(),
            summary.kept[index].to_string(),
            data.events[index].to_string(),
            number(summary.min_interval[index].unwrap_or(f64::NAN)),
            number(data.peak_errors[index]),
        ]
    };
    page.table("agents", "Each agent", &head, &Vec::from_iter((0..data.shape.agents).map(row)));
}
