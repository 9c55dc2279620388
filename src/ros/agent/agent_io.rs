//! An agent's topics: its arm's, its own, and its neighbours'.

use super::transforms::Transforms;
use crate::agent::Agent;
use crate::record::dataset::DatasetWriter;
use crate::ros::diagnostics::{ArmHealth, Diagnostics};
use crate::ros::guard::EmergencyStopTopics;
use crate::ros::standard::{self, Float64MultiArray, JointState};
use crate::ros::{Node, Publisher, Qos, Setup, Subscription};
use crate::safety::{Armable, LogEntry};
use crate::support::Result;
use crate::wire::topics::{self, AgentTopics};
use crate::wire::{
    AgentState, LeaderState, Malformed, Message, Predictions, StopCause, StoreOrder, TriggerEvent,
};

pub struct AgentIo {
    pub names: AgentTopics,
    pub joint_states: Subscription<JointState>,
    /// If the agent is pinned.
    pub leader: Option<Subscription<LeaderState>>,
    pub neighbours: Vec<Subscription<AgentState>>,
    pub peers: Vec<Subscription<Predictions>>,
    /// If the strategy is centralized.
    pub orders: Option<Subscription<StoreOrder>>,
    diagnostics: Diagnostics,
    transforms: Option<Transforms>,
    /// For a simulated arm. A real arm's agent gets it through `ArmIo`, as its guard does.
    emergency_stop: Option<EmergencyStopTopics>,
    /// None in a dry run.
    commands: Option<Publisher<Float64MultiArray>>,
    state: Publisher<AgentState>,
    predictions: Publisher<Predictions>,
    trigger: Publisher<TriggerEvent>,
    dataset: Option<DatasetWriter>,
    /// Filled again before each use. They are kept only so that their lists are allocated once.
    state_message: AgentState,
    predictions_message: Predictions,
}

impl AgentIo {
    pub fn new(node: &mut Node, setup: &Setup, index: usize) -> Result<Self> {
        let (settings, graph) = (setup.settings(), &setup.experiment.graph);
        let names = node.topics_of(settings, index)?;
        let of = |other: usize| settings.topics(other);
        // Lockstep needs every message. Otherwise only the newest counts, and ros2_control must not
        // be handed an old torque.
        let (incoming, commanding) = if setup.is_lockstep() {
            (Qos::Lossless, Qos::Lossless)
        } else {
            (Qos::Newest, Qos::Reliable)
        };
        let open_dataset = |folder| DatasetWriter::in_run(folder, &setup.experiment, index);
        Ok(Self {
            joint_states: node.subscribe(&names.joint_states, incoming)?,
            leader: (graph.is_pinned(index))
                .then(|| node.subscribe(topics::LEADER, incoming))
                .transpose()?,
            neighbours: (graph.neighbours(index).iter())
                .map(|&(neighbour, _)| node.subscribe(&of(neighbour).state, incoming))
                .collect::<Result<_>>()?,
            peers: (graph.peers(index).iter())
                .map(|&peer| node.subscribe(&of(peer).predictions, incoming))
                .collect::<Result<_>>()?,
            orders: (settings.learning.strategy.is_centralized())
                .then(|| node.subscribe(topics::ORDERS, incoming))
                .transpose()?,
            diagnostics: Diagnostics::new(node, &names.namespace, &setup.experiment.models[index])?,
            transforms: Transforms::new(node, setup, index)?,
            emergency_stop: (setup.is_simulated())
                .then(|| EmergencyStopTopics::new(node))
                .transpose()?,
            commands: (!settings.safety.dry_run)
                .then(|| node.publisher(&names.commands, commanding))
                .transpose()?,
            state: node.publisher(&names.state, Qos::Lossless)?,
            predictions: node.publisher(&names.predictions, Qos::Lossless)?,
            trigger: node.publisher(&names.trigger, Qos::Lossless)?,
            dataset: setup.out.as_deref().map(open_dataset).transpose()?,
            state_message: AgentState::default(),
            predictions_message: Predictions::default(),
            names,
        })
    }

