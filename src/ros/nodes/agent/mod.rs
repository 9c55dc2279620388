//! The agent node: one agent, its topics, and a driver that says when it ticks.

mod agent_io;
mod learning_io;
mod live;
mod lockstep;
mod operator;
mod transforms;

use std::path::Path;

use mas_gp_core::support::Result;
use mas_gp_core::{Config, Controller};

use self::agent_io::AgentIo;
use super::run::agent_name;
use super::{Node, Setup, raise_priority, supervisor};
use crate::lab::record::dataset::{self, DatasetSchema};
use crate::lab::record::{LearningFiles, model_file};
use crate::lab::simulation::simulated_agent;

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
    // Their threads must not get the tick's priority.
    let open_files = |folder| LearningFiles::in_run(folder, &setup.experiment, index, &agent);
    let files = setup.out.as_deref().map(open_files).transpose()?;
    // Nor must these, which may take a second.
    let _ = setup.experiment.position_bound();
    let _ = (!setup.is_simulated()).then(|| setup.experiment.delay_margin());
    raise_priority(setup.settings(), &name);
    let mut node = Node::new("agent", &setup.settings().topics(index).namespace, setup)?;
    node.announce(setup, &name).await?;
    let mut io = AgentIo::new(&mut node, setup, index, &agent, files)?;
    node.join(setup, &name).await?;

    let agent_node = AgentNode { node: &mut node, io: &mut io, setup, index };
    let outcome = if setup.is_lockstep() {
        lockstep::run(agent_node, &mut agent).await
    } else if setup.is_simulated() {
        live::run_simulated(agent_node, &mut agent).await
    } else {
        let outcome;
        (outcome, agent) = live::run_real(agent_node, agent).await;
        outcome
    };
    let outcome = node.leave(outcome).await;
    io.finish(&agent);
    // On a machine without the recorder, only the agents can tell `up` that the run failed.
    match outcome?.and_then(|run| run.failure()) {
        Some(failure) if supervisor::is_supervised() => Err(failure),
        _ => Ok(()),
    }
}

fn make_agent(setup: &Setup, index: usize) -> Result<Controller> {
    let experiment = &setup.experiment;
    let mut agent = if setup.is_simulated() {
        simulated_agent(experiment, index)?
    } else {
        // Data sets go by the scenario's models, whatever the backend adds to them.
        let warm_start = dataset::warm_start(experiment, index)?;
        let config = Config { warm_start, ..setup.as_controlled().config(index) };
        Controller::new(&config).map_err(|error| experiment.scenario.locate(error))?
    };
    agent.reserve(usize::MAX)?;
    if let Some(folder) = &setup.out {
        resume(&mut agent, folder, setup, index)?;
    }
    Ok(agent)
}

/// If an agent finds its own file in the run's folder, it was restarted, and takes back what it had
/// learned. A simulated one does so for a model too, which it would otherwise overwrite.
fn resume(agent: &mut Controller, folder: &Path, setup: &Setup, index: usize) -> Result<()> {
    let (model, name) = (&setup.experiment.models[index], agent_name(index));
    let file = model_file::path_in(folder, index);
    if let Some(arm) = model.arm()
        && agent.torque_model().is_some()
        && file.exists()
    {
        let learned = model_file::load(&file, arm)?;
        tracing::info!("{name}: has its model of {} samples back", learned.samples);
        agent.restore(&[], Some(&learned))?;
    }
    let file = dataset::path_in(folder, index);
    if !setup.is_simulated() && file.exists() {
        let samples = dataset::load(&file, index, &DatasetSchema::of(model))?;
        tracing::info!("{name}: has its {} samples back", samples.len());
        agent.restore(&samples, None)?;
    }
    Ok(())
}
