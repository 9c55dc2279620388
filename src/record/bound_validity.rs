//! When the position bound holds in a run: once its assumptions have held for its settling time.

use super::Cuts;
use crate::control::PositionBound;
use crate::scenario::Settings;
use crate::wire::{AgentState, Mode, warning};

/// What keeps the bound from holding. Each continues the sentence "agent N ...".
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
enum Breach {
    #[error("is not in formation")]
    NotTracking,
    #[error("was stopped, or held still")]
    Halted,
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
    #[error(
        "exceeded it, so the arm differs from what the kernel and plant.sensor_noise assume, or \
         another agent was upset"
    )]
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
    longest_delay: f64,
    agents: Vec<LearningPace>,
    /// The time of the newest state, and from when the bound holds unless something upsets it.
    now: f64,
    holds_from: Option<f64>,
    /// Each earlier time from which it was to hold, and what ended that.
    ended: Vec<(f64, Upset)>,
    last_upset: Option<Upset>,
    /// When any agent last stored a sample.
    last_sample: f64,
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

    pub fn new(settings: &Settings, bound: &PositionBound) -> Self {
        Self {
            bound: bound.clone(),
            longest_delay: settings.plant.command_delay
                + settings.period().max(Self::DELAY_TOLERANCE),
            agents: vec![LearningPace::default(); bound.eta_limits.len()],
            now: 0.0,
            holds_from: None,
            ended: Vec::new(),
            last_upset: None,
            last_sample: f64::NEG_INFINITY,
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
        let breaches = [
            (matches!(state.mode, Mode::Stopped | Mode::Holding), Breach::Halted),
            (state.mode != Mode::Tracking || !state.commanding, Breach::NotTracking),
            (has(warning::OUTSIDE_DOMAIN), Breach::Domain),
            (has(warning::SURPRISED), Breach::Surprise),
            (has(warning::SATURATED), Breach::Saturation(cuts.clone())),
            (has(labels), Breach::Labels),
            (has(warning::NEIGHBOUR_SILENT | warning::CLOCKS_DISAGREE), Breach::Network),
            (state.command_delay > self.longest_delay, Breach::Delay),
            (is_learning, Breach::Learning),
        ];
        breaches.into_iter().find(|(is_so, _)| *is_so).map(|(_, breach)| breach)
    }

    /// The times from which and until which it has held, in s. What ended a very short span may have
    /// been there from its start, so that is none.
    pub fn spans(&self) -> Vec<[f64; 2]> {
        let ended = self.ended.iter().map(|(from, upset)| [*from, upset.time]);
        let ended = ended.filter(|[from, to]| to - from >= Self::DETECTION);
        ended.chain(self.holds_since().map(|from| [from, self.now])).collect()
    }

    /// From when it has held to the end of the run, or until the arms left the formation.
    pub fn final_span_start(&self) -> Option<f64> {
        let [from, _] = *self.spans().last()?;
        let mut later = self.ended.iter().filter(|(_, upset)| upset.time > from);
        later.all(|(_, upset)| upset.breach == Breach::NotTracking).then_some(from)
    }

    fn holds_since(&self) -> Option<f64> {
        self.holds_from.filter(|&from| from < self.now)
    }

    /// Whether it holds now, in words.
    pub fn status(&self) -> String {
        match (self.holds_since(), &self.last_upset) {
            (Some(from), _) => format!("yes, since {from:.1} s"),
            (None, Some(Upset { agent, breach, time })) => {
                format!("no: at {time:.1} s, agent {} {breach}", agent + 1)
            }
            (None, None) => "not yet: the start has to die out".into(),
        }
    }

    /// A sentence for each time that it was voided, or one on why it never held. An arm that leaves
    /// the formation for good, as at the end of a run, voids nothing.
    pub fn voided(&self) -> Vec<String> {
        let spans = self.spans();
        if spans.is_empty() {
            let settling = self.bound.settling_time;
            let cause =
                self.last_upset.as_ref().map_or(String::new(), |Upset { agent, breach, time }| {
                    format!(", and at {time:.2} s agent {} {breach}", agent + 1)
                });
            return vec![format!(
                "it never held: it needs {settling:.1} s without an upset{cause}"
            )];
        }
        let (mut sentences, mut void_until) = (Vec::new(), f64::NEG_INFINITY);
        for (_, Upset { agent, breach, time }) in &self.ended {
            let again = spans.iter().map(|[from, _]| *from).find(|from| from > time);
            if *time < void_until || again.is_none() && *breach == Breach::NotTracking {
                continue;
            }
            void_until = again.unwrap_or(f64::INFINITY);
            let until = again.map_or("on".to_owned(), |again| format!("to {again:.2} s"));
            let number = agent + 1;
            sentences
                .push(format!("void from {time:.2} s {until}, because agent {number} {breach}"));
        }
        sentences
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::Terms;
    use crate::scenario::Scenario;

    /// Ten seconds of an agent whose bound of 1 settles in 2 s. `change` gives its error.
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
        for time in (0..=640).map(|tick| f64::from(tick) / 64.0) {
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
        assert_eq!((calm.spans(), calm.voided()), (vec![[2.0, 10.0]], vec![]));
        assert_eq!(calm.status(), "yes, since 2.0 s");
    }

    #[test]
    fn a_surprise_voids_it_from_the_error_that_came_first() {
        let upset = validity(|time, state| {
            state.warnings = u32::from((4.25..=5.0).contains(&time)) * warning::SURPRISED;
            if (4.0..5.0).contains(&time) { 3.0 } else { 0.1 }
        });
        assert_eq!(upset.spans(), [[2.0, 4.0], [7.0, 10.0]]);
        assert_eq!(upset.final_span_start(), Some(7.0));
        let [said] = &upset.voided()[..] else { panic!("{:?}", upset.voided()) };
        assert!(said.starts_with("void from 4.00 s to 7.00 s, because agent 1 was surprised"));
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
        assert_eq!(late.spans(), [[6.0, 10.0]]);
        let [said] = &late.voided()[..] else { panic!("{:?}", late.voided()) };
        assert!(said.starts_with("void from 2.00 s to 6.00 s, because agent 1 exceeded it"));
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
        let [[from, 10.0]] = learned.spans()[..] else { panic!("{:?}", learned.spans()) };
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