    /// Gives the agent all that has arrived from the leader, other agents and the coordinator.
    pub fn receive_all(&mut self, agent: &mut Agent) {
        receive(&mut self.leader, agent, Agent::receive_leader);
        receive(&mut self.neighbours, agent, Agent::receive_state);
        receive(&mut self.peers, agent, Agent::receive_predictions);
        receive(&mut self.orders, agent, Agent::receive_order);
    }

    /// Stops a simulated agent while the emergency stop is pressed.
    pub fn check_emergency_stop(&mut self, agent: &mut Agent) -> Result<()> {
        let Some(topics) = &mut self.emergency_stop else { return Ok(()) };
        topics.listen()?;
        if topics.is_pressed() {
            agent.stop(StopCause::EmergencyStop);
        }
        Ok(())
    }

    /// Whether anything subscribes to its commands.
    pub fn has_subscriber(&self) -> bool {
        self.commands.as_ref().is_some_and(Publisher::has_subscribers)
    }

    /// Sends the last tick's command, if the agent commands its arm.
    pub fn send_command(&self, agent: &Agent) -> Result<()> {
        agent.command().map_or(Ok(()), |torque| self.send_torque(torque))
    }

    pub fn send_torque(&self, torque: &[f64]) -> Result<()> {
        self.commands.iter().try_for_each(|commands| commands.send(&standard::command(torque)))
    }

    /// Sends the agent's state, after `amend` has corrected it.
    pub fn send_state(&mut self, agent: &Agent, amend: impl FnOnce(&mut AgentState)) -> Result<()> {
        agent.write_state(&mut self.state_message);
        amend(&mut self.state_message);
        self.state.send(&self.state_message)
    }

    /// Publishes the diagnostics and, after a tick, the transforms, if they are due.
    pub fn send_status(
        &mut self,
        agent: &Agent,
        has_ticked: bool,
        missed: u64,
        arm: Option<ArmHealth>,
    ) -> Result<()> {
        agent.write_state(&mut self.state_message);
        self.diagnostics.publish_if_due(agent, &self.state_message, missed, arm)?;
        let transforms = self.transforms.as_mut().filter(|_| has_ticked);
        transforms.map_or(Ok(()), |transforms| transforms.publish_if_due(&self.state_message))
    }

    /// Sends and saves the last tick's sample, and sends its predictions.
    pub fn send_learning(&mut self, agent: &Agent) -> Result<()> {
        if let Some(event) = agent.event() {
            self.trigger.send(event)?;
            if let Some(dataset) = &mut self.dataset {
                dataset.push(event);
            }
        }
        let message = &mut self.predictions_message;
        if agent.write_predictions(message) { self.predictions.send(message) } else { Ok(()) }
    }

    /// Sends and logs a simulated agent's last tick, except its command. Fails if it stopped.
    pub fn send_messages(&mut self, agent: &mut Agent) -> Result<()> {
        self.send_learning(agent)?;
        self.send_state(agent, |_| {})?;
        let state = &self.state_message;
        while let Some(notice) = agent.take_notice() {
            LogEntry::from(notice)
                .log(format_args!("agent {} at t = {:.2} s", state.agent, state.time));
        }
        agent.failure().map_or(Ok(()), Err)
    }

    /// Waits until the samples are on the disk.
    pub fn finish(self) {
        self.dataset.into_iter().for_each(DatasetWriter::finish);
    }
}

fn receive<'a, M: Message + 'a>(
    subscriptions: impl IntoIterator<Item = &'a mut Subscription<M>>,
    agent: &mut Agent,
    deliver: fn(&mut Agent, &M),
) {
    for subscription in subscriptions {
        while let Some(message) = subscription.take() {
            match message {
                Ok(message) => deliver(agent, &message),
                Err(_) => agent.ignore(Malformed),
            }
        }
    }
}
