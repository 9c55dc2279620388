//! Runs without ROS: the simulated plants with their true f, all agents in one process, and Monte
//! Carlo studies. The plant node simulates the same plants.

mod closed_loop;
pub mod internals;
pub mod monte_carlo;
mod oracle;
mod parallelism;
mod plant;
mod study;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use mas_gp_core::compensator::PeerMessages;
use mas_gp_core::controller::Controller;
use mas_gp_core::learning::Coordinator;
use mas_gp_core::support::{Error, ErrorKind, Result};
use mas_gp_core::wire::{AgentState, GroundTruth, LearningStatus, Stamp, StoreOrder, TriggerEvent};
use rayon::prelude::*;

use self::closed_loop::ClosedLoop;
pub use self::oracle::simulated_agent;
use self::parallelism::Parallelism;
pub use self::plant::{JointFriction, SimulatedPlant, TrueArm, UnknownDynamics};
pub use self::study::{MonteCarloRun, Quartiles, StrategyRuns};
use crate::design::scenario::Scenario;
use crate::design::trajectory::Leader;
use crate::design::{Experiment, Extensions};
use crate::lab::record::{Frame, Metrics, Summary, UndeclaredDelay};

/// All that was sent in one tick.
#[derive(Default)]
struct Traffic {
    /// Otherwise the rest is left over from an earlier tick.
    is_exchange: bool,
    frame: Frame,
    predictions: Vec<PeerMessages>,
    order: Option<StoreOrder>,
}

/// A run of a scenario without ROS. The same seed gives the same numbers, on any number of cores.
///
/// ```
/// use mas_gp::{Scenario, Simulation};
///
/// let scenario = Scenario::load("toy", &["duration=4".to_owned()])?;
/// let summary = Simulation::new(&scenario)?.run()?;
/// assert!(summary.steady_error < 0.1);
/// # Ok::<(), mas_gp::Error>(())
/// ```
pub struct Simulation {
    scenario: Scenario,
    loops: Vec<ClosedLoop>,
    leader: Leader,
    coordinator: Option<Coordinator>,
    /// The network's delay in ticks, and what is on its way, oldest first.
    delay: usize,
    in_flight: VecDeque<Traffic>,
    /// What the agents have told of their learning since the last frame.
    events: Vec<TriggerEvent>,
    learning: Vec<LearningStatus>,
    tick: u64,
    metrics: Metrics,
    failure: Option<Error>,
    /// Set if the run may use all cores.
    parallelism: Option<Parallelism>,
}

