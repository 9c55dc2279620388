//! The stamps by which a node without an arm chooses its clock.

use mas_gp_core::support::Result;
use mas_gp_core::wire::{AgentState, Stamp};

use super::standard::{JointState, stamp_from};
use super::{Node, Qos, Setup, Subscription};

/// The stamps of the pinned arms, since those are the arms that hear the leader.
pub struct DriverStamps {
    /// Each with one of its arm's joints, since others may publish on the topic too.
    drivers: Vec<(Subscription<JointState>, String)>,
    /// An agent's stamps follow its driver's. They serve if its joint states were remapped.
    agents: Vec<Subscription<AgentState>>,
}

impl DriverStamps {
    pub fn new(node: &mut Node, setup: &Setup) -> Result<Self> {
        let (mut drivers, mut agents) = (Vec::new(), Vec::new());
        let experiment = &setup.experiment;
        for index in (0..experiment.graph.len()).filter(|&index| experiment.graph.is_pinned(index))
        {
            let names = setup.settings().topics(index);
            let joint = experiment.models[index].joint_names().pop().unwrap_or_default();
            drivers.push((node.subscribe(&names.joint_states, Qos::Newest)?, joint));
            agents.push(node.subscribe(&names.state, Qos::Newest)?);
        }
        Ok(Self { drivers, agents })
    }

    /// The latest of the stamps that have arrived since the last call.
    pub fn take(&mut self) -> Option<Stamp> {
        let drivers = self.drivers.iter_mut();
        let newest = drivers.filter_map(|(topic, joint)| last_stamp(topic, joint)).max();
        if newest.is_some() {
            self.agents.clear();
        }
        let agents = self.agents.iter_mut().filter_map(|topic| topic.drain().last());
        newest.or(agents.map(|state| state.stamp).max())
    }
}

/// The stamp of the last message that has this joint.
fn last_stamp(topic: &mut Subscription<JointState>, joint: &String) -> Option<Stamp> {
    let last = topic.drain().filter(|message| message.name.contains(joint)).last()?;
    Some(stamp_from(&last.header.stamp))
}
