//! An agent's entry on `/diagnostics`.

use std::time::{Duration, Instant};

use mas_gp_core::controller::Controller;
use mas_gp_core::safety::{JointStates, OVERLOAD_ADVICE};
use mas_gp_core::support::Result;
use mas_gp_core::wire::{
    AgentState, GuardCause, GuardMode, GuardState, LearningStatus, Mode, Stamp, warning,
};
use r2r::diagnostic_msgs::msg::{DiagnosticStatus, KeyValue};

use super::standard::{DiagnosticArray, header};
use super::{Node, Publisher, Qos};
use crate::design::Experiment;
use crate::lab::record::{
    BoundValidity, CutFinder, Cuts, Frame, Gauge, PlaceError, Undeclared, UndeclaredDelay,
    bound_advice,
};

const TOPIC: &str = "/diagnostics";
const INTERVAL: Duration = Duration::from_secs(1);
/// An older word of the leader gives no reference to measure against, in s.
const MAX_LEADER_AGE: f64 = 1.0;
const SURPRISE: &str = "its labels do not fit its learned model, which voids the position bound: \
    the arm has changed, or is pushed";
const SET_ASIDE: &str = "its learned model did worse than none, and is set aside";
const OK: u8 = 0;
const WARN: u8 = 1;
const ERROR: u8 = 2;

/// The joint states and the guard's state, which only a real arm has.
#[derive(Clone, Copy)]
pub struct ArmHealth<'a> {
    pub joints: &'a JointStates,
    pub guard: Option<&'a GuardState>,
}

pub struct Diagnostics {
    publisher: Publisher<DiagnosticArray>,
    namespace: String,
    index: usize,
    gauge: Gauge,
    /// What the gauge last measured.
    frame: Frame,
    /// As far as this agent's own states tell.
    validity: Option<BoundValidity>,
    delay: Option<UndeclaredDelay>,
    cut_finder: CutFinder,
    published: Instant,
    /// The first and the last tick since `published`, with their stamps.
    span: Option<[(u64, Stamp); 2]>,
    /// The warning flags that any of those ticks raised.
    warnings: u32,
    /// What cut the commands, if a state that was sent since then says that something did.
    cuts: Option<Cuts>,
    saturated_ticks: u64,
    missed_before: u64,
}

impl Diagnostics {
    pub fn new(
        node: &mut Node,
        namespace: &str,
        experiment: &Experiment,
        undeclared: &Undeclared,
        index: usize,
    ) -> Result<Self> {
        let true_arm = undeclared.true_arms.get(index..=index).unwrap_or_default();
        Ok(Self {
            publisher: node.publisher(TOPIC, Qos::Reliable)?,
            namespace: namespace.to_owned(),
            index,
            gauge: Gauge::of(&experiment.models[index..=index]).with_true_arms(true_arm),
            frame: Frame::default(),
            validity: BoundValidity::of(experiment, undeclared),
            delay: undeclared.delay,
            cut_finder: CutFinder::new(experiment.settings(), index, &experiment.models[index]),
            published: Instant::now(),
            span: None,
            warnings: 0,
            cuts: None,
            saturated_ticks: 0,
            missed_before: 0,
        })
    }

    /// Call it after every tick, and also while no tick comes.
    pub fn count(&mut self, agent: &Controller) {
        let (tick, stamp, warnings) = agent.last_tick();
        // No rate can be taken from before the first tick, or across a jump of the clock.
        self.span.take_if(|[_, last]| last.0 == 0 || last.1 > stamp);
        let span = self.span.get_or_insert([(tick, stamp); 2]);
        if std::mem::replace(&mut span[1], (tick, stamp)).0 != tick {
            self.warnings |= warnings;
            self.saturated_ticks += u64::from(warnings & warning::SATURATED != 0);
        }
    }

    /// Call it with every state that is sent.
    pub fn watch_bound(&mut self, state: &AgentState) {
        let (error, cuts) = (self.error_of(state).position, self.cut_finder.observe(state));
        if state.warnings & warning::SATURATED != 0 {
            self.cuts.get_or_insert_default().merge(&cuts);
        }
        if let Some(validity) = &mut self.validity {
            validity.observe(state.time, self.index, state, error, &cuts);
        }
    }

    fn error_of(&mut self, state: &AgentState) -> PlaceError {
        if state.stamp.since(state.leader_stamp) >= MAX_LEADER_AGE {
            return PlaceError::UNKNOWN;
        }
        self.frame.see_place_of(state);
        self.gauge.measure(&self.frame, 0)
    }

    pub fn is_due(&self) -> bool {
        self.published.elapsed() >= INTERVAL
    }

    /// `missed` counts all skipped ticks.
    pub fn publish(
        &mut self,
        agent: &Controller,
        state: &AgentState,
        learned: Option<&LearningStatus>,
        missed: u64,
        arm: Option<ArmHealth>,
    ) -> Result<()> {
        let now = (state.tick, state.stamp);
        let span = self.span.unwrap_or([now; 2]);
        let (ticks, time) = (state.tick - span[0].0, state.stamp.since(span[0].1));
        let rate = if time > 0.0 { ticks as f64 / time } else { 0.0 };
        let is_late = missed - self.missed_before > ticks / 100;
        let problems = self.problems(state, is_late, arm);
        let texts: Vec<_> = problems.iter().map(|(_, text)| text.as_str()).collect();
        let status = DiagnosticStatus {
            level: problems.iter().map(|(level, _)| *level).max().unwrap_or(OK),
            name: format!("mas_gp: agent {}", state.agent),
            message: if texts.is_empty() { lower_case(state.mode) } else { texts.join("; ") },
            hardware_id: self.namespace.clone(),
            values: self.values(agent, state, learned, rate, missed, arm),
        };
        (self.published, self.span) = (Instant::now(), Some([now; 2]));
        (self.warnings, self.cuts, self.missed_before) = (0, None, missed);
        self.publisher
            .send(&DiagnosticArray { header: header(state.stamp, ""), status: vec![status] })
    }

