//! Agents that would read, or secure, another agent's arm.

use std::collections::HashMap;

use mas_gp_core::wire::topics::{AgentTopics, resolve};

use super::Slip;
use crate::design::scenario::Settings;

/// `joints` has the names of each agent's joints.
pub fn slips(settings: &Settings, joints: &[Vec<String>]) -> Vec<Slip> {
    let topics = Vec::from_iter((0..joints.len()).map(|index| settings.topics(index)));
    let shared = shared_joint_states(settings, &topics, joints);
    let mut crossed = crossed_names(settings, &topics);
    crossed.retain(|slip| shared.iter().all(|other| other.key != slip.key));
    [shared, crossed].concat()
}

/// Arms may share a topic only if the names of their joints tell them apart.
fn shared_joint_states(
    settings: &Settings,
    topics: &[AgentTopics],
    joints: &[Vec<String>],
) -> Vec<Slip> {
    let (mut readers, mut slips) = (HashMap::new(), Vec::new());
    for (index, (AgentTopics { joint_states, .. }, names)) in topics.iter().zip(joints).enumerate()
    {
        let first_readers = Vec::from_iter(
            names.iter().map(|name| (name, *readers.entry((joint_states, name)).or_insert(index))),
        );
        if let Some(&(joint, first)) = first_readers.iter().find(|(_, first)| *first != index) {
            let is_written = settings.agent(index).joint_states_topic.is_some();
            let blamed = if is_written { index } else { first };
            let cause = format!(
                "agents {} and {} both read joint `{joint}` from {joint_states}, so one would \
                 drive its arm by the other's positions; give each its own topic, or its own \
                 joint names",
                first + 1,
                index + 1
            );
            let key = format!("agents.{}.joint_states_topic", blamed + 1);
            slips.push(Slip::new(cause).dangerous_if(true).at(&key, [first, index]));
        }
    }
    slips
}

/// Names in one agent's namespace, given to an agent whose commands go to another's.
fn crossed_names(settings: &Settings, topics: &[AgentTopics]) -> Vec<Slip> {
    let owners: HashMap<&str, usize> =
        topics.iter().enumerate().map(|(index, it)| (it.namespace.as_str(), index)).collect();
    let owner = |name: &str| {
        let ends = [name.len()].into_iter().chain(name.rmatch_indices('/').map(|(end, _)| end));
        ends.filter(|&end| end > 1).find_map(|end| owners.get(&name[..end]).copied())
    };
    let mut slips = Vec::new();
    for (index, AgentTopics { namespace, joint_states, commands, .. }) in topics.iter().enumerate()
    {
        let Some(driven) = owner(commands) else { continue };
        let agent = settings.for_agent(index);
        let topic_key = match agent.own.joint_states_topic {
            Some(_) => "joint_states_topic",
            None => "command_topic",
        };
        let mut names = vec![(agent.own_key(topic_key), joint_states.clone())];
        if let Some(service) = &agent.safety.stop_service {
            names.push((agent.key("safety.stop_service"), resolve(namespace, service)));
        }
        let mut words = agent.stop_command(namespace).unwrap_or_default();
        words.retain(|word| owner(word).is_some());
        // A command that names several arms secures this one too.
        if let Some(word) =
            words.first().filter(|_| words.iter().all(|it| owner(it) != Some(driven)))
        {
            names.push((agent.key("safety.stop_command"), word.clone()));
        }
        // One driver may serve two arms, each with a way to stop in its own agent's namespace.
        names.retain(|(_, name)| name == joint_states || owner(name) != Some(index));
        for (key, name) in names {
            if let Some(other) = owner(&name).filter(|&other| other != driven) {
                let cause = format!(
                    "{name} lies in agent {}'s namespace, but agent {}'s torques go to \
                     {commands}; name the same arm in both",
                    other + 1,
                    index + 1
                );
                slips.push(Slip::new(cause).dangerous_if(true).at(&key, [index]));
            }
        }
    }
    slips
}
