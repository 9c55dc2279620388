//! A run's figures, gathered tick by tick.

use mas_gp_core::model::Model;
use mas_gp_core::support::Result;
use mas_gp_core::wire::{AgentState, LearningStatus, Mode, ModelChange, Stamp};
use serde::{Deserialize, Serialize};

use super::incidents::Incidents;
use super::second_half::SecondHalfPeak;
use super::{
    BoundValidity, CutFinder, Cuts, Frame, Gauge, PlaceError, Undeclared, UndeclaredDelay,
};
use crate::design::Experiment;
use crate::design::scenario::Settings;

/// The figures of one run. Lists are by agent.
///
/// An error that nothing was recorded for is NaN, which is `null` in JSON.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    /// The samples stored over the run.
    pub samples: Vec<u64>,
    /// The samples in the data set at the end.
    pub kept: Vec<u64>,
    /// The largest tracking error ‖ϑ‖ in the second half of the run: all agents stacked, with
    /// positions and velocities alike.
    pub steady_error: f64,
    /// The largest distance of any one agent from its reference in the second half. For an arm that
    /// is its tool's, in m, in every space.
    pub position_error: f64,
    /// The most that this distance can be while the bound holds. `None` if the scenario has no
    /// bound, as without a GP.
    pub position_bound: Option<f64>,
    /// The probability that the bound fails within an hour, although its assumptions hold.
    pub position_bound_risk: Option<f64>,
    /// The time from which it held to the end, in s, if it did.
    pub position_bound_from: Option<f64>,
    /// Each span of time in which it held, in s.
    pub position_bound_spans: Vec<[f64; 2]>,
    /// What voided it and when, or why it never held, in plain words.
    pub position_bound_voided: Vec<String>,
    /// The largest error of any joint of any arm in the second half, in rad. For a prismatic joint,
    /// 1 rad stands for its travel over π, or for 1 m if that is less. `None` without arms.
    pub joint_error: Option<f64>,
    /// The largest ‖ϑ‖ of the whole run.
    pub peak_error: f64,
    /// The shortest time between two trigger events, in s, if there were two.
    pub min_interval: Vec<Option<f64>>,
    /// The time of the last trigger event of any agent, in s.
    pub last_trigger: Option<f64>,
    /// The share of all agents' ticks with `‖f − f̂‖ ≤ η`. It takes a GP and a simulated plant.
    pub bound_coverage: Option<f64>,
    /// The largest magnitude of any command; N·m for an arm.
    pub peak_torque: f64,
    /// How long the run lasted, in s.
    pub duration: f64,
    /// With the physical kernel: the mass at the tool beyond what the URDF has, as last learned, in
    /// kg. This list and the next three are empty with any other kernel.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub payload_mass: Vec<Option<f64>>,
    /// Its standard deviation, in kg.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub payload_deviation: Vec<Option<f64>>,
    /// How often the labels stopped fitting the learned model.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub surprises: Vec<u64>,
    /// How often a model that was learned after a surprise took the old one's place.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub model_changes: Vec<u64>,
    /// On the wall clock over ROS: the share of all arms' ticks in which no new command arrived.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missed_ticks: Option<f64>,
    /// What went wrong, in plain words.
    pub warnings: Vec<String>,
    /// Whether the agents are known to be arms, whose distances are in m.
    #[serde(skip)]
    pub(crate) has_arms: bool,
}

impl Summary {
    /// Whether the position bound held, in the words of every table and page.
    pub(crate) fn bound_verdict(&self) -> String {
        match self.position_bound_from {
            Some(from) => format!("held from {from:.1} s on"),
            None if self.position_bound_spans.is_empty() => "never held".to_owned(),
            None => "void at the end".to_owned(),
        }
    }
}

