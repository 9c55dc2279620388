//! A recorded run, read back as frames.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use mas_gp_core::model::Model;
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::{TriggerEvent, topics};

use super::bag::{BagEntry, BagReader};
use super::scan::BagScan;
use super::{Assembler, BoundValidity, Frame, Gauge, Metrics, RunMessage, Summary, Undeclared};
use crate::design::position_bound::PositionBound;
use crate::design::scenario::{Scenario, Space};
use crate::design::{Experiment, load_models};

/// The sizes of a recorded run.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RunShape {
    pub agents: usize,
    /// The length of a state, d = n p, for order n and p outputs.
    pub dimension: usize,
    pub outputs: usize,
    /// The length of the longest command. Arms may differ in it.
    pub inputs: usize,
    /// The time from one frame to the next, in s.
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
    /// `None` if the true arms cannot be read.
    undeclared: Option<Undeclared>,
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

        let (is_given, mut warnings) = (given.is_some(), Vec::new());
        let scenario = given.or_else(|| {
            let found = find_scenario(path, scan.scenario.as_deref());
            let advice = "the arms, the graph, the unknown function and the units are left out; \
                          `mas_gp report --scenario FILE` adds them";
            found.inspect_err(|cause| warnings.push(format!("{cause}, so {advice}"))).ok()
        });
        let (mut models, mut undeclared) = (Vec::new(), None);
        if let Some(scenario) = &scenario {
            let settings = scenario.settings();
            let built = models_of(scenario).map_err(|error| error.to_string());
            let mismatch = scan.mismatch(shape, built.as_deref().unwrap_or_default());
            if is_given {
                check_given(settings.graph.agents, shape, mismatch.as_deref())?;
            }
            match mismatch.map_or(built, |cause| Err(format!("the scenario differs: {cause}"))) {
                Ok(built) => models = built,
                Err(cause) => warnings.push(format!("the plant cannot be drawn ({cause})")),
            }
            match scan.undeclared(scenario, &models) {
                Ok(found) => undeclared = Some(found),
                Err(cause) => warnings.push(format!(
                    "the true arms cannot be read ({cause}), so the tools' errors may be too low, \
                     and the position bound is left out"
                )),
            }
            (shape.agents, shape.period) =
                (settings.graph.agents, settings.timing().exchanges().period());
        }
        shape.inputs = models.iter().map(Model::inputs).max().unwrap_or(shape.inputs);
        let gauge = if models.is_empty() { scan.gauge() } else { Gauge::of(&models) };
        let gauge = gauge.with_true_arms(undeclared.as_ref().map_or(&[], |it| &it.true_arms));
        Ok(Self {
            path: path.to_owned(),
            bag,
            scenario,
            models,
            gauge,
            shape,
            undeclared,
            warnings,
        })
    }

    /// What tells it from other recordings, unless it is the one that `folder` holds.
    pub fn identity_outside(&self, folder: &Path) -> Option<String> {
        let identity = self.bag.identity();
        BagReader::open(folder).ok().is_none_or(|it| it.identity() != identity).then_some(identity)
    }

    /// Visits every frame in time order, using bounded memory, and returns the run's summary.
    pub fn replay(&self, mut visit: impl FnMut(&Frame)) -> Result<Summary> {
        let mut metrics = self.metrics();
        let mut assembler = Assembler::new(self.shape.agents, self.shape.period);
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
                BagEntry::Scenario(_) | BagEntry::PredatesJointSpace | BagEntry::Simulated => {}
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

    fn metrics(&self) -> Metrics {
        let gauge = self.gauge.clone();
        let Some(scenario) = &self.scenario else {
            // Only the scenario says whether there was a GP, so the coverage of η is left out.
            return Metrics::of(self.shape.agents, self.shape.period, false, gauge);
        };
        let delay = self.undeclared.as_ref().and_then(|it| it.delay);
        Metrics::with_settings(scenario.settings(), &self.models, gauge, delay, self.validity())
    }

    /// `None` unless the scenario fits the bag, and has a position bound.
    fn validity(&self) -> Option<BoundValidity> {
        let (scenario, undeclared) = (self.scenario.as_ref()?, self.undeclared.as_ref()?);
        if self.models.is_empty() || PositionBound::applies_to(scenario.settings()).is_err() {
            return None;
        }
        BoundValidity::of(&Experiment::new(scenario).ok()?, undeclared)
    }
}

impl RunShape {
    /// Whether the event's input and label have this run's sizes.
    pub fn fits_sample(self, event: &TriggerEvent) -> bool {
        event.input.len() == self.dimension && event.label.len() == self.outputs
    }

    fn matches(self, message: &RunMessage) -> bool {
        match message {
            RunMessage::Leader(leader) => {
                leader.state.len() == self.dimension && leader.acceleration.len() == self.outputs
            }
            RunMessage::Truth(truth) => truth.states.len().is_multiple_of(self.dimension),
            RunMessage::Agent(agent) => agent.state.len() == self.dimension,
            RunMessage::Event(_) | RunMessage::Learning(_) => true,
        }
    }
}

/// The rest posture of a tool's task takes the whole experiment. Other models do without it, and so
/// serve even where the experiment would be refused.
fn models_of(scenario: &Scenario) -> Result<Vec<Model>> {
    if scenario.settings().plant.space == Some(Space::Tool) {
        return Ok(Experiment::new(scenario)?.models);
    }
    load_models(scenario.settings(), scenario.files())
}

fn check_given(agents: usize, shape: RunShape, mismatch: Option<&str>) -> Result<()> {
    let too_few = (shape.agents > agents)
        .then(|| format!("it has {agents} agents, but the bag has agent {}", shape.agents));
    too_few.as_deref().or(mismatch).map_or(Ok(()), |cause| {
        Err(Error::usage("--scenario", format!("{cause}; give the scenario that was run")))
    })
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
