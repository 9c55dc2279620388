//! Collects what went wrong in a run, and words it as the summary's warnings.

use std::collections::{BTreeMap, BTreeSet};

use mas_gp_core::wire::{AgentState, Mode, StopCause, warning};

use super::frame::is_exempt_from_tracking;
use super::{Cuts, Frame, UndeclaredDelay};
use crate::design::graph::name_agents;

/// The warning, with remedies, for when `share` (0 to 1) of an agent's recent labels lie outside
/// its error bound. The summary and the diagnostics both use it.
pub fn bound_advice(share: f64, delay: Option<UndeclaredDelay>) -> String {
    let advice = match delay {
        Some(delay) => &format!("Rule out the delay first: {delay}"),
        None => {
            "Fit the prior to this run with `mas_gp fit`; raise learning.noise_std or \
             learning.window if the labels are noisy; check plant.command_delay; and if the plant \
             changes while it runs, let control.observer cover the difference"
        }
    };
    format!(
        "the certificate does not hold: up to {:.0}% of recent labels fell outside the error bound \
         η. {advice}",
        100.0 * share
    )
}

/// Warnings are listed in the order of these variants.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum IncidentKind {
    /// With the wire code of its [`StopCause`], and the bit `SENSOR_NOISE`.
    Stopped(u8, u32),
    Missing,
    CutOff,
    /// One bit of [`AgentState::warnings`].
    Flag(u32),
    MalformedMessages,
}

/// The agents that had one kind of incident, and its first and last time, in s.
#[derive(Debug, Clone)]
struct Incident {
    agents: BTreeSet<usize>,
    first: f64,
    last: f64,
}

/// Collects the agents' stops, missing states and warning flags.
#[derive(Debug, Clone, Default)]
pub struct Incidents {
    by_kind: BTreeMap<IncidentKind, Incident>,
    heard: Vec<bool>,
    /// By agent: whether it ever reached a mode in which its tracking error counts.
    joined: Vec<bool>,
    malformed: Vec<u64>,
    worst_label_violations: f64,
    cuts: Cuts,
    /// Whether the agents have the physical kernel, to which most keys of `learning` do not apply.
    is_physical: bool,
    pub delay: Option<UndeclaredDelay>,
}

impl Incidents {
    pub fn new(agents: usize) -> Self {
        Self {
            heard: vec![false; agents],
            joined: vec![false; agents],
            malformed: vec![0; agents],
            ..Self::default()
        }
    }

    /// `cuts` is by agent.
    pub fn add(&mut self, frame: &Frame, cuts: &[Cuts]) {
        self.is_physical |= !frame.learning.is_empty();
        for (index, agent) in frame.agents.iter().enumerate().take(self.heard.len()) {
            if agent.agent != 0 {
                self.heard[index] = true;
                self.add_agent(index, agent, &cuts[index], frame.time());
            } else if self.heard[index] {
                self.record(IncidentKind::Missing, index, frame.time());
            }
        }
    }

    fn add_agent(&mut self, index: usize, agent: &AgentState, cuts: &Cuts, time: f64) {
        self.joined[index] |= !is_exempt_from_tracking(agent.mode);
        match agent.mode {
            Mode::Stopped => {
                let noise = agent.warnings & warning::SENSOR_NOISE;
                self.record(IncidentKind::Stopped(agent.stop_cause.into(), noise), index, time)
            }
            Mode::Holding => self.record(IncidentKind::CutOff, index, time),
            _ => {}
        }
        let mut flags = agent.warnings;
        // Braking after Ctrl-C may hit the rate limit, but the certificate no longer applies then.
        if agent.mode == Mode::Disarmed {
            flags &= !warning::SATURATED;
        } else {
            self.cuts.merge(cuts);
        }
        while flags != 0 {
            let flag = 1 << flags.trailing_zeros();
            self.record(IncidentKind::Flag(flag), index, time);
            flags ^= flag;
        }
        if agent.warnings & warning::BOUND_VIOLATED != 0 {
            self.worst_label_violations = self.worst_label_violations.max(agent.label_violations);
        }
        if agent.malformed > std::mem::replace(&mut self.malformed[index], agent.malformed) {
            self.record(IncidentKind::MalformedMessages, index, time);
        }
    }