/// Turns frames into a [`Summary`], in memory that does not grow with the run.
#[derive(Debug, Clone, Default)]
pub struct Metrics {
    period: f64,
    has_gp: bool,
    gauge: Gauge,
    validity: Option<BoundValidity>,
    /// By agent, with what each found in the last frame.
    cut_finders: Vec<CutFinder>,
    cuts: Vec<Cuts>,
    /// The times of the first and the last frame.
    span: Option<(f64, f64)>,
    agents: Vec<SampleCounts>,
    /// The figures that frames update in place. [`summary`](Self::summary) adds the others.
    so_far: Summary,
    steady_error: SecondHalfPeak,
    position_error: SecondHalfPeak,
    joint_error: SecondHalfPeak,
    /// The largest distance of any agent from its place in the last frame.
    pub last_distance: f64,
    predictions: u64,
    covered_predictions: u64,
    incidents: Incidents,
}

/// One agent's stored samples and trigger events.
#[derive(Debug, Clone, Default)]
struct SampleCounts {
    /// The sum of the increases of `counter`, the agent's own count, which a restart may reset.
    counted: u64,
    counter: u64,
    events: u64,
    last_event: Option<Stamp>,
}

impl Metrics {
    pub fn new(experiment: &Experiment, undeclared: &Undeclared) -> Self {
        let models = &experiment.models;
        let gauge = Gauge::of(models).with_true_arms(&undeclared.true_arms);
        let validity = BoundValidity::of(experiment, undeclared);
        Self::with_settings(experiment.settings(), models, gauge, undeclared.delay, validity)
    }

    /// For a run of the built-in simulator.
    pub fn simulated(experiment: &Experiment) -> Result<Self> {
        let undeclared = Undeclared::in_simulator(&experiment.scenario, &experiment.models)?;
        Ok(Self::new(experiment, &undeclared))
    }

    /// For a run whose experiment is not at hand. The warnings name `delay` if it can cause them,
    /// and the limit that cut a command if there are `models`.
    pub fn with_settings(
        settings: &Settings,
        models: &[Model],
        gauge: Gauge,
        delay: Option<UndeclaredDelay>,
        validity: Option<BoundValidity>,
    ) -> Self {
        let has_gp = settings.learning.strategy.has_gp();
        let mut metrics = Self::of(settings.graph.agents, settings.period(), has_gp, gauge);
        for (index, (finder, model)) in metrics.cut_finders.iter_mut().zip(models).enumerate() {
            *finder = CutFinder::new(settings, index, model);
        }
        metrics.incidents.delay = delay;
        Self { validity, ..metrics }
    }

    /// For a run without a scenario.
    pub fn of(agents: usize, period: f64, has_gp: bool, gauge: Gauge) -> Self {
        Self {
            period,
            has_gp,
            gauge,
            agents: vec![SampleCounts::default(); agents],
            cut_finders: vec![CutFinder::default(); agents],
            cuts: vec![Cuts::default(); agents],
            so_far: Summary {
                kept: vec![0; agents],
                min_interval: vec![None; agents],
                peak_error: f64::NAN,
                ..Summary::default()
            },
            incidents: Incidents::new(agents),
            ..Self::default()
        }
    }

    /// Frames must be added in time order.
    pub fn add(&mut self, frame: &Frame) {
        let time = frame.time();
        let start = self.span.map_or(time, |(start, _)| start);
        self.span = Some((start, time));

        self.add_events(frame);
        frame.learning.iter().for_each(|status| self.add_learning(status));
        let mut worst = PlaceError::UNKNOWN;
        for (index, agent) in frame.present() {
            self.add_agent(frame, index, agent);
            let error = self.gauge.measure(frame, index);
            if let (Some(validity), Some(cuts)) = (&mut self.validity, self.cuts.get(index)) {
                validity.observe(time, index, agent, error.position, cuts);
            }
            worst = worst.max(error);
        }

        // Subtracting 1 ns keeps a tick exactly at the middle from being lost to rounding.
        let half = (start + self.duration() / 2.0).min(time) - 1e-9;
        let error = frame.tracking_error();
        self.steady_error.add(time, error, half);
        self.last_distance = worst.position;
        self.position_error.add(time, worst.position, half);
        self.joint_error.add(time, worst.joint, half);
        self.so_far.peak_error = self.so_far.peak_error.max(error);
        self.incidents.add(frame, &self.cuts);
    }

