//! All that the figures need of a run, gathered in one pass over its frames.

use std::collections::BTreeSet;

use mas_gp_core::model::{Arm, MAX_JOINTS, Model};
use mas_gp_core::wire::TriggerEvent;
use plotters::style::RGBColor;

use super::downsample::{Raster, Snapshots, Trace};
use super::model_history::ModelHistory;
use super::snapshot::Snapshot;
use crate::design::scenario::Scenario;
use crate::lab::record::{Frame, Gauge, PlaceError, Recording, RunShape};
use crate::lab::report::chart::{Axis, Layer, Mark, Point, palette};
use crate::lab::report::names::{self, Names};

/// The *detailed* agents get curves and a colour of their own. That is all agents if there are
/// enough colours, and otherwise the first so many.
const DETAILED_AGENTS_OF_MANY: usize = 6;
const MAX_ANIMATED: usize = 16;
const MAX_RASTER_ROWS: usize = 60;
/// The limit on the panels of one figure.
pub const MAX_PANELS: usize = MAX_JOINTS;
/// The limit on the samples that are drawn, and on their dots in all outputs' panels.
const MAX_SAMPLES: usize = 2400;
const MAX_DOTS: usize = 7200;
/// The time resolution of a trace, in spans: for a full-width figure, for one panel of a grid, and
/// for one of more than six.
const FIGURE_SPANS: usize = 512;
const PANEL_SPANS: usize = 256;
const SMALL_PANEL_SPANS: usize = 128;

/// The curves of a detailed agent.
pub struct AgentTraces {
    pub index: usize,
    pub colour: RGBColor,
    pub error: Trace,
    /// For an arm in mm, and in mrad.
    pub position_error: Trace,
    pub joint_error: Trace,
    pub states: Vec<Trace>,
    pub references: Vec<Trace>,
    pub commands: Vec<Trace>,
    pub prediction_error: Trace,
    pub bound: Trace,
    pub kept: Trace,
}

pub struct PlotData<'a> {
    pub scenario: Option<&'a Scenario>,
    pub shape: RunShape,
    /// Empty if they are not known.
    pub models: &'a [Model],
    pub names: Names<'a>,
    pub gauge: &'a Gauge,
    /// The times of the first and the last frame.
    pub span: [f64; 2],
    pub has_truth: bool,
    pub overall_error: Trace,
    /// The largest error of all agents, detailed or not.
    pub worst_error: Trace,
    pub worst_distance: Trace,
    pub worst_commands: Vec<Trace>,
    pub detailed: Vec<AgentTraces>,
    pub peak_errors: Vec<f64>,
    pub peak_distances: Vec<f64>,
    pub events: Vec<u64>,
    /// The agents of the raster's rows.
    pub raster_agents: Vec<usize>,
    pub raster: Raster,
    /// The animated agents, sorted. The detailed ones come first, so their rank here is their
    /// index.
    pub animated: Vec<usize>,
    pub snapshots: Snapshots<Snapshot>,
    /// Every `sample_stride`th event.
    pub samples: Vec<TriggerEvent>,
    pub sample_stride: u64,
    pub history: ModelHistory,
}

/// At most `count` of the agents, evenly spread from the first to the last.
fn spread(agents: usize, count: usize) -> Vec<usize> {
    if agents <= count {
        return (0..agents).collect();
    }
    (0..count).map(|rank| rank * (agents - 1) / (count - 1)).collect()
}

