//! When the position bound holds in a run: once its assumptions have held for its settling time.

use mas_gp_core::support::digits;
use mas_gp_core::wire::{AgentState, Mode, warning};

use super::{Cuts, Undeclared, UndeclaredDelay};
use crate::design::Experiment;
use crate::design::position_bound::PositionBound;
use crate::design::scenario::Settings;

/// What keeps the bound from holding. Each continues the sentence "agent N ...".
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
enum Breach {
    #[error("is not in formation")]
    NotTracking,
    #[error("was stopped, or held still")]
    Halted,
    #[error("was not told its true command delay")]
    UndeclaredDelay,
    /// In m.
    #[error(
        "had its tool up to {} mm from where its URDF puts it, as its true_urdf has other lengths",
        digits(1e3 * .0, 3)
    )]
    OtherLinks(f64),
    #[error("was outside learning.domain")]
    Domain,
    #[error("was surprised: its arm changed, or was pushed")]
    Surprise,
    #[error("had its command cut by {0}")]
    Saturation(Cuts),
    #[error("had labels that contradict its model, or that could not be used")]
    Labels,
    #[error("lost a neighbour or the leader, or their clocks disagreed")]
    Network,
    #[error("has a longer command delay than plant.command_delay says")]
    Delay,
    #[error("was still learning: its predictions were uncertain, or it stored samples too fast")]
    Learning,
    #[error("exceeded it")]
    Exceeded,
}

/// An agent's index, and what it did at this time, in s.
#[derive(Debug, Clone)]
struct Upset {
    agent: usize,
    breach: Breach,
    time: f64,
}

/// Give it each state of the agents that it should cover, in time order.
#[derive(Debug, Clone)]
pub struct BoundValidity {
    pub bound: PositionBound,
    /// In s: the declared command delay, and by how much the true one may differ.
    declared_delay: f64,
    delay_tolerance: f64,
    undeclared_delay: Option<UndeclaredDelay>,
    /// By agent, in m.
    misplacements: Vec<f64>,
    agents: Vec<LearningPace>,
    /// The time of the newest state, and from when the bound holds unless something upsets it.
    now: f64,
    holds_from: Option<f64>,
    /// Each earlier time from which it was to hold, and what ended that.
    ended: Vec<(f64, Upset)>,
    last_upset: Option<Upset>,
    /// When any agent last stored a sample.
    last_sample: f64,
    /// When any agent was last in formation.
    last_tracking: f64,
}

#[derive(Debug, Clone, Default)]
struct LearningPace {
    /// A running mean of η, and its time.
    eta: Option<(f64, f64)>,
    /// When the current second began, and the samples then.
    second: Option<(f64, u64)>,
    samples: u64,
}

impl BoundValidity {
    /// An upset shows in the labels up to this many s after it shows in the error.
    const DETECTION: f64 = 0.5;
    /// The time constant of η's mean, in s. The loop is far slower, so it feels no more than that.
    const SMOOTHING: f64 = 0.05;
    /// In s. A measured delay may be this much above the scenario's, or a tick.
    const DELAY_TOLERANCE: f64 = 0.002;
    /// In m. The bound is of the URDF's tool, so the true one must be at least this near to it.
    const MISPLACEMENT_TOLERANCE: f64 = 1e-4;
    /// A span counts once it has lasted this many s. A shorter one may be a lull in the learning.
    const EVIDENCE: f64 = 3.0;

    /// `None` if the experiment has no bound.
    pub fn of(experiment: &Experiment, undeclared: &Undeclared) -> Option<Self> {
        let (bound, models) =
            (experiment.position_bound().ok()?, experiment.models.iter().enumerate());
        Some(Self {
            undeclared_delay: undeclared.delay,
            misplacements: models.map(|(index, it)| undeclared.misplacement(index, it)).collect(),
            ..Self::new(experiment.settings(), bound)
        })
    }

    fn new(settings: &Settings, bound: &PositionBound) -> Self {
        Self {
            bound: bound.clone(),
            declared_delay: settings.plant.command_delay,
            delay_tolerance: settings.period().max(Self::DELAY_TOLERANCE),
            undeclared_delay: None,
            misplacements: vec![0.0; bound.eta_limits.len()],
            agents: vec![LearningPace::default(); bound.eta_limits.len()],
            now: 0.0,
            holds_from: None,
            ended: Vec::new(),
            last_upset: None,
            last_sample: f64::NEG_INFINITY,
            last_tracking: f64::NEG_INFINITY,
        }
    }