    fn add_agent(&mut self, frame: &Frame, index: usize, agent: &AgentState) {
        let Some(counts) = self.agents.get_mut(index) else { return };
        let rise = agent.samples.saturating_sub(counts.counter);
        counts.counted = counts.counted.saturating_add(rise);
        counts.counter = agent.samples;
        self.so_far.kept[index] = agent.kept.into();
        self.cuts[index] = self.cut_finders[index].observe(agent);

        let peak = &mut self.so_far.peak_torque;
        *peak = agent.command.iter().fold(*peak, |peak, u| peak.max(u.abs()));
        if self.has_gp
            && agent.mode == Mode::Tracking
            && let Some(error) = frame.prediction_error(index)
        {
            self.predictions += 1;
            self.covered_predictions += u64::from(error <= agent.eta);
        }
    }

    fn add_events(&mut self, frame: &Frame) {
        let Summary { kept, min_interval, last_trigger, .. } = &mut self.so_far;
        for event in &frame.events {
            let index = (event.agent as usize).wrapping_sub(1);
            let Some(counts) = self.agents.get_mut(index) else { continue };
            counts.events += 1;
            kept[index] = event.kept.into();
            let interval =
                counts.last_event.replace(event.stamp).map(|last| event.stamp.since(last));
            // An interval across a backward clock jump is meaningless.
            if let Some(interval) = interval.filter(|&interval| interval > 0.0) {
                min_interval[index] = Some(min_interval[index].unwrap_or(interval).min(interval));
            }
            let time = frame.time_at(event.stamp);
            *last_trigger = Some(last_trigger.unwrap_or(time).max(time));
        }
    }

    /// These lists stay empty until an agent tells what it has learned.
    fn add_learning(&mut self, status: &LearningStatus) {
        let Summary { payload_mass, payload_deviation, surprises, model_changes, .. } =
            &mut self.so_far;
        let (agents, index) = (self.agents.len(), (status.agent as usize).wrapping_sub(1));
        payload_mass.resize(agents, None);
        payload_deviation.resize(agents, None);
        surprises.resize(agents, 0);
        model_changes.resize(agents, 0);
        if index >= agents {
            return;
        }
        if let Some(payload) = status.payload() {
            payload_mass[index] = Some(payload.mean);
            payload_deviation[index] = Some(payload.deviation);
        }
        surprises[index] += u64::from(status.change == ModelChange::Surprised);
        model_changes[index] += u64::from(status.change == ModelChange::ModelChanged);
    }

    /// From the first tick to the end of the last, in s, rounded to whole ns.
    fn duration(&self) -> f64 {
        self.span.map_or(0.0, |(start, last)| ((last - start + self.period) * 1e9).round() / 1e9)
    }

