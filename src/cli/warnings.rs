//! Shows a scenario's warnings, once in a run.

use std::env;

use mas_gp_core::support::Result;
use serde::Serialize;

use super::build;
use crate::design::Experiment;
use crate::design::graph::name_agents;
use crate::design::scenario::Scenario;
use crate::design::slips::Slip;
use crate::design::trajectory::Lookout;
use crate::ros::launch::{Backend, Plan, Role};

/// Set for the leader of a plan, whose maker has shown the warnings.
const SHOWN: &str = "MAS_GP_WARNINGS_SHOWN";

/// A slip, as `check --json` gives it.
#[derive(Serialize)]
pub struct SlipFinding {
    key: String,
    /// Of the key in the scenario's file, unless it is built in or overridden.
    line: Option<usize>,
    pub message: String,
    /// The agents, from 1, whose real arms are not armed with it.
    not_armed: Vec<usize>,
}

impl SlipFinding {
    pub fn new(slip: &Slip, scenario: &Scenario) -> Self {
        let (located, mut agents) = (slip.located(scenario), slip.endangered.clone());
        agents.sort_unstable();
        let mut message = located.to_string();
        if !agents.is_empty() {
            let stop = if message.ends_with('?') { "" } else { "." };
            message +=
                &format!("{stop} On hardware and in Gazebo, {} will not arm", name_agents(&agents));
        }
        let not_armed = agents.iter().map(|index| index + 1).collect();
        Self { key: slip.key.clone(), line: located.place().line, message, not_armed }
    }
}

/// Builds the experiment. If that fails it shows the slips, since one of them may be the reason.
pub fn build_or_explain(scenario: &Scenario) -> Result<Experiment> {
    build(scenario)
        .inspect_err(|_| show_slips(&Experiment::slips_before_building(scenario), scenario))
}

/// What real arms would meet in their first minutes, past `duration`. In a run, the leader tells it.
pub fn later_fault(experiment: &Experiment) -> Result<Option<String>> {
    if Backend::Gazebo.check_settings(experiment.settings()).is_err() {
        return Ok(None);
    }
    let Experiment { scenario, models, leader, formations, .. } = experiment;
    Ok(Lookout::new(scenario, models, leader, formations)?.fault().map(str::to_owned))
}

/// The slips first, since the other warnings often follow from them.
pub fn all(experiment: &Experiment) -> Vec<String> {
    let message = |slip| SlipFinding::new(slip, &experiment.scenario).message;
    let slips = experiment.slips.iter().map(message).collect();
    [slips, experiment.certificate.warnings(true), experiment.path_warnings.clone()].concat()
}

pub fn show(experiment: &Experiment) {
    all(experiment).iter().for_each(|warning| tracing::warn!("{warning}"));
}

pub fn show_slips(slips: &[Slip], scenario: &Scenario) {
    slips.iter().for_each(|slip| tracing::warn!("{}", SlipFinding::new(slip, scenario).message));
}

/// For the leader's node. Every run has one, so it speaks for nodes that were started by hand.
pub fn show_unless_planned(experiment: &Experiment) {
    if env::var_os(SHOWN).is_none() {
        show(experiment);
    }
}

pub fn mark_shown(mut plan: Plan) -> Plan {
    for leader in plan.processes.iter_mut().filter(|process| process.role == Role::Leader) {
        leader.environment.insert(SHOWN, "1".into());
    }
    plan
}
