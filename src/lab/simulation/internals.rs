//! What the benchmarks need of private parts. This is no part of the API: any release may change
//! it.

use std::time::{Duration, Instant};

use mas_gp_core::compensator::PeerMessages;
pub use mas_gp_core::learning::{GaussianProcess, Hyperparameters};
pub use mas_gp_core::model::RigidBodyModel;
use mas_gp_core::support::Result;
use mas_gp_core::wire::{AgentState, LearningStatus, Stamp};

use super::{ClosedLoop, Simulation};
use crate::design::Experiment;
use crate::design::scenario::{LearningSettings, Scenario};
use crate::lab::record::{Frame, Summary};

/// A GP with the default kernel and two outputs, as an arm with up to one peer has it.
pub fn arm_gp(hyperparameters: &Hyperparameters, max_samples: usize) -> GaussianProcess {
    let kernel = mas_gp_core::learning::kernel_of(&LearningSettings::default());
    let mut gp = GaussianProcess::new(kernel, hyperparameters, 2, max_samples, 2);
    gp.reserve(max_samples).expect("the budget fits in memory");
    gp
}

/// The rigid-body model of a scenario's first arm.
pub fn rigid_body_model(scenario: &Scenario) -> Result<Option<RigidBodyModel>> {
    Ok(Experiment::new(scenario)?.models[0].arm().map(|arm| arm.dynamics.clone()))
}

/// One tick of a run.
pub struct Tick<'a> {
    frame: &'a Frame,
    experiment: &'a Experiment,
}

impl Tick<'_> {
    /// ‖ϑ‖
    pub fn tracking_error(&self) -> f64 {
        self.frame.tracking_error()
    }

    /// An agent's state, followed by its peers'.
    pub fn queries(&self, agent: usize) -> Vec<f64> {
        let agents = [agent].into_iter().chain(self.experiment.graph.peers(agent).iter().copied());
        agents.flat_map(|agent| self.frame.agents[agent].state.iter().copied()).collect()
    }

    /// The input and the label that an agent stored.
    pub fn sample(&self, agent: usize) -> Option<(Vec<f64>, Vec<f64>)> {
        let event = self.frame.events.iter().find(|event| event.agent as usize == agent + 1)?;
        Some((event.input.clone(), event.label.clone()))
    }
}

/// Runs a scenario as `simulate` does, and shows each tick.
pub fn simulate(scenario: &Scenario, mut on_tick: impl FnMut(Tick) + Send) -> Result<Summary> {
    let experiment = &Experiment::new(scenario)?;
    Simulation::of(experiment)?.run_with(|frame, _| {
        on_tick(Tick { frame, experiment });
        Ok(())
    })
}

/// What one agent's tick took, from receiving its messages to having its command and its own.
pub struct TickTime {
    /// The time on the wall clock.
    pub elapsed: Duration,
    /// The agent's number of peers.
    pub peers: usize,
    /// The samples that it held afterwards.
    pub kept: u32,
    /// Whether it stored one.
    pub stored: bool,
    /// What `count_allocations` gave for it.
    pub allocations: u64,
}

/// Runs a scenario on one core with a tick of network delay, and times every agent's ticks.
pub fn time_agents(
    scenario: &Scenario,
    count_allocations: fn(&mut dyn FnMut()) -> u64,
) -> Result<Vec<TickTime>> {
    let experiment = Experiment::new(scenario)?;
    let (settings, graph) = (experiment.settings(), &experiment.graph);
    let loops = (0..graph.len()).map(|index| ClosedLoop::new(&experiment, index));
    let (mut loops, mut leader) = (loops.collect::<Result<Vec<_>>>()?, experiment.leader.clone());
    loops.iter_mut().try_for_each(|each| each.agent.reserve(usize::MAX))?;
    let mut states = vec![AgentState::default(); graph.len()];
    let mut predictions = vec![PeerMessages::default(); graph.len()];
    let (mut status, mut times) = (LearningStatus::default(), Vec::new());
    for tick in 0..settings.ticks() {
        let stamp = Stamp::of_tick(tick, settings.rate);
        let leader = leader.advance(stamp, tick, stamp.since(Stamp::default()));
        let (last_states, last_predictions) = (states.clone(), predictions.clone());
        for (index, each) in loops.iter_mut().enumerate() {
            let mut command = vec![0.0; experiment.models[index].inputs()];
            let mut elapsed = Duration::ZERO;
            let allocations = count_allocations(&mut || {
                let start = Instant::now();
                if tick > 0 {
                    each.receive_states(&last_states);
                    each.receive_predictions(&last_predictions);
                }
                let ClosedLoop { agent, plant, .. } = each;
                agent.receive_leader(leader);
                agent.update(&plant.measurement(stamp), &mut command);
                agent.write_state(&mut states[index]);
                agent.write_learning_status(&mut status);
                agent.write_predictions(&mut predictions[index]);
                elapsed = start.elapsed();
            });
            let ClosedLoop { agent, plant, .. } = each;
            times.push(TickTime {
                elapsed,
                allocations,
                peers: graph.peers(index).len(),
                kept: states[index].kept,
                stored: agent.event().is_some(),
            });
            plant.step(agent.command());
        }
    }
    Ok(times)
}
