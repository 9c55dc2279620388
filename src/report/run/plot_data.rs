//! All that the figures need of a run, gathered in one pass over its frames.

use std::collections::BTreeSet;

use plotters::style::RGBColor;

use super::downsample::{Raster, Snapshots, Trace};
use crate::model::{Arm, Model};
use crate::record::{Frame, RunShape};
use crate::report::chart::{Axis, Layer, Point, palette};
use crate::report::names;
use crate::wire::TriggerEvent;

/// The *detailed* agents get curves and a colour of their own. That is all agents if there are
/// enough colours, and otherwise the first so many.
const DETAILED_AGENTS_OF_MANY: usize = 6;
const MAX_ANIMATED: usize = 16;
const MAX_RASTER_ROWS: usize = 60;
/// The limit on the state entries, and on the outputs, that get a panel each.
const MAX_PANELS: usize = 12;
const MAX_SAMPLES: usize = 2400;
/// The time resolution of a trace, in spans: for a full-width figure, and for one panel of a grid.
const FIGURE_SPANS: usize = 512;
const PANEL_SPANS: usize = 256;

const NO_POINT: Point = [f64::NAN; 2];

/// The curves of a detailed agent.
pub struct AgentTraces {
    pub index: usize,
    pub colour: RGBColor,
    pub error: Trace,
    pub states: Vec<Trace>,
    pub references: Vec<Trace>,
    pub commands: Vec<Trace>,
    pub prediction_error: Trace,
    pub bound: Trace,
    pub kept: Trace,
}

/// The formation at one moment, in the plane of [`PlotData::in_plane`].
pub struct Snapshot {
    pub leader: Point,
    /// In the order of [`PlotData::animated`].
    pub poses: Vec<AgentPose>,
}

pub struct AgentPose {
    pub tip: Point,
    pub reference: Point,
    pub elbow: Point,
    /// Trigger events so far.
    pub events: u64,
}

pub struct PlotData {
    pub shape: RunShape,
    /// Empty if they are not known.
    pub models: Vec<Model>,
    /// The times of the first and the last frame.
    pub span: [f64; 2],
    pub has_truth: bool,
    pub overall_error: Trace,
    /// The largest error of all agents, detailed or not.
    pub worst_error: Trace,
    pub worst_commands: Vec<Trace>,
    pub detailed: Vec<AgentTraces>,
    pub peak_errors: Vec<f64>,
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
}

/// At most `count` of the agents, evenly spread from the first to the last.
fn spread(agents: usize, count: usize) -> Vec<usize> {
    if agents <= count {
        return (0..agents).collect();
    }
    (0..count).map(|rank| rank * (agents - 1) / (count - 1)).collect()
}

impl PlotData {
    pub fn new(shape: RunShape, models: Vec<Model>) -> Self {
        let RunShape { agents, period, .. } = shape;
        let trace = |spans| Trace::new(period, spans);
        let traces = |count: usize| vec![trace(PANEL_SPANS); count.min(MAX_PANELS)];
        // Take the first agents: an even spread could hit the same place in a repeating pattern.
        let detailed = 0..if agents <= palette::COLOURS { agents } else { DETAILED_AGENTS_OF_MANY };
        let agent_traces = |index| AgentTraces {
            index,
            colour: palette::category(index),
            error: trace(FIGURE_SPANS),
            states: traces(shape.dimension),
            references: traces(shape.dimension),
            commands: traces(shape.outputs),
            prediction_error: trace(PANEL_SPANS),
            bound: trace(PANEL_SPANS),
            kept: trace(PANEL_SPANS),
        };
        let animated: BTreeSet<_> = detailed.clone().chain(spread(agents, MAX_ANIMATED)).collect();
        let raster_agents = spread(agents, MAX_RASTER_ROWS);
        Self {
            shape,
            models,
            span: NO_POINT,
            has_truth: false,
            overall_error: trace(FIGURE_SPANS),
            worst_error: trace(FIGURE_SPANS),
            worst_commands: traces(shape.outputs),
            detailed: detailed.map(agent_traces).collect(),
            peak_errors: vec![f64::NAN; agents],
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

        let mut worst = f64::NAN;
        for (index, peak) in self.peak_errors.iter_mut().enumerate() {
            let error = frame.error(index).map_or(f64::NAN, |error| error.state);
            (*peak, worst) = (peak.max(error), worst.max(error));
        }
        self.overall_error.add(time, frame.tracking_error());
        self.worst_error.add(time, worst);
        for (output, trace) in self.worst_commands.iter_mut().enumerate() {
            let commands = frame.present().filter_map(|(_, agent)| agent.command.get(output));
            trace.add(time, commands.fold(f64::NAN, |worst, command| worst.max(command.abs())));
        }
        self.detailed.iter_mut().for_each(|agent| agent.add(frame));
        if frame.present().next().is_some() {
            self.snapshots.add(time, self.snapshot(frame));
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
        if self.samples.len() > MAX_SAMPLES {
            self.sample_stride *= 2;
            self.samples.retain(|event| is_kept(event, self.sample_stride));
        }
    }

    fn snapshot(&self, frame: &Frame) -> Snapshot {
        let pose = |&index: &usize| {
            let (agent, events) = (&frame.agents[index], self.events[index]);
            if agent.agent == 0 {
                return AgentPose { tip: NO_POINT, reference: NO_POINT, elbow: NO_POINT, events };
            }
            let elbow = match self.arm(index) {
                Some(arm) if agent.coordinates.len() == 2 * arm.joints.len() => arm
                    .task
                    .planar()
                    .map_or(NO_POINT, |it| it.elbow(arm.planar_angles(&agent.coordinates)).into()),
                _ => NO_POINT,
            };
            let tip = Self::in_plane(frame.state(index).iter().copied(), index + 1);
            let reference = Self::in_plane(frame.reference(index), index + 1);
            AgentPose { tip, reference, elbow, events }
        };
        let leader = Self::in_plane(frame.leader.state.iter().copied(), 0);
        Snapshot { leader, poses: self.animated.iter().map(pose).collect() }
    }

    /// A state's first two entries: a position, or for one output its phase plane. A state of one
    /// entry is drawn against the agent's number.
    fn in_plane(mut state: impl Iterator<Item = f64>, number: usize) -> Point {
        state.next().map_or(NO_POINT, |x| [x, state.next().unwrap_or(number as f64)])
    }

    pub fn arm(&self, index: usize) -> Option<&Arm> {
        self.models.get(index)?.arm()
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
    fn add(&mut self, frame: &Frame) {
        let (index, time) = (self.index, frame.time());
        let agent = &frame.agents[index];
        if agent.agent == 0 {
            return;
        }
        let add_all = |traces: &mut [Trace], values: &mut dyn Iterator<Item = f64>| {
            traces.iter_mut().zip(values).for_each(|(trace, value)| trace.add(time, value));
        };
        add_all(&mut self.states, &mut frame.state(index).iter().copied());
        add_all(&mut self.references, &mut frame.reference(index));
        add_all(&mut self.commands, &mut agent.command.iter().copied());
        self.error.add(time, frame.error(index).map_or(f64::NAN, |error| error.state));
        self.prediction_error.add(time, frame.prediction_error(index).unwrap_or(f64::NAN));
        self.bound
            .add(time, if agent.eta > 0.0 && agent.eta.is_finite() { agent.eta } else { f64::NAN });
        self.kept.add(time, agent.kept.into());
    }
}
