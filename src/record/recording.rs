//! A recorded run, read back as frames.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::bag::{BagEntry, BagReader};
use super::{Assembler, Frame, Gauge, Metrics, RunMessage, Summary};
use crate::agent::Experiment;
use crate::model::Model;
use crate::scenario::{Scenario, Space};
use crate::support::{Error, Result};
use crate::wire::{Stamp, TriggerEvent, topics};

/// Without a scenario, a message with a higher agent number counts as malformed.
const MAX_AGENTS: u32 = 10_000;
/// How many messages are read to find the [`RunShape`].
const SCANNED_MESSAGES: usize = 2000;

/// The sizes of a recorded run.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RunShape {
    pub agents: usize,
    /// The length of a state, d = n p, for order n and p outputs.
    pub dimension: usize,
    pub outputs: usize,
    /// The length of a tick, in s.
    pub period: f64,
}

/// An opened bag of our topics.
pub struct Recording {
    path: PathBuf,
    bag: BagReader,
    pub scenario: Option<Scenario>,
    /// By agent. Empty if they are not known.
    pub models: Vec<Model>,
    pub gauge: Gauge,
    pub shape: RunShape,
    warnings: Vec<String>,
}

impl Recording {
    /// Takes a run's folder, a bag's folder or one of its files. The scenario is the one given, or
    /// else the bag's own, or else the folder's `scenario.yaml`.
    pub fn open(path: &Path, given: Option<Scenario>) -> Result<Self> {
        let bag = BagReader::open(path)?;
        let mut scan = BagScan::default();
        let read_warnings = bag.read(|entry| scan.add(entry, given.is_some()))?;
        let Some(mut shape) = scan.shape() else {
            let cause = "the bag has no state and no trigger event of any agent (the types \
                         mas_gp/msg/AgentState and mas_gp/msg/TriggerEvent)";
            let causes = [vec![cause.to_owned()], read_warnings].concat();
            return Err(Error::file(path, causes.join("; ")));
        };
        if let Some(scenario) = &given {
            check_scenario_matches(scenario, shape)?;
        }

        let mut warnings = Vec::new();
        let scenario = given.or_else(|| {
            let found = find_scenario(path, scan.scenario.as_deref());
            let advice = "the arms, the graph, the unknown function and the units are left out; \
                          `mas_gp report --scenario FILE` adds them";
            found.inspect_err(|cause| warnings.push(format!("{cause}, so {advice}"))).ok()
        });
        if let Some(settings) = scenario.as_ref().map(Scenario::settings) {
            (shape.agents, shape.period) = (settings.graph.agents, settings.period());
        }
        let models = scenario.as_ref().map(models_of).transpose();
        let models = models
            .inspect_err(|error| warnings.push(format!("the plant cannot be drawn ({error})")))
            .unwrap_or_default()
            .unwrap_or_default();
        let gauge = if models.is_empty() { Gauge::Positions } else { Gauge::of(&models) };
        Ok(Self { path: path.to_owned(), bag, scenario, models, gauge, shape, warnings })
    }

    /// Visits every frame in time order, using bounded memory, and returns the run's summary.
    pub fn replay(&self, mut visit: impl FnMut(&Frame)) -> Result<Summary> {
        let RunShape { agents, period, .. } = self.shape;
        // Only the scenario says whether there was a GP. Without it, the coverage of η is left out.
        let has_gp =
            self.scenario.as_ref().is_some_and(|it| it.settings().learning.strategy.has_gp());
        let mut metrics = Metrics::of(agents, period, has_gp, self.gauge.clone());
        let mut assembler = Assembler::new(agents, period);
        let mut knows_leader = false;
        let mut drain = |assembler: &mut Assembler| {
            while let Some(frame) = assembler.pop() {
                knows_leader |= !frame.leader.state.is_empty();
                metrics.add(frame);
                visit(frame);
            }
        };
        let read_warnings = self.bag.read(|entry| {
            match entry {
                BagEntry::RunMessage(message) if self.shape.matches(&message) => {
                    assembler.push(message)
                }
                BagEntry::RunMessage(_) | BagEntry::Malformed => assembler.malformed += 1,
                BagEntry::Scenario(_) => {}
            }
            drain(&mut assembler);
            ControlFlow::Continue(())
        })?;
        assembler.close();
        drain(&mut assembler);

        let mut summary = metrics.summary();
        if summary.duration == 0.0 {
            return Err(Error::file(&self.path, "none of the bag's messages fits its scenario"));
        }
        summary
            .warnings
            .extend([read_warnings, assembler.warnings(), self.warnings.clone()].concat());
        if !knows_leader {
            let warning =
                format!("the bag has no {}, so there are no errors to show", topics::LEADER);
            summary.warnings.push(warning);
        }
        Ok(summary)
    }
}