    /// `error` is the agent's distance from its place, or NaN.
    pub fn observe(
        &mut self,
        time: f64,
        agent: usize,
        state: &AgentState,
        error: f64,
        cuts: &Cuts,
    ) {
        if agent >= self.agents.len() {
            return;
        }
        self.now = time;
        if state.mode == Mode::Tracking {
            self.last_tracking = time;
        }
        let settled = time + self.bound.settling_time;
        let holds_from = *self.holds_from.get_or_insert(settled);
        let is_exceeded = time >= holds_from && error > self.bound.distance;
        let breach =
            self.breach(time, agent, state, cuts).or(is_exceeded.then_some(Breach::Exceeded));
        let Some(upset) = breach.map(|breach| Upset { agent, breach, time }) else { return };

        if time >= holds_from {
            self.ended.push((holds_from, upset.clone()));
        } else if let Some((_, first)) = self.ended.last_mut()
            && time - first.time < Self::DETECTION
            && (first.breach == Breach::Exceeded
                || first.breach == Breach::Learning && upset.breach == Breach::Surprise)
        {
            *first = Upset { time: first.time, ..upset.clone() };
        }
        (self.holds_from, self.last_upset) = (Some(settled), Some(upset));
    }

    fn breach(
        &mut self,
        time: f64,
        agent: usize,
        state: &AgentState,
        cuts: &Cuts,
    ) -> Option<Breach> {
        let pace = &mut self.agents[agent];
        let (eta, then) = pace.eta.filter(|it| it.0.is_finite()).unwrap_or((state.eta, time));
        let share = ((time - then) / Self::SMOOTHING).clamp(0.0, 1.0);
        let eta = pace.eta.insert((eta + share * (state.eta - eta), time)).0;
        pace.second.take_if(|(began, _)| !(0.0..1.0).contains(&(time - *began)));
        let (_, before) = *pace.second.get_or_insert((time, state.samples));
        if std::mem::replace(&mut pace.samples, state.samples) != state.samples {
            self.last_sample = time;
        }
        let is_updating = time - self.last_sample < self.bound.settling_time;
        let factor = if is_updating { 1.0 } else { self.bound.eta_factor_without_samples };
        let is_learning = eta > factor * self.bound.eta_limits[agent]
            || state.samples.saturating_sub(before) as f64 > self.bound.sample_rate + 1.0;

        let has = |flags: u32| state.warnings & flags != 0;
        let labels = warning::BOUND_VIOLATED
            | warning::LEARNING_PAUSED
            | warning::SENSOR_NOISE
            | warning::MODEL_SET_ASIDE;
        // The slack keeps rounding from deciding on a delay of just one tick.
        let is_late =
            self.undeclared_delay.is_some_and(|it| it.size() > self.delay_tolerance + 1e-9);
        let misplacement = self.misplacements[agent];
        let breaches = [
            (matches!(state.mode, Mode::Stopped | Mode::Holding), Breach::Halted),
            (state.mode != Mode::Tracking || !state.commanding, Breach::NotTracking),
            (is_late, Breach::UndeclaredDelay),
            (misplacement > Self::MISPLACEMENT_TOLERANCE, Breach::OtherLinks(misplacement)),
            (has(warning::OUTSIDE_DOMAIN), Breach::Domain),
            (has(warning::SURPRISED), Breach::Surprise),
            (has(warning::SATURATED), Breach::Saturation(cuts.clone())),
            (has(labels), Breach::Labels),
            (has(warning::NEIGHBOUR_SILENT | warning::CLOCKS_DISAGREE), Breach::Network),
            (state.command_delay > self.declared_delay + self.delay_tolerance, Breach::Delay),
            (is_learning, Breach::Learning),
        ];
        breaches.into_iter().find(|(is_so, _)| *is_so).map(|(_, breach)| breach)
    }

    /// The times from which and until which it has held, in s.
    pub fn spans(&self) -> Vec<[f64; 2]> {
        let ended = self.ended.iter().map(|(from, upset)| [*from, upset.time]);
        let ended = ended.filter(|[from, to]| to - from >= Self::EVIDENCE);
        ended.chain(self.holds_since().map(|from| [from, self.now])).collect()
    }

    /// From when it has held to the end of the run, or until the arms left the formation.
    pub fn final_span_start(&self) -> Option<f64> {
        let [from, _] = *self.spans().last()?;
        let mut later = self.ended.iter().filter(|(_, upset)| upset.time > from);
        later.all(|(_, upset)| self.is_end_of_run(upset)).then_some(from)
    }

