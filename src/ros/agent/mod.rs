//! The agent node: one agent, its topics, and a driver that says when it ticks.

mod agent_io;
mod live;
mod lockstep;
mod operator;
mod transforms;

use self::agent_io::AgentIo;
use super::run::agent_name;
use super::{Node, Setup, raise_priority, supervisor};
use crate::agent::{Agent, Deployment};
use crate::record::dataset::{self, DatasetSchema};
use crate::simulation::simulated_agent;
use crate::support::Result;

/// What each driver runs an agent with.
struct AgentNode<'a> {
    node: &'a mut Node,
    io: &'a mut AgentIo,
    setup: &'a Setup,
    index: usize,
}

pub async fn run(setup: &Setup, index: usize) -> Result<()> {
    let mut agent = make_agent(setup, index)?;
    let name = agent_name(index);
    raise_priority(setup.settings(), &name);
    let mut node = Node::new("agent", &setup.settings().topics(index).namespace, setup)?;
    node.announce(setup, &name).await?;
    let mut io = AgentIo::new(&mut node, setup, index)?;
    node.join(setup, &name).await?;

    let agent_node = AgentNode { node: &mut node, io: &mut io, setup, index };
    let outcome = if setup.is_lockstep() {
        lockstep::run(agent_node, &mut agent).await
    } else if setup.is_simulated() {
        live::run_simulated(agent_node, &mut agent).await
    } else {
        live::run_real(agent_node, agent).await
    };
    let outcome = node.leave(outcome).await;
    io.finish();
    // On a machine without the recorder, only the agents can tell `up` that the run failed.
    let failure = outcome?.and_then(|run| run.failure());
    failure.filter(|_| supervisor::is_supervised()).map_or(Ok(()), Err)
}

/// If a real arm's agent finds its data set in the run's folder, it was restarted, and loads it.
fn make_agent(setup: &Setup, index: usize) -> Result<Agent> {
    let experiment = &setup.experiment;
    if setup.is_simulated() {
        return simulated_agent(experiment, index);
    }
    let samples = dataset::initial_samples(experiment, index)?;
    let mut agent = Agent::new(&setup.as_controlled(), index, Deployment::Real, samples)?;
    let own_file = setup.out.as_ref().map(|folder| dataset::path_in(folder, index));
    if let Some(file) = own_file.filter(|file| file.exists()) {
        let samples = dataset::load(&file, index, &DatasetSchema::of(&experiment.models[index]))?;
        tracing::info!("{}: has its {} samples back", agent_name(index), samples.len());
        agent.restore(&samples);
    }
    Ok(agent)
}