impl Simulation {
    /// Checks the scenario and builds its agents.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        Self::with(scenario, &Extensions::default())
    }

    /// As [`new`](Self::new), with a plant or a kernel of one's own.
    pub fn with(scenario: &Scenario, extensions: &Extensions) -> Result<Self> {
        Self::of(&Experiment::with(scenario, extensions)?)
    }

    pub(crate) fn of(experiment: &Experiment) -> Result<Self> {
        let settings = experiment.settings();
        // An agent takes a second to fill its GP from a data set.
        let indices = (0..experiment.graph.len()).into_par_iter();
        let loops: Vec<_> = indices.map(|index| ClosedLoop::new(experiment, index)).collect();
        Ok(Self {
            scenario: experiment.scenario.clone(),
            loops: loops.into_iter().collect::<Result<_>>()?,
            leader: experiment.leader.clone(),
            coordinator: (settings.learning.strategy.is_centralized())
                .then(|| experiment.certificate.coordinator(settings)),
            delay: experiment.settings().timing().delay_ticks() as usize,
            in_flight: VecDeque::new(),
            events: Vec::new(),
            learning: Vec::new(),
            tick: 0,
            metrics: Metrics::simulated(experiment)?,
            failure: None,
            parallelism: None,
        })
    }

    /// Runs to the end. It fails if a plant diverges, or if an arm has to be stopped.
    pub fn run(mut self) -> Result<Summary> {
        self.run_with(|_, _| Ok(()))
    }

    /// As [`run`](Self::run), showing each frame with the simulation after it.
    pub(crate) fn run_with(
        &mut self,
        mut on_frame: impl FnMut(&Frame, &Self) -> Result<()> + Send,
    ) -> Result<Summary> {
        self.parallelism = rayon::current_thread_index().is_none().then(Parallelism::new);
        // From inside the pool, handing out a tick's work costs no system call.
        rayon::scope(|_| {
            while self.step()?.is_some() {
                let frame = &self.in_flight.back().expect("a tick leaves its traffic").frame;
                self.metrics.add(frame);
                on_frame(frame, self)?;
            }
            Ok(self.metrics.summary())
        })
    }

    pub(crate) fn agents(&self) -> impl Iterator<Item = &Controller> {
        self.loops.iter().map(|each| &each.agent)
    }

    /// How many ticks it has run.
    pub(crate) fn ticks(&self) -> u64 {
        self.tick
    }

    /// Runs on to the next tick that the nodes would publish, or gives `None` at the end. The tick in
    /// which a run fails is given before its error.
    pub(crate) fn step(&mut self) -> Result<Option<&Frame>> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        if self.tick == self.scenario.settings().ticks() {
            return Ok(None);
        }
        while !self.run_tick() {}
        Ok(self.in_flight.back().map(|traffic| &traffic.frame))
    }

    /// Returns whether the tick has a frame.
    fn run_tick(&mut self) -> bool {
        let settings = self.scenario.settings();
        let is_published = settings.is_published(self.tick);
        let stamp = Stamp::of_tick(self.tick, settings.rate);
        let time = stamp.since(Stamp::default());

        let spent = (self.in_flight.len() > self.delay).then(|| self.in_flight.pop_front());
        let mut traffic = spent.flatten().unwrap_or_default();
        traffic.is_exchange = settings.timing().exchanges().has(self.tick);
        traffic.frame.leader.clone_from(self.leader.advance(stamp, self.tick, time));
        let is_parallel = self.parallelism.as_mut().is_some_and(Parallelism::next_tick);
        if self.delay == 0 && traffic.is_exchange {
            self.exchange_at_once(&mut traffic, is_parallel);
        } else {
            self.exchange_late(&mut traffic, is_parallel);
        }
        self.collect_learning();

        self.failure = self.find_failure(time);
        if self.failure.is_none() {
            self.failure = self.loops.iter_mut().find_map(|each| each.agent.reserve(1).err());
        }
        let has_frame = is_published || self.failure.is_some();
        if has_frame {
            self.complete_frame(&mut traffic);
        }
        self.tick += 1;
        self.in_flight.push_back(traffic);
        has_frame
    }

    fn find_failure(&self, time: f64) -> Option<Error> {
        let failure = self.loops.iter().find_map(|each| each.agent.failure()).or_else(|| {
            let mut faults = self.loops.iter().map(|each| each.plant.fault()).zip(1..);
            let (fault, agent) = faults.find_map(|(fault, agent)| Some((fault?, agent)))?;
            let cause = format!("agent {agent} failed at t = {time:.3} s: {fault}");
            Some(Error::agent(ErrorKind::Diverged, agent, time, cause))
        })?;
        Some(UndeclaredDelay::blame(UndeclaredDelay::of(self.scenario.settings()), failure))
    }

    /// Each agent hears what was sent `delay` ticks ago, as over ROS.
    fn exchange_late(&mut self, traffic: &mut Traffic, is_parallel: bool) {
        let arriving = self.in_flight.front().filter(|_| self.in_flight.len() == self.delay);
        let leader = &traffic.frame.leader;
        for_each(&mut self.loops, is_parallel, |each| {
            if let Some(arriving) = arriving.filter(|it| it.is_exchange) {
                each.receive_states(&arriving.frame.agents);
                each.receive_predictions(&arriving.predictions);
                arriving.order.iter().for_each(|order| each.agent.receive_order(order));
            }
            each.observe(leader, traffic.is_exchange);
            each.agent.predict();
            each.agent.assess();
            each.act();
        });
        if traffic.is_exchange {
            self.collect_states(traffic);
            self.collect_predictions(traffic);
            self.coordinate(traffic);
        }
    }

    /// The paper's ideal network: each phase of the tick hears the phase before it.
    fn exchange_at_once(&mut self, traffic: &mut Traffic, is_parallel: bool) {
        for_each(&mut self.loops, is_parallel, |each| each.observe(&traffic.frame.leader, true));
        self.collect_states(traffic);
        for_each(&mut self.loops, is_parallel, |each| {
            each.receive_states(&traffic.frame.agents);
            each.agent.predict();
        });
        self.collect_predictions(traffic);
        for each in &mut self.loops {
            each.receive_predictions(&traffic.predictions);
            each.agent.assess();
        }
        if self.coordinator.is_some() {
            self.collect_states(traffic);
            self.coordinate(traffic);
        }
        for_each(&mut self.loops, is_parallel, |each| {
            traffic.order.iter().for_each(|order| each.agent.receive_order(order));
            each.act();
        });
        self.collect_states(traffic);
    }

    fn coordinate(&mut self, traffic: &mut Traffic) {
        let Frame { leader, agents, .. } = &traffic.frame;
        traffic.order = (self.coordinator.as_mut())
            .map(|coordinator| coordinator.decide(leader.stamp, leader.tick, agents).clone());
    }

    fn collect_states(&self, traffic: &mut Traffic) {
        traffic.frame.agents.resize_with(self.loops.len(), AgentState::default);
        for (sent, each) in traffic.frame.agents.iter_mut().zip(&self.loops) {
            each.agent.write_state(sent);
        }
    }

    fn collect_predictions(&self, traffic: &mut Traffic) {
        traffic.predictions.resize_with(self.loops.len(), PeerMessages::default);
        for (sent, each) in traffic.predictions.iter_mut().zip(&self.loops) {
            each.agent.write_predictions(sent);
        }
    }

    fn collect_learning(&mut self) {
        self.events.extend(self.loops.iter().filter_map(|each| each.agent.event().cloned()));
        self.learning.extend(self.loops.iter().filter_map(|each| {
            let mut status = LearningStatus::default();
            each.agent.write_learning_status(&mut status).then_some(status)
        }));
    }

    fn complete_frame(&mut self, traffic: &mut Traffic) {
        if !traffic.is_exchange {
            self.collect_states(traffic);
        }
        let frame = &mut traffic.frame;
        frame.events = std::mem::take(&mut self.events);
        frame.learning = std::mem::take(&mut self.learning);
        let truth = frame.truth.get_or_insert_with(GroundTruth::default);
        (truth.stamp, truth.tick) = (frame.leader.stamp, frame.leader.tick);
        truth.states.clear();
        truth.unknown.clear();
        for each in &self.loops {
            truth.states.extend_from_slice(&each.true_state);
            truth.unknown.extend_from_slice(&each.true_unknown);
        }
    }
}

fn for_each(
    loops: &mut [ClosedLoop],
    is_parallel: bool,
    work: impl Fn(&mut ClosedLoop) + Send + Sync,
) {
    if is_parallel {
        loops.par_iter_mut().for_each(work);
    } else {
        loops.iter_mut().for_each(work);
    }
}
