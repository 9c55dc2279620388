//! Ticks an agent on exactly the messages that `mas_gp simulate` would give it, so that both
//! produce the same numbers.

use mas_gp_core::support::Result;
use mas_gp_core::wire::Stamp;
use mas_gp_core::{Controller, Status};

use super::AgentNode;
use crate::ros::nodes::plant::SimulatedReading;

pub async fn run(mut agent_node: AgentNode<'_>, agent: &mut Controller) -> Result<()> {
    let mut command = vec![0.0; agent_node.setup.experiment.models[agent_node.index].inputs()];
    for tick in 0.. {
        let Some(reading) = await_inputs(&mut agent_node, agent, tick).await else { break };
        let AgentNode { node, io, setup, .. } = &mut agent_node;
        io.check_emergency_stop(agent)?;
        let status = agent.update(&reading.measurement(), &mut command);
        // The command goes last: once the plant has it, the neighbours have been sent theirs too.
        io.send_messages(agent, tick + 1 == setup.settings().ticks())?;
        if status != Status::Idle {
            io.send_torque(&command)?;
        }
        io.send_status(agent, true, 0, None)?;

        node.advance(tick + 1);
    }
    Ok(())
}

/// Waits for this tick's joint states, for the leader if it sends now, and for what the others sent
/// one network delay ago. `None` if the run ends first.
async fn await_inputs(
    agent_node: &mut AgentNode<'_>,
    agent: &mut Controller,
    tick: u64,
) -> Option<SimulatedReading> {
    let AgentNode { node, io, setup, index } = agent_node;
    let stamp = Stamp::of_tick(tick, setup.settings().rate);
    let read = |joints: &_| SimulatedReading::of(joints, &setup.experiment.models[*index]);
    let is_due = |joints: &_| read(joints).is_some_and(|reading| reading.stamp == stamp);
    let joints = node.next(&mut io.joint_states.subscription, is_due).await?;
    let exchanges = setup.settings().timing().exchanges();
    let sent = tick.checked_sub(setup.settings().timing().delay_ticks());
    if let Some(sent) = sent.filter(|&sent| exchanges.has(sent)) {
        for neighbour in &mut io.neighbours {
            agent.receive_state(&node.next(neighbour, |state| state.tick == sent).await?);
        }
        for peer in &mut io.learning.peers {
            agent.receive_predictions(&node.next(peer, |answer| answer.tick == sent).await?);
        }
        for peer in &mut io.learning.joint_peers {
            agent.receive_joint_predictions(&node.next(peer, |answer| answer.tick == sent).await?);
        }
        if let Some(orders) = &mut io.learning.orders {
            agent.receive_order(&node.next(orders, |order| order.tick == sent).await?);
        }
    }
    if exchanges.has(tick)
        && let Some(leader) = &mut io.leader
    {
        agent.receive_leader(&node.next(leader, |leader| leader.tick == tick).await?);
    }
    read(&joints)
}