impl<'a> PlotData<'a> {
    pub fn new(recording: &'a Recording) -> Self {
        let (shape, names) = (recording.shape, Names::new(&recording.models));
        let RunShape { agents, period, .. } = shape;
        let trace = |spans| Trace::new(period, spans);
        let traces =
            |count| vec![trace(if count > 6 { SMALL_PANEL_SPANS } else { PANEL_SPANS }); count];
        // An arm's positions and velocities can have a figure each.
        let figures = if names.is_arm { 2 } else { 1 };
        let (entries, inputs) =
            (shape.dimension.min(figures * MAX_PANELS), shape.inputs.min(MAX_PANELS));
        // Take the first agents: an even spread could hit the same place in a repeating pattern.
        let detailed = 0..if agents <= palette::COLOURS { agents } else { DETAILED_AGENTS_OF_MANY };
        let agent_traces = |index| AgentTraces {
            index,
            colour: palette::category(index),
            error: trace(FIGURE_SPANS),
            position_error: trace(PANEL_SPANS),
            joint_error: trace(PANEL_SPANS),
            states: traces(entries),
            references: traces(entries),
            commands: traces(inputs),
            prediction_error: trace(PANEL_SPANS),
            bound: trace(PANEL_SPANS),
            kept: trace(PANEL_SPANS),
        };
        let animated: BTreeSet<_> = detailed.clone().chain(spread(agents, MAX_ANIMATED)).collect();
        let raster_agents = spread(agents, MAX_RASTER_ROWS);
        Self {
            scenario: recording.scenario.as_ref(),
            shape,
            models: &recording.models,
            names,
            gauge: &recording.gauge,
            span: [f64::NAN; 2],
            has_truth: false,
            overall_error: trace(FIGURE_SPANS),
            worst_error: trace(FIGURE_SPANS),
            worst_distance: trace(PANEL_SPANS),
            worst_commands: traces(inputs),
            history: ModelHistory::new(shape, detailed.len()),
            detailed: detailed.map(agent_traces).collect(),
            peak_errors: vec![f64::NAN; agents],
            peak_distances: vec![f64::NAN; agents],
            events: vec![0; agents],
            raster: Raster::new(raster_agents.len()),
            raster_agents,
            snapshots: Snapshots::new(period, if agents <= palette::COLOURS { 1200 } else { 600 }),
            animated: animated.into_iter().collect(),
            samples: Vec::new(),
            sample_stride: 1,
        }
    }

    pub fn add(&mut self, frame: &Frame) {
        let time = frame.time();
        self.span = [self.span[0].min(time), time];
        self.has_truth |= frame.truth.is_some();
        frame.events.iter().for_each(|event| self.add_event(event, time));
        self.history.add(frame);

        let mut worst = f64::NAN;
        for (index, peak) in self.peak_errors.iter_mut().enumerate() {
            let error = frame.error(index).map_or(f64::NAN, |error| error.state);
            (*peak, worst) = (peak.max(error), worst.max(error));
        }
        self.overall_error.add(time, frame.tracking_error());
        self.worst_error.add(time, worst);
        for (input, trace) in self.worst_commands.iter_mut().enumerate() {
            let commands = frame.present().filter_map(|(_, agent)| agent.command.get(input));
            trace.add(time, commands.fold(f64::NAN, |worst, command| worst.max(command.abs())));
        }
        let (scale, mut farthest) = (self.distance_scale(), f64::NAN);
        for (index, _) in frame.present() {
            let PlaceError { position, joint } = self.gauge.measure(frame, index);
            let place = PlaceError { position: scale * position, joint: scale * joint };
            self.peak_distances[index] = self.peak_distances[index].max(place.position);
            farthest = farthest.max(place.position);
            if let Some(agent) = self.detailed.get_mut(index) {
                agent.add(frame, place);
            }
        }
        self.worst_distance.add(time, farthest);
        if frame.present().next().is_some() {
            self.snapshots.add(time, Snapshot::of(self, frame));
        }
    }

    fn add_event(&mut self, event: &TriggerEvent, time: f64) {
        let index = event.agent as usize - 1;
        self.events[index] += 1;
        if let Ok(row) = self.raster_agents.binary_search(&index) {
            self.raster.add(row, time);
        }
        if !self.shape.fits_sample(event) {
            return;
        }
        // Count per agent: with one shared count, agents that store in turn could lose every
        // sample.
        let is_kept = |event: &TriggerEvent, stride| {
            (event.samples + u64::from(event.agent)).is_multiple_of(stride)
        };
        let event = TriggerEvent { samples: self.events[index], ..event.clone() };
        if is_kept(&event, self.sample_stride) {
            self.samples.push(event);
        }
        if self.samples.len() > MAX_SAMPLES.min(MAX_DOTS / self.shape.outputs.min(MAX_PANELS)) {
            self.sample_stride *= 2;
            self.samples.retain(|event| is_kept(event, self.sample_stride));
        }
    }