    fn record(&mut self, kind: IncidentKind, index: usize, time: f64) {
        let first = || Incident { agents: BTreeSet::new(), first: time, last: time };
        let incident = self.by_kind.entry(kind).or_insert_with(first);
        let new_agent = incident.agents.insert(index);
        // An agent stays stopped, so record only the time at which it stopped.
        if new_agent || !matches!(kind, IncidentKind::Stopped(..)) {
            incident.last = time;
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (&kind, incident) in &self.by_kind {
            let Some(what) = self.describe(kind) else { continue };
            let who = name_agents(&Vec::from_iter(incident.agents.iter().copied()));
            let when = if incident.last - incident.first < 0.005 {
                format!("at {:.2} s", incident.first)
            } else {
                format!("between {:.2} s and {:.2} s", incident.first, incident.last)
            };
            warnings.push(format!("{who}, {when}: {what}"));
        }
        let unheard = self.agents_where(|index| !self.heard[index]);
        let unjoined = self.agents_where(|index| self.heard[index] && !self.joined[index]);
        let absences =
            [(unheard, "no state was recorded"), (unjoined, "never joined the formation")];
        for (who, what) in absences.iter().filter(|(who, _)| !who.is_empty()) {
            warnings.push(format!("{}: {what}, and the errors leave that out", name_agents(who)));
        }
        warnings
    }

    fn agents_where(&self, holds: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.heard.len()).filter(|&index| holds(index)).collect()
    }

