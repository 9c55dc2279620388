//! An agent's topics: its arm's, its own, and its neighbours'.

use mas_gp_core::controller::Controller;
use mas_gp_core::safety::{Armable, LogEntry};
use mas_gp_core::support::Result;
use mas_gp_core::wire::topics::{self, AgentTopics};
use mas_gp_core::wire::{AgentState, LeaderState, Malformed, StopCause};

use super::learning_io::LearningIo;
use super::transforms::Transforms;
use crate::lab::record::{LearningFiles, Message, UndeclaredDelay};
use crate::ros::nodes::diagnostics::{ArmHealth, Diagnostics};
use crate::ros::nodes::guard::EmergencyStopTopics;
use crate::ros::nodes::refill::Refill;
use crate::ros::nodes::standard::{self, Float64MultiArray};
use crate::ros::nodes::{JointInbox, Node, Publisher, Qos, Setup, Subscription};

pub struct AgentIo {
    pub names: AgentTopics,
    pub joint_states: JointInbox,
    /// If the agent is pinned.
    pub leader: Option<Subscription<LeaderState>>,
    pub neighbours: Vec<Subscription<AgentState>>,
    pub learning: LearningIo,
    diagnostics: Diagnostics,
    undeclared_delay: Option<UndeclaredDelay>,
    transforms: Option<Transforms>,
    /// For a simulated arm. A real arm's agent gets it through `ArmIo`, as its guard does.
    emergency_stop: Option<EmergencyStopTopics>,
    /// None in a dry run.
    commands: Option<Publisher<Float64MultiArray>>,
    state: Publisher<AgentState>,
    /// Filled again before each use, so that its lists are allocated once.
    state_message: AgentState,
}

impl AgentIo {
    pub fn new(
        node: &mut Node,
        setup: &Setup,
        index: usize,
        agent: &Controller,
        files: Option<LearningFiles>,
    ) -> Result<Self> {
        let (settings, graph) = (setup.settings(), &setup.experiment.graph);
        let names = node.topics_of(settings, index)?;
        let undeclared = setup.undeclared()?;
        let of = |other: usize| settings.topics(other);
        // Lockstep needs every message. Otherwise only the newest counts, and ros2_control must not
        // be handed an old torque.
        let (incoming, commanding) = if setup.is_lockstep() {
            (Qos::Lossless, Qos::Lossless)
        } else {
            (Qos::Newest, Qos::Reliable)
        };
        Ok(Self {
            joint_states: JointInbox::new(
                node.subscribe(&names.joint_states, incoming)?,
                settings.period(),
            ),
            leader: (graph.is_pinned(index))
                .then(|| node.subscribe(topics::LEADER, incoming))
                .transpose()?,
            neighbours: (graph.neighbours(index).iter())
                .map(|&(neighbour, _)| node.subscribe(&of(neighbour).state, incoming))
                .collect::<Result<_>>()?,
            learning: LearningIo::new(node, setup, index, agent, incoming, files)?,
            diagnostics: Diagnostics::new(
                node,
                &names.namespace,
                &setup.experiment,
                &undeclared,
                index,
            )?,
            undeclared_delay: undeclared.delay,
            transforms: Transforms::new(node, setup, index)?,
            emergency_stop: (setup.is_simulated())
                .then(|| EmergencyStopTopics::new(node))
                .transpose()?,
            commands: (!settings.safety.dry_run)
                .then(|| node.publisher(&names.commands, commanding))
                .transpose()?,
            state: node.publisher(&names.state, Qos::Lossless)?,
            state_message: AgentState::default(),
            names,
        })
    }

    /// Gives the agent all that has arrived from the leader, other agents and the coordinator.
    pub fn receive_all(&mut self, agent: &mut Controller) {
        receive(&mut self.leader, agent, Controller::receive_leader);
        receive(&mut self.neighbours, agent, Controller::receive_state);
        receive(&mut self.learning.peers, agent, Controller::receive_predictions);
        receive(&mut self.learning.joint_peers, agent, Controller::receive_joint_predictions);
        receive(&mut self.learning.orders, agent, Controller::receive_order);
    }

    /// Stops a simulated agent while the emergency stop is pressed.
    pub fn check_emergency_stop(&mut self, agent: &mut Controller) -> Result<()> {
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

    pub fn send_torque(&self, torque: &[f64]) -> Result<()> {
        self.commands.iter().try_for_each(|commands| commands.send_numbers(torque))
    }

    /// Sends the zero torque of a backup guard that lets the arm go.
    pub fn send_release(&self, zeros: &[f64]) -> Result<()> {
        self.commands.iter().try_for_each(|commands| commands.send(&standard::release(zeros)))
    }

    /// Sends the state that `write` fills in.
    pub fn send_state(&mut self, write: impl FnOnce(&mut AgentState)) -> Result<()> {
        write(&mut self.state_message);
        self.state.send(&self.state_message)?;
        self.diagnostics.watch_bound(&self.state_message);
        Ok(())
    }

    /// Publishes the diagnostics and, after a tick, the transforms, and saves the model, if they
    /// are due.
    pub fn send_status(
        &mut self,
        agent: &Controller,
        has_ticked: bool,
        missed: u64,
        arm: Option<ArmHealth>,
    ) -> Result<()> {
        self.diagnostics.count(agent);
        self.learning.files.iter().for_each(|files| files.offer_model(agent));
        if self.diagnostics.is_due() {
            agent.write_state(&mut self.state_message);
            let (state, learned) = (&self.state_message, self.learning.status());
            self.diagnostics.publish(agent, state, learned, missed, arm)?;
        }
        let Some(transforms) = &mut self.transforms else { return Ok(()) };
        if has_ticked && transforms.is_due() {
            agent.write_state(&mut self.state_message);
            transforms.publish(&self.state_message)?;
        }
        Ok(())
    }

    /// Sends and logs a simulated agent's last tick, except its command. Fails if it stopped.
    pub fn send_messages(&mut self, agent: &mut Controller, is_last: bool) -> Result<()> {
        let failure = agent.failure().map(|it| UndeclaredDelay::blame(self.undeclared_delay, it));
        self.learning.send(agent)?;
        if agent.is_exchanging() || is_last || failure.is_some() {
            self.send_state(|state| agent.write_state(state))?;
        }
        while let Some(notice) = agent.take_notice() {
            agent.write_state(&mut self.state_message);
            let AgentState { agent, time, .. } = self.state_message;
            LogEntry::from(notice).log(format_args!("agent {agent} at t = {time:.2} s"));
        }
        failure.map_or(Ok(()), Err)
    }

    /// Waits until what the agent has learned is on the disk.
    pub fn finish(self, agent: &Controller) {
        self.learning.files.into_iter().for_each(|files| files.finish(agent));
    }
}

fn receive<'a, M: Message + Refill + 'a>(
    subscriptions: impl IntoIterator<Item = &'a mut Subscription<M>>,
    agent: &mut Controller,
    deliver: fn(&mut Controller, &M),
) {
    for subscription in subscriptions {
        while let Some(message) = subscription.lend() {
            match message {
                Ok(message) => deliver(agent, message),
                Err(_) => agent.ignore(Malformed),
            }
        }
    }
}