    /// What a distance is multiplied by on the page, which gives an arm's in mm.
    pub fn distance_scale(&self) -> f64 {
        if self.names.is_arm { 1e3 } else { 1.0 }
    }

    /// The scenario, if the run was simulated. Only then does it tell the truth of the plants.
    pub fn simulated(&self) -> Option<&Scenario> {
        if self.has_truth { self.scenario } else { None }
    }

    pub fn arm(&self, index: usize) -> Option<&Arm> {
        self.models.get(index)?.arm()
    }

    /// What `pick` takes from each snapshot.
    pub fn track<T>(&self, pick: impl Fn(&Snapshot) -> T) -> Vec<T> {
        self.snapshots.iter().map(|(_, snapshot)| pick(snapshot)).collect()
    }

    /// Agents that are not detailed are grey.
    pub fn colour(&self, index: usize) -> RGBColor {
        self.detailed.get(index).map_or(palette::PALE, |agent| agent.colour)
    }

    /// One line for each detailed agent, of the trace that `pick` selects.
    pub fn agent_lines(&self, pick: impl Fn(&AgentTraces) -> &Trace) -> Vec<Layer> {
        let line = |agent: &AgentTraces| {
            Layer::line(names::agent(agent.index), agent.colour, pick(agent).points())
        };
        self.detailed.iter().map(line).collect()
    }

    pub fn details_all(&self) -> bool {
        self.detailed.len() == self.shape.agents
    }

    pub fn time_axis(&self) -> Axis {
        Axis::time(self.span[0], self.span[1] + self.shape.period)
    }

    /// A caption's note on what the detailed agents' curves leave out.
    pub fn curve_notes(&self) -> String {
        self.subset_note(self.detailed.len()) + self.downsampling_note()
    }

    /// A caption's note on downsampling, if the run is long enough for that to show.
    pub fn downsampling_note(&self) -> &'static str {
        const LONG_RUN: f64 = 60.0;
        if self.span[1] - self.span[0] > LONG_RUN {
            " A curve joins the lowest and the highest values of short spans of time."
        } else {
            ""
        }
    }

    /// A caption's note on how many agents a figure shows, if not all.
    pub fn subset_note(&self, shown: usize) -> String {
        match self.shape.agents {
            agents if shown < agents => format!(" It shows {shown} of the {agents} agents."),
            _ => String::new(),
        }
    }
}

impl AgentTraces {
    pub fn layer(&self, mark: Mark, points: Vec<Point>) -> Layer {
        Layer::new(names::agent(self.index), self.colour, mark, points)
    }

    pub fn reference_layer(&self, mark: Mark, points: Vec<Point>) -> Layer {
        Layer::new(format!("reference {}", self.index + 1), self.colour, mark, points)
            .without_legend()
    }

    fn add(&mut self, frame: &Frame, place: PlaceError) {
        let (index, time) = (self.index, frame.time());
        let agent = &frame.agents[index];
        let add_all = |traces: &mut [Trace], values: &mut dyn Iterator<Item = f64>| {
            traces.iter_mut().zip(values).for_each(|(trace, value)| trace.add(time, value));
        };
        add_all(&mut self.states, &mut frame.state(index).iter().copied());
        add_all(&mut self.references, &mut frame.reference(index));
        add_all(&mut self.commands, &mut agent.command.iter().copied());
        self.error.add(time, frame.error(index).map_or(f64::NAN, |error| error.state));
        self.position_error.add(time, place.position);
        self.joint_error.add(time, place.joint);
        self.prediction_error.add(time, frame.prediction_error(index).unwrap_or(f64::NAN));
        self.bound
            .add(time, if agent.eta > 0.0 && agent.eta.is_finite() { agent.eta } else { f64::NAN });
        self.kept.add(time, agent.kept.into());
    }
}
