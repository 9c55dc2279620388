//! The report of a Monte Carlo study.

use std::path::{Path, PathBuf};

use mas_gp_core::support::Result;

use super::chart::{Axis, Figure, Layer, Mark, Panel, Scale, columns_for, on_shared_axes, palette};
use super::names::{self, Names, number};
use super::page::{Page, Subject};
use super::topology;
use crate::design::graph::Graph;
use crate::design::load_models;
use crate::design::scenario::{Scenario, Settings};
use crate::lab::record::Summary;
use crate::lab::simulation::monte_carlo::Statistics;
use crate::lab::simulation::{MonteCarloRun, Quartiles, StrategyRuns};

/// The agents that get a row in the figure of data-set sizes.
const MAX_AGENT_ROWS: usize = 12;
const BOX_CAPTION: &str =
    "A dot is a run that finished; the box spans the quartiles, around the median.";
const BAND_CAPTION: &str = "The median of the runs that finished, within their quartiles (darker) \
    and their extremes (paler). A run counts with its peak in each short span of time.";

/// Writes `report.html` into the folder. Failed runs are counted and listed; they have no steady
/// error, so the statistics are of the others.
pub fn write_monte_carlo(
    folder: &Path,
    scenario: &Scenario,
    strategies: &[StrategyRuns],
) -> Result<PathBuf> {
    let settings = scenario.settings();
    let models = load_models(settings, scenario.files())?;
    let names = Names::new(&models);
    let study = MonteCarloFigures { strategies, names, settings };
    let runs = strategies.iter().map(|strategy| strategy.runs.len()).max().unwrap_or(0);
    let facts = [
        "Monte Carlo".to_owned(),
        names.count(settings.graph.agents),
        format!("{runs} runs of {} s per strategy", settings.duration),
        format!("{} Hz", settings.rate),
    ];
    let mut page = Page::new(scenario.name(), &facts);
    page.highlights(
        study.ranked().map(|(rank, strategy)| (strategy.name.clone(), palette::category(rank))),
    );
    study.add_overview(&mut page);

    page.section("Tracking");
    if names.is_arm {
        let axis = Axis::log("the worst tool's distance in the second half (mm)");
        let error = |run: &Summary| 1e3 * run.position_error;
        page.figure(study.boxes("position-errors", "Position error", axis, error))?;
        page.figure(study.position_bands())?;
        let axis = Axis::log("the worst joint's error in the second half (mrad)");
        let error = |run: &Summary| 1e3 * run.joint_error.unwrap_or(f64::NAN);
        page.figure(study.boxes("joint-errors", "Joint error", axis, error))?;
    }
    let axis = Axis::log(names.error("steady error"));
    page.figure(study.boxes("steady-errors", "Steady error", axis, |run| run.steady_error))?;
    page.figure(study.overall_bands())?;
    page.figure(study.agent_bands())?;
    page.section("Learning");
    if strategies.iter().any(has_samples) {
        let axis = Axis::new("samples of all agents", Scale::Whole);
        page.figure(study.boxes("samples", "Samples stored", axis, samples))?;
    }
    page.figure(study.agent_samples())?;
    page.section("Details");
    study.add_failures(&mut page);
    page.figure(topology::figure(&Graph::new(&settings.graph)?, |_| palette::MUTED))?;
    page.scenario(&scenario.to_yaml());

    page.save_in(folder, &Subject::MonteCarlo)
}

struct MonteCarloFigures<'a> {
    strategies: &'a [StrategyRuns],
    names: Names<'a>,
    settings: &'a Settings,
}

fn finished(strategy: &StrategyRuns) -> impl Iterator<Item = &MonteCarloRun> {
    strategy.runs.iter().filter(|run| run.failure.is_none())
}

fn failures(strategy: &StrategyRuns) -> usize {
    strategy.runs.len() - finished(strategy).count()
}

fn samples(run: &Summary) -> f64 {
    run.samples.iter().sum::<u64>() as f64
}

fn has_samples(strategy: &StrategyRuns) -> bool {
    finished(strategy).any(|run| samples(&run.summary) > 0.0)
}