    fn holds_since(&self) -> Option<f64> {
        self.holds_from.filter(|&from| self.now - from >= Self::EVIDENCE)
    }

    /// Whether all arms left the formation then, and for good.
    fn is_end_of_run(&self, upset: &Upset) -> bool {
        upset.breach == Breach::NotTracking && self.last_tracking - upset.time < Self::DETECTION
    }

    /// Whether it holds now, in words.
    pub fn status(&self) -> String {
        match (self.holds_since(), &self.last_upset) {
            (Some(from), _) => format!("yes, since {from:.1} s"),
            (None, Some(upset)) => format!("no: at {:.1} s, {}", upset.time, self.explain(upset)),
            (None, None) => format!("not yet: it needs {:.1} s without an upset", self.calm_time()),
        }
    }

    /// The s from an upset until it counts again.
    fn calm_time(&self) -> f64 {
        self.bound.settling_time + Self::EVIDENCE
    }

    /// A sentence for each time that it was voided, or one on why it never held. The end of a run
    /// voids nothing.
    pub fn voided(&self) -> Vec<String> {
        let spans = self.spans();
        if spans.is_empty() {
            let cause = self.last_upset.as_ref().map_or(String::new(), |upset| {
                format!(", and at {:.2} s {}", upset.time, self.explain(upset))
            });
            let needed = self.calm_time();
            return vec![format!("it never held: it needs {needed:.1} s without an upset{cause}")];
        }
        let (mut sentences, mut void_until) = (Vec::new(), f64::NEG_INFINITY);
        for (_, upset) in &self.ended {
            let (time, cause) = (upset.time, self.explain(upset));
            if time < void_until || self.is_end_of_run(upset) {
                continue;
            }
            let again = spans.iter().map(|[from, _]| *from).find(|&from| from > time);
            void_until = again.unwrap_or(f64::INFINITY);
            let until = again.map_or("on".to_owned(), |again| format!("to {again:.2} s"));
            sentences.push(format!("void from {time:.2} s {until}, because {cause}"));
        }
        sentences
    }