    fn problems(
        &self,
        state: &AgentState,
        is_late: bool,
        arm: Option<ArmHealth>,
    ) -> Vec<(u8, String)> {
        let mut problems = Vec::new();
        match state.mode {
            Mode::Stopped => problems.push((
                ERROR,
                format!("stopped: {}", state.stop_cause.explained_by(state.warnings)),
            )),
            Mode::Holding => {
                let text = "holding: cut off from the leader, or no safe way to its reference";
                problems.push((WARN, text.into()));
            }
            _ => {}
        }
        if let Some(ArmHealth { joints, guard }) = arm {
            if joints.latest().is_none() || joints.is_stale() {
                problems.push((ERROR, format!("no joint states: {}", joints.missing_cause())));
            }
            problems.extend(guard.and_then(|guard| match guard.mode {
                _ if guard.cause == GuardCause::Fault => Some((ERROR, guard.to_string())),
                GuardMode::HandedOver => Some((ERROR, "the arm was handed over".into())),
                GuardMode::NoController => Some((ERROR, guard.to_string())),
                _ => Some((WARN, guard.caveat()?)),
            }));
        }
        if is_late {
            problems.push((WARN, format!("it misses deadlines: {OVERLOAD_ADVICE}")));
        }
        if let Some(cuts) = &self.cuts {
            problems.push((WARN, format!("its torque saturates, cut by {cuts}")));
        }
        let flags = [
            (warning::LEARNING_PAUSED, "learning is paused: its labels make no sense".into()),
            (warning::BOUND_VIOLATED, bound_advice(state.label_violations, self.delay)),
            (warning::SENSOR_NOISE, "sensor noise spoils its labels: see control.velocity".into()),
            (warning::SURPRISED, SURPRISE.into()),
            (warning::MODEL_SET_ASIDE, SET_ASIDE.into()),
            (warning::OUTSIDE_DOMAIN, "its state is outside learning.domain".into()),
            (warning::NEIGHBOUR_SILENT, "a neighbour or the leader is silent".into()),
            (warning::CLOCKS_DISAGREE, "the machines' clocks disagree: synchronise them".into()),
        ];
        let raised = flags.into_iter().filter(|(flag, _)| self.warnings & flag != 0);
        problems.extend(raised.map(|(_, text)| (WARN, text)));
        problems
    }

    fn values(
        &mut self,
        agent: &Controller,
        state: &AgentState,
        learned: Option<&LearningStatus>,
        rate: f64,
        missed: u64,
        arm: Option<ArmHealth>,
    ) -> Vec<KeyValue> {
        let mut values = Vec::new();
        let mut add = |key: &str, value: String| values.push(KeyValue { key: key.into(), value });
        add("mode", lower_case(state.mode));
        let error = self.error_of(state);
        let figure =
            |error: f64| if error.is_nan() { "none".into() } else { format!("{error:.6}") };
        let is_arm = matches!(self.gauge, Gauge::Arms(_));
        let unit = if is_arm { " (m)" } else { "" };
        add(&format!("position error{unit}"), figure(error.position));
        if is_arm {
            add("joint error (rad)", figure(error.joint));
        }
        let bound = self.validity.as_ref().map_or(f64::NAN, |it| it.bound.distance);
        add(&format!("position bound{unit}"), figure(bound));
        if let Some(validity) = &self.validity {
            add("position bound holds", validity.status());
            add("position bound risk (per hour)", validity.bound.risk.to_string());
        }
        add("rate (Hz)", format!("{rate:.1}"));
        add("missed deadlines", missed.to_string());
        for (neighbour, age) in agent.neighbour_ages() {
            let age = age.map_or("never heard".into(), |age| format!("{:.1}", age * 1e3));
            add(&format!("age of agent {} (ms)", neighbour + 1), age);
        }
        add("samples", state.samples.to_string());
        add("samples kept", state.kept.to_string());
        add("eta", format!("{:.4}", state.eta));
        add("labels outside eta (%)", format!("{:.0}", 100.0 * state.label_violations));
        add("saturated ticks", self.saturated_ticks.to_string());
        add("command delay (ms)", format!("{:.2}", state.command_delay * 1e3));
        add("malformed messages", state.malformed.to_string());
        add("clocks agree", (self.warnings & warning::CLOCKS_DISAGREE == 0).to_string());
        if let Some(ArmHealth { joints, guard }) = arm {
            add("driver's clock behind (s)", format!("{:.3}", joints.clock_offset()));
            add("guard", guard.map_or("none".into(), |guard| lower_case(guard.mode)));
        }
        if let Some(learned) = learned {
            add("payload (kg)", format!("{:.3}", learned.payload_mass));
            add("payload deviation (kg)", format!("{:.3}", learned.payload_deviation));
        }
        values
    }
}

/// "handed over" for `HandedOver`.
fn lower_case(name: impl std::fmt::Debug) -> String {
    let spaced = |letter: char| letter.is_uppercase().then_some(' ').into_iter().chain([letter]);
    format!("{name:?}").chars().flat_map(spaced).collect::<String>().trim().to_lowercase()
}