impl MonteCarloFigures<'_> {
    fn ranked(&self) -> impl Iterator<Item = (usize, &StrategyRuns)> {
        self.strategies.iter().enumerate()
    }

    fn add_overview(&self, page: &mut Page) {
        let mut head = vec!["Strategy", "Runs", "Failed"];
        if self.names.is_arm {
            head.extend(["Position error (mm), median", "Its quartiles"]);
        }
        head.extend(["Steady error, median", "Its quartiles"]);
        head.extend(["Samples in all, median", "Their quartiles"]);
        let row = |strategy: &StrategyRuns| {
            let Statistics { runs, failed, position_error, steady_error, samples, .. } =
                Statistics::of(&strategy.runs);
            let mut row = vec![strategy.name.clone(), runs.to_string(), failed.to_string()];
            let tool = self.names.is_arm.then_some((position_error, 1e3));
            for (quartiles, scale) in tool.into_iter().chain([(steady_error, 1.0), (samples, 1.0)])
            {
                let show = |value: f64| number(scale * value);
                row.extend(match quartiles {
                    Some(range) => [
                        show(range.median),
                        format!("{}\u{a0}to\u{a0}{}", show(range.lower), show(range.upper)),
                    ],
                    None => [number(f64::NAN), number(f64::NAN)],
                });
            }
            row
        };
        let rows: Vec<_> = self.strategies.iter().map(row).collect();
        page.table("strategies", "The strategies", &head, &rows);
        let failing = self.strategies.iter().filter(|strategy| failures(strategy) > 0);
        let warnings = failing.map(|strategy| {
            let (failed, runs, name) = (failures(strategy), strategy.runs.len(), &strategy.name);
            format!(
                "{failed} of {runs} runs with `{name}` failed; they are listed under Details, and \
                 are in no box or band"
            )
        });
        page.warnings(&Vec::from_iter(warnings));
    }

    fn add_failures(&self, page: &mut Page) {
        let mut rows = Vec::new();
        for strategy in self.strategies {
            rows.extend(strategy.runs.iter().filter_map(|run| {
                let (cause, lasted) = (run.failure.clone()?, number(run.summary.duration));
                Some(vec![strategy.name.clone(), run.seed.to_string(), lasted, cause])
            }));
        }
        if !rows.is_empty() {
            let title = format!("Failed runs ({})", rows.len());
            page.table("failures", &title, &["Strategy", "Seed", "Lasted (s)", "Cause"], &rows);
        }
    }

    /// A box plot of `figure` over the finished runs, with a row per strategy.
    fn boxes(
        &self,
        id: &'static str,
        title: &'static str,
        axis: Axis,
        figure: fn(&Summary) -> f64,
    ) -> Figure {
        let label = |strategy: &StrategyRuns| match failures(strategy) {
            0 => strategy.name.clone(),
            failed => format!("{} ({failed} failed)", strategy.name),
        };
        let layers = self.ranked().map(|(rank, strategy)| {
            let points = finished(strategy).map(|run| [figure(&run.summary), rank as f64 + 1.0]);
            Layer::new(&strategy.name, palette::category(rank), Mark::BoxPlot, points.collect())
                .without_legend()
        });
        let rows = Axis::new("", Scale::Rows(self.strategies.iter().map(label).collect()));
        let height = 70.0 + 42.0 * self.strategies.len() as f64;
        Figure::new(id, title, BOX_CAPTION).with_panel(height, Panel::new(axis, rows, layers))
    }

    fn agent_samples(&self) -> Figure {
        let shown = self.settings.graph.agents.min(MAX_AGENT_ROWS);
        let panel = |(rank, strategy): (usize, &StrategyRuns)| {
            let colour = palette::category(rank);
            let layers = (0..shown).map(|index| {
                let point =
                    |run: &MonteCarloRun| [run.summary.samples[index] as f64, index as f64 + 1.0];
                let points = finished(strategy).map(point).collect();
                Layer::new(names::agent(index), colour, Mark::BoxPlot, points).without_legend()
            });
            let numbers = (1..=shown).map(|number| number.to_string()).collect();
            let rows = Axis::new("agent", Scale::Rows(numbers));
            Panel::new(Axis::new("samples", Scale::Whole), rows, layers).titled(&strategy.name)
        };
        let learners = self.ranked().filter(|(_, strategy)| has_samples(strategy));
        let panels: Vec<_> = learners.map(panel).collect();
        let caption =
            format!("{BOX_CAPTION} Each panel has its own scale.{}", self.subset_note(shown));
        let (columns, height) = (columns_for(panels.len()), 90.0 + 26.0 * shown as f64);
        Figure::new("sizes", "Data-set sizes", caption).with_grid(columns, height, panels)
    }

    /// A band per strategy, of a run's `peak` in each span of time.
    fn bands(&self, label: String, peak: impl Fn(&MonteCarloRun, usize) -> f32) -> Panel {
        let band = |(rank, strategy): (usize, &StrategyRuns)| {
            let times = strategy.runs.iter().take(1).flat_map(|run| run.curve.times());
            let range = |(span, time): (usize, f64)| {
                let peaks = finished(strategy).map(|run| peak(run, span).into());
                let range = Quartiles::of(peaks)?;
                Some(([time, range.median], range))
            };
            let (points, ranges) = times.enumerate().filter_map(range).unzip();
            Layer::new(&strategy.name, palette::category(rank), Mark::Band(ranges), points)
        };
        let y = Axis::log(label);
        Panel::new(Axis::time(0.0, self.settings.duration), y, self.ranked().map(band))
    }

    fn position_bands(&self) -> Figure {
        let label = "the worst tool's distance (mm)".to_owned();
        Figure::new("place-errors", "Position error over time", BAND_CAPTION)
            .with_panel(360.0, self.bands(label, |run, span| 1e3 * run.curve.distances[span]))
    }

    fn overall_bands(&self) -> Figure {
        let panel =
            self.bands(self.names.error("error ‖ϑ‖"), |run, span| run.curve.peaks[0][span]);
        Figure::new("overall-error", "Overall tracking error", BAND_CAPTION)
            .with_panel(360.0, panel)
    }

    fn agent_bands(&self) -> Figure {
        let any_run = self.strategies.iter().find_map(|strategy| strategy.runs.first());
        let shown = any_run.map_or(0, |run| run.curve.peaks.len() - 1);
        let panel = |index: usize| {
            let label = self.names.error("error ‖ϑᵢ‖");
            self.bands(label, |run, span| run.curve.peaks[index + 1][span])
                .titled(names::agent(index))
        };
        let panels = on_shared_axes((0..shown).map(panel));
        let caption = format!("{BAND_CAPTION}{}", self.subset_note(shown));
        let figure = Figure::new("agent-errors", "Each agent's tracking error", caption);
        figure.with_grid(columns_for(shown), 250.0, panels)
    }

    fn subset_note(&self, shown: usize) -> String {
        match self.settings.graph.agents {
            agents if shown < agents => format!(" These are the first {shown} of {agents} agents."),
            _ => String::new(),
        }
    }
}
