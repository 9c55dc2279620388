//! Ticks an agent on just the messages that the simulator would give it, so that the numbers are
//! the same.

use super::{AgentIo, AgentNode};
use crate::agent::Agent;
use crate::ros::Node;
use crate::ros::plant::SimulatedReading;
use crate::support::Result;
use crate::wire::{Predictions, Stamp};

pub async fn run(agent_node: AgentNode<'_>, agent: &mut Agent) -> Result<()> {
    let AgentNode { node, io, setup, index } = agent_node;
    let (settings, model) = (setup.settings(), &setup.experiment.models[index]);
    let delay = setup.experiment.delay_ticks().max(1);
    for tick in 0.. {
        let stamp = Stamp::of_tick(tick, settings.rate);
        let is_due =
            |joints: &_| SimulatedReading::of(joints, model).is_some_and(|it| it.stamp == stamp);
        let Some(joints) = node.next(&mut io.joint_states, is_due).await else { break };
        let Some(reading) = SimulatedReading::of(&joints, model) else { break };
        if receive(node, io, agent, tick, delay).await.is_none() {
            break;
        }

        io.check_emergency_stop(agent)?;
        agent.tick(&reading.measurement());
        // The command goes last: once the plant has it, the neighbours have been sent theirs too.
        io.send_messages(agent)?;
        io.send_command(agent)?;
        io.diagnostics.publish_if_due(agent, 0, None)?;
        io.send_transforms(agent)?;

        node.advance(tick + 1);
    }
    Ok(())
}

/// Waits for the leader of this tick, and for what the others sent `delay` ticks ago.
async fn receive(
    node: &mut Node,
    io: &mut AgentIo,
    agent: &mut Agent,
    tick: u64,
    delay: u64,
) -> Option<()> {
    if let Some(sent) = tick.checked_sub(delay) {
        for neighbour in &mut io.neighbours {
            agent.receive_state(&node.next(neighbour, |state| state.tick == sent).await?);
        }
        // Agents share their strategy: peers predict if this one does.
        if agent.write_predictions(&mut Predictions::default()) {
            for peer in &mut io.peers {
                agent.receive_predictions(&node.next(peer, |answer| answer.tick == sent).await?);
            }
        }
        if let Some(orders) = &mut io.orders {
            agent.receive_order(&node.next(orders, |order| order.tick == sent).await?);
        }
    }
    if let Some(leader) = &mut io.leader {
        agent.receive_leader(&node.next(leader, |leader| leader.tick == tick).await?);
    }
    Some(())
}
