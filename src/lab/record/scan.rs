//! A first pass over a bag, which finds its scenario and what its messages tell without one.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use mas_gp_core::model::Model;
use mas_gp_core::support::{Result, median};
use mas_gp_core::wire::{AgentState, Stamp};

use super::bag::BagEntry;
use super::{Gauge, RunMessage, RunShape, Undeclared};
use crate::design::scenario::Scenario;

/// Without a scenario, a message with a higher agent number counts as malformed.
const MAX_AGENTS: u32 = 10_000;
/// How many messages are read to find the [`RunShape`].
const SCANNED_MESSAGES: usize = 2000;

/// Wherever messages disagree, the most frequent answer counts, so that a malformed one cannot
/// decide.
#[derive(Default)]
pub struct BagScan {
    pub scenario: Option<String>,
    highest_agent: u32,
    /// Of `(dimension, outputs)`.
    sizes: Tally<(usize, usize)>,
    /// By agent number.
    command_lengths: BTreeMap<u32, Tally<usize>>,
    joint_like: Tally<bool>,
    predates_joint_space: bool,
    is_simulated: bool,
    has_truth: bool,
    messages: usize,
    last_stamps: BTreeMap<u32, Stamp>,
    /// Intervals between one agent's consecutive states, in s. Their median is the period.
    steps: Vec<f64>,
}

#[derive(Default)]
struct Tally<T>(BTreeMap<T, usize>);

impl<T: Ord + Copy> Tally<T> {
    fn add(&mut self, answer: T) {
        *self.0.entry(answer).or_default() += 1;
    }

    fn most_frequent(&self) -> Option<T> {
        self.0.iter().max_by_key(|(_, count)| **count).map(|(&answer, _)| answer)
    }
}

impl BagScan {
    /// Stops early only if there is a scenario; otherwise it takes the whole bag to count the
    /// agents.
    pub fn add(&mut self, entry: BagEntry, has_scenario: bool) -> ControlFlow<()> {
        match entry {
            BagEntry::Scenario(yaml) => _ = self.scenario.get_or_insert(yaml),
            BagEntry::PredatesJointSpace => self.predates_joint_space = true,
            BagEntry::Simulated => self.is_simulated = true,
            BagEntry::RunMessage(RunMessage::Truth(_)) => self.has_truth = true,
            BagEntry::RunMessage(RunMessage::Agent(agent)) => self.add_state(&agent),
            BagEntry::RunMessage(RunMessage::Event(event)) => {
                self.add_sizes(event.agent, event.input.len(), event.label.len());
            }
            _ => {}
        }
        if (has_scenario || self.scenario.is_some()) && self.messages >= SCANNED_MESSAGES {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn add_state(&mut self, agent: &AgentState) {
        if !self.add_sizes(agent.agent, agent.state.len(), agent.acceleration.len()) {
            return;
        }
        self.command_lengths.entry(agent.agent).or_default().add(agent.command.len());
        self.joint_like.add(is_joint_like(agent));
        if let Some(last) = self.last_stamps.insert(agent.agent, agent.stamp)
            && agent.stamp > last
            && self.steps.len() < SCANNED_MESSAGES
        {
            self.steps.push(agent.stamp.since(last));
        }
    }

    fn add_sizes(&mut self, agent: u32, dimension: usize, outputs: usize) -> bool {
        let is_valid =
            (1..=MAX_AGENTS).contains(&agent) && dimension > 0 && dimension.is_multiple_of(outputs);
        if is_valid {
            self.messages += 1;
            self.highest_agent = self.highest_agent.max(agent);
            self.sizes.add((dimension, outputs));
        }
        is_valid
    }

    pub fn shape(&self) -> Option<RunShape> {
        /// In s. Used if the bag has only trigger events, whose stamps do not show the rate.
        const DEFAULT_PERIOD: f64 = 1e-3;
        let (dimension, outputs) = self.sizes.most_frequent()?;
        let lengths = self.command_lengths.values().filter_map(Tally::most_frequent);
        let inputs = lengths.max().unwrap_or(0);
        let period = median(self.steps.iter().copied()).unwrap_or(DEFAULT_PERIOD);
        Some(RunShape { agents: self.highest_agent as usize, dimension, outputs, inputs, period })
    }

    /// For a run whose models are not known.
    pub fn gauge(&self) -> Gauge {
        let may_be_joints = self.joint_like.most_frequent() == Some(true);
        if may_be_joints && !self.predates_joint_space { Gauge::Unknown } else { Gauge::Positions }
    }

    /// What the scenario kept from the agents, on the backend that made the bag.
    pub fn undeclared(&self, scenario: &Scenario, models: &[Model]) -> Result<Undeclared> {
        if self.has_truth {
            Undeclared::in_simulator(scenario, models)
        } else if self.is_simulated {
            Undeclared::in_gazebo(scenario, models)
        } else {
            Ok(Undeclared::default())
        }
    }

    /// How a scenario's models differ from those that made the bag, if they do.
    pub fn mismatch(&self, shape: RunShape, models: &[Model]) -> Option<String> {
        let (dimension, outputs) = (models.first()?.dimension(), models[0].outputs());
        if dimension != shape.dimension {
            return Some(format!(
                "its state has {dimension} entries, but the bag's has {}",
                shape.dimension
            ));
        }
        if outputs != shape.outputs {
            return Some(format!("it has {outputs} outputs, but the bag has {}", shape.outputs));
        }
        (1..).zip(models).find_map(|(number, model)| {
            let (own, recorded) =
                (model.inputs(), self.command_lengths.get(&number)?.most_frequent()?);
            (own != recorded).then(|| {
                format!("its agent {number} commands {own} joints, but the bag's {recorded}")
            })
        })
    }
}

/// Whether the outputs look like joint positions: each is near one that was measured. A chain of
/// order 2 looks the same.
fn is_joint_like(agent: &AgentState) -> bool {
    /// In rad. An estimated position is not quite the measured one.
    const TOLERANCE: f64 = 0.05;
    let outputs = agent.acceleration.len();
    let measured = &agent.coordinates[..agent.coordinates.len() / 2];
    let is_measured = |output: &f64| measured.iter().any(|q| (q - output).abs() < TOLERANCE);
    agent.state.len() == 2 * outputs && agent.state[..outputs].iter().all(is_measured)
}
