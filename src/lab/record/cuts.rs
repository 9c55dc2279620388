//! Which limit cut a command, and at which joint. A state only says that one did, so this is read
//! from the commands.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use mas_gp_core::model::Model;
use mas_gp_core::wire::{AgentState, Stamp, warning};

use crate::design::scenario::Settings;

const RATE_KEY: &str = "safety.max_torque_rate";

/// The names of limits that cut, each with the joints that it is known to have cut.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Cuts(BTreeMap<String, BTreeSet<String>>);

impl Cuts {
    pub fn merge(&mut self, other: &Self) {
        for (limit, joints) in &other.0 {
            self.add(limit, joints);
        }
    }

    fn add<'a>(&mut self, limit: &str, joints: impl IntoIterator<Item = &'a String>) {
        self.0.entry(limit.to_owned()).or_default().extend(joints.into_iter().cloned());
    }
}

impl fmt::Display for Cuts {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.0.is_empty() {
            return write!(out, "safety.max_torque, {RATE_KEY} or the URDF's effort");
        }
        let describe = |(limit, joints): (&String, &BTreeSet<String>)| match joints.is_empty() {
            true => limit.clone(),
            false => format!("{limit} at {}", Vec::from_iter(joints.iter().cloned()).join(", ")),
        };
        out.write_str(&Vec::from_iter(self.0.iter().map(describe)).join(" and "))
    }
}

/// Give it each state of one agent, in time order. The default one knows no limit.
#[derive(Debug, Clone, Default)]
pub struct CutFinder {
    inputs: Vec<Input>,
    last_stamp: Stamp,
    /// Empty unless the agent was commanding.
    last_command: Vec<f64>,
}

#[derive(Debug, Clone)]
struct Input {
    name: String,
    max_torque: f64,
    /// Where `max_torque` comes from.
    source: String,
    max_rate: f64,
}

impl CutFinder {
    pub fn new(settings: &Settings, index: usize, model: &Model) -> Self {
        let agent = settings.for_agent(index);
        let mut inputs = Vec::new();
        for (k, max_torque) in model.max_command().into_iter().enumerate() {
            let link = model.arm().and_then(|arm| arm.description.driven_links().nth(k));
            let is_urdfs = link.is_some_and(|link| link.effort == Some(max_torque));
            inputs.push(Input {
                name: link.map_or(format!("u{}", k + 1), |link| link.joint.clone()),
                max_torque,
                source: if is_urdfs {
                    "the URDF's effort".into()
                } else {
                    agent.key("safety.max_torque")
                },
                max_rate: model.arm().map_or(f64::INFINITY, |arm| arm.max_torque_rate),
            });
        }
        Self { inputs, ..Self::default() }
    }

    /// What cut the agent's commands since its last state, as far as the two states show.
    pub fn observe(&mut self, state: &AgentState) -> Cuts {
        let is_cut = state.warnings & warning::SATURATED != 0;
        let cuts = if is_cut { self.find(state) } else { Cuts::default() };
        self.last_stamp = state.stamp;
        self.last_command.clear();
        if state.commanding {
            self.last_command.extend(&state.command);
        }
        cuts
    }

    fn find(&self, state: &AgentState) -> Cuts {
        let (mut cuts, mut suspects) = (Cuts::default(), BTreeSet::new());
        let elapsed = state.stamp.since(self.last_stamp);
        for (k, (input, now)) in self.inputs.iter().zip(&state.command).enumerate() {
            let before = self.last_command.get(k);
            let reach = input.max_rate * elapsed;
            if now.abs() >= input.max_torque {
                cuts.add(&input.source, [&input.name]);
            } else if before.is_some_and(|before| (now - before).abs() >= reach * (1.0 - 1e-6)) {
                cuts.add(RATE_KEY, [&input.name]);
            }
            if input.max_rate.is_finite() {
                suspects.insert(RATE_KEY);
            }
            let to_limit_and_back = before.map(|it| 2.0 * input.max_torque - it.abs() - now.abs());
            if input.max_torque.is_finite() && to_limit_and_back.is_none_or(|way| way <= reach) {
                suspects.insert(&input.source);
            }
        }
        // A cut between two states shows in neither, but only some limits were within reach.
        if cuts.0.is_empty() && suspects.len() == 1 {
            suspects.iter().for_each(|limit| cuts.add(limit, []));
        }
        cuts
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::tests::settings_and_model;

    #[test]
    fn a_cut_is_named_as_far_as_two_states_show_it() {
        let limits = ["safety.max_torque=[500, 20]", "safety.max_torque_rate=1000"];
        let (settings, model) = settings_and_model("manipulators", &limits).unwrap();
        let [first, second] = [0, 1].map(|k| &model.arm().unwrap().joints[k].name);
        for (before, now, expected) in [
            ([149.0, 0.0], [150.0, 0.0], format!("the URDF's effort at {first}")),
            ([0.0, -15.0], [0.0, -20.0], format!("safety.max_torque at {second}")),
            ([0.0, 5.0], [10.0, -5.0], format!("{RATE_KEY} at {second}, {first}")),
            ([0.0, 0.0], [1.0, 1.0], RATE_KEY.to_owned()),
            ([0.0, 19.0], [1.0, 18.0], Cuts::default().to_string()),
        ] {
            let state = |tick, command: [f64; 2]| AgentState {
                stamp: Stamp::of_tick(tick, 100.0),
                commanding: true,
                warnings: warning::SATURATED,
                command: command.to_vec(),
                ..AgentState::default()
            };
            let mut finder = CutFinder::new(&settings, 0, &model);
            finder.observe(&state(1, before));
            assert_eq!(finder.observe(&state(2, now)).to_string(), expected);
        }
    }
}