    /// The figures of the frames so far.
    pub fn summary(&self) -> Summary {
        let validity = self.validity.as_ref();
        Summary {
            samples: self.agents.iter().map(|agent| agent.counted.max(agent.events)).collect(),
            steady_error: self.steady_error.peak(),
            position_error: self.position_error.peak(),
            position_bound: validity.map(|it| it.bound.distance),
            position_bound_risk: validity.map(|it| it.bound.risk),
            position_bound_from: validity.and_then(BoundValidity::final_span_start),
            position_bound_spans: validity.map(BoundValidity::spans).unwrap_or_default(),
            position_bound_voided: validity.map(BoundValidity::voided).unwrap_or_default(),
            joint_error: Some(self.joint_error.peak()).filter(|peak| !peak.is_nan()),
            bound_coverage: (self.predictions > 0)
                .then(|| self.covered_predictions as f64 / self.predictions as f64),
            duration: self.duration(),
            warnings: self.incidents.warnings(),
            has_arms: matches!(self.gauge, Gauge::Arms(_)),
            ..self.so_far.clone()
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use mas_gp_core::wire::GroundTruth;

    use super::*;
    use crate::lab::record::frame::tests::{frame, frame_of_two};

    fn summarize(has_gp: bool, frames: impl Iterator<Item = Frame>) -> Summary {
        let mut metrics = Metrics::of(2, 0.01, has_gp, Gauge::Positions);
        frames.for_each(|frame| metrics.add(&frame));
        metrics.summary()
    }

    #[test]
    fn the_steady_error_is_over_the_second_half_of_what_there_is() {
        let falling = |tick| frame(tick, &[3.0 / (tick + 1) as f64, 4.0 / (tick + 1) as f64]);
        for (ticks, middle) in [(0..100, 50.0), (0..40, 20.0), (60..100, 80.0), (0..1, 0.0)] {
            let summary = summarize(true, ticks.clone().map(falling));
            assert_relative_eq!(summary.steady_error, 5.0 / (middle + 1.0), epsilon = 1e-12);
            assert_relative_eq!(summary.position_error, 4.0 / (middle + 1.0), epsilon = 1e-12);
            let peak = 5.0 / (ticks.start + 1) as f64;
            assert_relative_eq!(summary.peak_error, peak, epsilon = 1e-12);
            assert_eq!(summary.duration, ticks.count() as f64 / 100.0);
        }
    }

    #[test]
    fn samples_are_counted_across_a_restart() {
        let counters = [[350, 1], [350, 2], [350, 0], [350, 1]];
        let frames = (0..).zip(counters).map(|(tick, counters)| {
            let mut frame = frame(tick, &[0.0, 0.0]);
            frame.agents.iter_mut().zip(counters).for_each(|(agent, n)| agent.samples = n);
            frame
        });
        assert_eq!(summarize(true, frames).samples, [350, 3]);
    }

    #[test]
    fn events_give_the_intervals_and_the_last_trigger() {
        let frames = (0..20).map(|tick| frame_of_two(tick, [2, 9, 12].contains(&tick)));
        let summary = summarize(true, frames);
        assert_eq!(summary.min_interval, [None, Some(0.03)]);
        assert_eq!(summary.last_trigger, Some(0.12));
        assert_eq!(summary.samples, [0, 3]);
    }

    #[test]
    fn changes_are_counted_and_the_payload_is_the_last_that_is_possible() {
        use ModelChange::{ModelChanged, NoChange, SurprisePassed, Surprised};
        let told = [
            (Surprised, 0.0, 0.5),
            (SurprisePassed, 0.0, 0.5),
            (Surprised, 0.0, 0.5),
            (ModelChanged, 1.0, 0.25),
            (NoChange, f64::NAN, 0.1),
            (NoChange, 1e300, 0.1),
            (NoChange, 2.0, -0.1),
        ];
        let frames = (0..).zip(told).map(|(tick, (change, payload_mass, payload_deviation))| {
            let status = LearningStatus {
                agent: 2,
                change,
                payload_mass,
                payload_deviation,
                ..Default::default()
            };
            Frame { learning: vec![status], ..frame_of_two(tick, false) }
        });
        let summary = summarize(true, frames);
        assert_eq!([summary.surprises, summary.model_changes], [[0, 2], [0, 1]]);
        assert_eq!(summary.payload_mass, [None, Some(1.0)]);
        assert_eq!(summary.payload_deviation, [None, Some(0.25)]);
    }

    #[test]
    fn coverage_needs_the_truth_and_a_gp() {
        let mut known = frame(0, &[0.0, 0.0]);
        for agent in &mut known.agents {
            (agent.estimate, agent.eta) = (vec![1.0], 0.5);
        }
        let unknown = known.clone();
        known.truth = Some(GroundTruth { unknown: vec![1.4, 1.6], ..GroundTruth::default() });
        let coverage =
            |has_gp, frame: &Frame| summarize(has_gp, [frame.clone()].into_iter()).bound_coverage;
        assert_eq!(coverage(true, &known), Some(0.5));
        assert_eq!(coverage(false, &known), None);
        assert_eq!(coverage(true, &unknown), None);
    }
}