impl RunShape {
    /// Whether the event's input and label have this run's sizes.
    pub fn fits_sample(self, event: &TriggerEvent) -> bool {
        event.input.len() == self.dimension && event.label.len() == self.outputs
    }

    fn matches(self, message: &RunMessage) -> bool {
        match message {
            RunMessage::Leader(leader) => leader.state.len() == self.dimension,
            RunMessage::Truth(truth) => truth.states.len().is_multiple_of(self.dimension),
            RunMessage::Agent(agent) => agent.state.len() == self.dimension,
            RunMessage::Event(_) => true,
        }
    }
}

/// The rest posture of a tool's task takes the whole experiment. Other models do without it, and so
/// serve even where the experiment would be refused.
fn models_of(scenario: &Scenario) -> Result<Vec<Model>> {
    if scenario.settings().plant.space == Some(Space::Tool) {
        return Ok(Experiment::new(scenario)?.models);
    }
    Model::all(scenario.settings(), scenario.files())
}

fn check_scenario_matches(scenario: &Scenario, shape: RunShape) -> Result<()> {
    let settings = scenario.settings();
    let (agents, order) = (settings.graph.agents, settings.control.lambda.len());
    let outputs = settings.plant.drift.as_ref().map_or(2, Vec::len);
    let cause = if shape.agents > agents {
        format!("it has {agents} agents, but the bag has agent {}", shape.agents)
    } else if order * outputs != shape.dimension {
        format!("its state has {} entries, but the bag's has {}", order * outputs, shape.dimension)
    } else {
        return Ok(());
    };
    Err(Error::usage("--scenario", format!("{cause}; give the scenario that was run")))
}

fn find_scenario(folder: &Path, recorded: Option<&str>) -> Result<Scenario, String> {
    let beside = folder.join("scenario.yaml");
    let found = match recorded {
        Some(yaml) => Scenario::from_yaml(yaml),
        None if beside.is_file() => Scenario::load(&beside.to_string_lossy(), &[]),
        None => return Err(format!("the bag has no {}", topics::SCENARIO)),
    };
    found.map_err(|error| format!("the recorded scenario does not load ({error})"))
}

/// A first pass over a bag, which finds its scenario and its [`RunShape`].
#[derive(Default)]
struct BagScan {
    scenario: Option<String>,
    highest_agent: u32,
    /// How often each `(dimension, outputs)` was seen. The most frequent pair is used, so that a
    /// malformed message cannot decide it.
    sizes: BTreeMap<(usize, usize), usize>,
    messages: usize,
    last_stamps: BTreeMap<u32, Stamp>,
    /// Intervals between one agent's consecutive states, in s. Their median is the period.
    steps: Vec<f64>,
}

impl BagScan {
    /// Stops early only if there is a scenario; otherwise it takes the whole bag to count the
    /// agents.
    fn add(&mut self, entry: BagEntry, has_scenario: bool) -> ControlFlow<()> {
        match entry {
            BagEntry::Scenario(yaml) => _ = self.scenario.get_or_insert(yaml),
            BagEntry::RunMessage(RunMessage::Agent(agent)) => {
                let outputs = agent.acceleration.len();
                if self.add_sizes(agent.agent, agent.state.len(), outputs)
                    && let Some(last) = self.last_stamps.insert(agent.agent, agent.stamp)
                    && agent.stamp > last
                    && self.steps.len() < SCANNED_MESSAGES
                {
                    self.steps.push(agent.stamp.since(last));
                }
            }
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

    fn add_sizes(&mut self, agent: u32, dimension: usize, outputs: usize) -> bool {
        let is_valid =
            (1..=MAX_AGENTS).contains(&agent) && dimension > 0 && dimension.is_multiple_of(outputs);
        if is_valid {
            self.messages += 1;
            self.highest_agent = self.highest_agent.max(agent);
            *self.sizes.entry((dimension, outputs)).or_default() += 1;
        }
        is_valid
    }

    fn shape(&mut self) -> Option<RunShape> {
        /// In s. Used if the bag has only trigger events, whose stamps do not show the rate.
        const DEFAULT_PERIOD: f64 = 1e-3;
        let (&(dimension, outputs), _) = self.sizes.iter().max_by_key(|(_, count)| **count)?;
        self.steps.sort_by(f64::total_cmp);
        let period = self.steps.get(self.steps.len() / 2).copied().unwrap_or(DEFAULT_PERIOD);
        Some(RunShape { agents: self.highest_agent as usize, dimension, outputs, period })
    }
}