    /// `None` for a surprise, which is no fault, and for a flag of a later release.
    fn describe(&self, kind: IncidentKind) -> Option<String> {
        let text = match kind {
            IncidentKind::Stopped(cause, noise) => {
                &format!("stopped, because {}", StopCause::from(cause).explained_by(noise))
            }
            IncidentKind::Flag(warning::BOUND_VIOLATED) => {
                &bound_advice(self.worst_label_violations, self.delay)
            }
            IncidentKind::Missing => {
                "states are missing from the record, and the errors leave them out"
            }
            IncidentKind::CutOff => {
                "held still: cut off from the leader, or without a safe way to its reference"
            }
            IncidentKind::MalformedMessages => "malformed messages arrived, and were ignored",
            IncidentKind::Flag(warning::SATURATED) => &format!(
                "the command was held at its limit ({}), which the certificate does not allow for",
                self.cuts
            ),
            IncidentKind::Flag(warning::LEARNING_PAUSED) => {
                "learning was paused, because the labels could not be trusted; check \
                 plant.command_delay, and with noisy sensors control.velocity and learning.window"
            }
            // Its labels come from the positions, so only the probe for the delay meets this noise.
            IncidentKind::Flag(warning::SENSOR_NOISE) if self.is_physical => {
                "its measured velocities are too noisy; set control.velocity: estimated"
            }
            IncidentKind::Flag(warning::SENSOR_NOISE) => {
                "sensor noise made the labels useless, so nothing was learned from them; set \
                 control.velocity: estimated, and raise learning.window and learning.noise_std"
            }
            IncidentKind::Flag(warning::OUTSIDE_DOMAIN) => {
                "the state left learning.domain, outside which no bound is guaranteed"
            }
            IncidentKind::Flag(warning::NEIGHBOUR_SILENT) => {
                "a neighbour was silent for longer than network.timeout, and was left out"
            }
            IncidentKind::Flag(warning::CLOCKS_DISAGREE) => {
                "the machines' clocks disagreed by more than network.clock_tolerance, which also \
                 distorts the recorded errors; synchronize them"
            }
            IncidentKind::Flag(warning::MODEL_SET_ASIDE) => {
                "the learned model did worse than none, and was set aside; check that \
                 learning.dataset is of this arm as it is now, and plant.command_delay"
            }
            IncidentKind::Flag(_) => return None,
        };
        let may_be_from_delay = matches!(
            kind,
            IncidentKind::Stopped(..)
                | IncidentKind::Flag(
                    warning::SATURATED | warning::LEARNING_PAUSED | warning::MODEL_SET_ASIDE
                )
        );
        match self.delay {
            Some(delay) if may_be_from_delay => Some(format!("{text} ({delay})")),
            _ => Some(text.to_owned()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lab::record::frame::tests::frame;

    fn warnings(change: impl Fn(u64, &mut [AgentState])) -> Vec<String> {
        let mut incidents = Incidents::new(3);
        for tick in 0..100 {
            let mut frame = frame(tick, &[0.0; 3]);
            change(tick, &mut frame.agents);
            incidents.add(&frame, &vec![Cuts::default(); 3]);
        }
        incidents.warnings()
    }

    #[test]
    fn a_clean_run_has_no_warnings() {
        assert!(warnings(|_, _| {}).is_empty());
    }

    #[test]
    fn a_stop_is_reported_once_with_its_time_and_cause() {
        let reported = warnings(|tick, agents| {
            if tick >= 30 {
                (agents[1].mode, agents[1].stop_cause) = (Mode::Stopped, StopCause::Singularity);
            }
        });
        assert_eq!(
            reported,
            ["agent 2, at 0.30 s: stopped, because it was driven into a singularity"]
        );
    }

    #[test]
    fn labels_outside_the_bound_void_the_certificate() {
        let reported = warnings(|tick, agents| {
            for agent in agents.iter_mut().filter(|_| (20..=60).contains(&tick)) {
                agent.warnings = warning::BOUND_VIOLATED | 1 << 31;
                agent.label_violations = tick as f64 / 100.0;
            }
        });
        assert_eq!(
            reported,
            [format!("agents 1–3, between 0.20 s and 0.60 s: {}", bound_advice(0.6, None))]
        );
    }

    #[test]
    fn a_model_that_was_set_aside_is_reported_and_a_surprise_is_not() {
        let reported = warnings(|tick, agents| {
            agents[0].warnings = warning::SURPRISED;
            agents[2].warnings = warning::MODEL_SET_ASIDE * u32::from((20..=60).contains(&tick));
        });
        let [only] = &reported[..] else { panic!("{reported:?}") };
        assert!(
            only.starts_with("agent 3, between 0.20 s and 0.60 s: the learned model did worse")
        );
    }

    #[test]
    fn saturation_is_reported_except_in_the_final_braking() {
        let reported = |mode| {
            warnings(|tick, agents| {
                if tick == 99 {
                    (agents[0].mode, agents[0].warnings) = (mode, warning::SATURATED);
                }
            })
        };
        assert!(reported(Mode::Tracking)[0].contains("held at its limit"));
        assert!(reported(Mode::Disarmed).is_empty());
    }

    #[test]
    fn a_late_start_is_no_incident_but_a_gap_or_an_absence_is() {
        let reported = warnings(|tick, agents| {
            agents[0].agent *= u32::from(tick >= 10);
            agents[1].agent *= u32::from(!(40..=50).contains(&tick));
            agents[2].agent = 0;
        });
        assert_eq!(reported.len(), 2);
        assert!(reported[0].starts_with("agent 2, between 0.40 s and 0.50 s: states are missing"));
        assert!(reported[1].starts_with("agent 3: no state"));
    }

    #[test]
    fn an_arm_that_was_never_enabled_is_named() {
        let reported = warnings(|_, agents| agents[0].mode = Mode::Disarmed);
        assert_eq!(
            reported,
            ["agent 1: never joined the formation, and the errors leave that out"]
        );
    }

    #[test]
    fn long_lists_of_agents_are_shortened() {
        assert_eq!(name_agents(&[0, 1, 2, 4, 5, 9]), "agents 1–3, 5, 6, 10");
        let every_third: Vec<_> = (0..600).step_by(3).collect();
        assert_eq!(name_agents(&every_third), "agents 1, 4, 7, 10, 13, 16, 19, 22 and 192 more");
    }
}