    /// A delay that is known to be wrong comes before any guess at the cause.
    fn explain(&self, Upset { agent, breach, .. }: &Upset) -> String {
        let what = format!("agent {} {breach}", agent + 1);
        match (breach, self.undeclared_delay) {
            (Breach::NotTracking | Breach::Network | Breach::OtherLinks(_), _) => what,
            (_, Some(delay)) => format!("{what} ({delay})"),
            (Breach::Exceeded, None) => format!(
                "{what}, so the arm differs from what the kernel and plant.sensor_noise assume, or \
                 another agent was upset"
            ),
            (_, None) => what,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::position_bound::Terms;
    use crate::design::scenario::Scenario;

    /// Twelve seconds of an agent whose bound of 1 settles in 2 s. `change` gives its error.
    fn validity(change: impl Fn(f64, &mut AgentState) -> f64) -> BoundValidity {
        let bound = PositionBound {
            distance: 1.0,
            terms: Terms::default(),
            risk: 0.01,
            settling_time: 2.0,
            eta_limits: vec![1.0],
            sample_rate: 20.0,
            eta_factor_without_samples: 1.5,
        };
        let scenario = Scenario::load("toy", &[]).unwrap();
        let mut validity = BoundValidity::new(scenario.settings(), &bound);
        for time in (0..=768).map(|tick| f64::from(tick) / 64.0) {
            let mut state =
                AgentState { mode: Mode::Tracking, commanding: true, ..AgentState::default() };
            let error = change(time, &mut state);
            validity.observe(time, 0, &state, error, &Cuts::default());
        }
        validity
    }

    #[test]
    fn it_holds_from_the_settling_time_whatever_the_error_was_before() {
        let calm = validity(|time, _| if time < 2.0 { 9.0 } else { 0.9 });
        assert_eq!((calm.spans(), calm.voided()), (vec![[2.0, 12.0]], vec![]));
        assert_eq!(calm.status(), "yes, since 2.0 s");
    }

    #[test]
    fn a_surprise_voids_it_from_the_error_that_came_first() {
        let upset = validity(|time, state| {
            state.warnings = u32::from((5.25..=6.0).contains(&time)) * warning::SURPRISED;
            if (5.0..6.0).contains(&time) { 3.0 } else { 0.1 }
        });
        assert_eq!(upset.spans(), [[2.0, 5.0], [8.0, 12.0]]);
        assert_eq!(upset.final_span_start(), Some(8.0));
        let [said] = &upset.voided()[..] else { panic!("{:?}", upset.voided()) };
        assert!(said.starts_with("void from 5.00 s to 8.00 s, because agent 1 was surprised"));
    }

    #[test]
    fn an_excess_without_a_cause_is_called_that() {
        let exceeded = validity(|time, _| if time > 9.0 { 1.1 } else { 0.0 });
        assert_eq!(exceeded.final_span_start(), None);
        let voided = exceeded.voided();
        assert!(voided[0].contains("s on, because agent 1 exceeded it"), "{voided:?}");
    }

    #[test]
    fn a_bound_that_is_exceeded_whenever_it_is_due_never_held() {
        let never = validity(|_, _| 1.1);
        assert_eq!((never.spans(), never.final_span_start()), (vec![], None));
        assert!(never.voided()[0].starts_with("it never held"), "{:?}", never.voided());

        let late = validity(|time, _| if time < 5.0 { 1.1 } else { 0.0 });
        assert_eq!(late.spans(), [[6.0, 12.0]]);
        let [said] = &late.voided()[..] else { panic!("{:?}", late.voided()) };
        assert!(said.starts_with("void from 2.00 s to 6.00 s, because agent 1 exceeded it"));
    }

    #[test]
    fn a_span_counts_only_once_it_has_lasted() {
        let learning_until = |end: f64| {
            validity(move |time, state| {
                state.warnings = u32::from(time <= end) * warning::SURPRISED;
                0.0
            })
        };
        assert_eq!(learning_until(7.0).status(), "yes, since 9.0 s");
        for end in [7.1, 9.9] {
            let brief = learning_until(end);
            assert_eq!((brief.spans(), brief.final_span_start()), (vec![], None));
            assert!(brief.status().starts_with("no: "), "{}", brief.status());
            assert!(brief.voided()[0].starts_with("it never held: it needs 5.0 s"));
        }
    }

    #[test]
    fn an_arm_that_comes_back_has_not_ended_the_run() {
        let back = validity(|time, state| {
            state.mode = if (8.0..11.0).contains(&time) { Mode::Disarmed } else { Mode::Tracking };
            0.0
        });
        assert_eq!((back.spans(), back.final_span_start()), (vec![[2.0, 8.0]], None));
        assert!(back.voided()[0].starts_with("void from 8.00 s on"), "{:?}", back.voided());
    }

    #[test]
    fn a_stop_voids_it() {
        let stopped = validity(|time, state| {
            state.mode = if time < 9.0 { Mode::Tracking } else { Mode::Stopped };
            0.0
        });
        assert_eq!((stopped.spans(), stopped.final_span_start()), (vec![[2.0, 9.0]], None));
        assert!(
            stopped.voided()[0].starts_with("void from 9.00 s on, because agent 1 was stopped")
        );
    }

    #[test]
    fn each_broken_assumption_keeps_it_from_holding() {
        type Change = fn(f64, &mut AgentState);
        let cases: [(Change, &str); 7] = [
            (|_, state| state.eta = 1.6, "still learning"),
            (|time, state| state.samples = (30.0 * time) as u64, "still learning"),
            (|_, state| state.command_delay = 0.01, "longer command delay"),
            (|_, state| state.warnings = warning::SATURATED, "cut by safety.max_torque"),
            (|_, state| state.warnings = warning::OUTSIDE_DOMAIN, "outside learning.domain"),
            (|_, state| state.mode = Mode::Holding, "held still"),
            (|_, state| state.commanding = false, "not in formation"),
        ];
        for (change, cause) in cases {
            let broken = validity(|time, state| {
                change(time, state);
                0.0
            });
            assert!(broken.spans().is_empty() && broken.voided()[0].contains(cause), "{cause}");
            assert!(broken.status().contains(cause));
        }
    }

    #[test]
    fn eta_may_be_higher_once_the_last_update_has_died_out() {
        let learned = validity(|time, state| {
            (state.eta, state.samples) = (1.4, time.min(3.0) as u64);
            0.0
        });
        let [[from, 12.0]] = learned.spans()[..] else { panic!("{:?}", learned.spans()) };
        assert!((from - 7.0).abs() < 0.02, "{from}");
    }

    #[test]
    fn the_end_of_a_real_run_ends_it_and_voids_nothing() {
        let ended = validity(|time, state| {
            state.mode = if time < 9.0 { Mode::Tracking } else { Mode::Disarmed };
            0.0
        });
        assert_eq!((ended.spans(), ended.voided()), (vec![[2.0, 9.0]], vec![]));
        assert_eq!(ended.final_span_start(), Some(2.0));
    }
}
