//! The topics and the files of an agent's learning.

use mas_gp_core::compensator::PeerMessages;
use mas_gp_core::controller::Controller;
use mas_gp_core::support::Result;
use mas_gp_core::wire::{
    JointPredictions, LearningStatus, Predictions, StoreOrder, TriggerEvent, topics,
};

use crate::lab::record::LearningFiles;
use crate::ros::nodes::{Node, Publisher, Qos, Setup, Subscription};

pub struct LearningIo {
    /// At least one of these two is empty.
    pub peers: Vec<Subscription<Predictions>>,
    pub joint_peers: Vec<Subscription<JointPredictions>>,
    /// If the strategy is centralized.
    pub orders: Option<Subscription<StoreOrder>>,
    /// If the run is recorded.
    pub files: Option<LearningFiles>,
    predictions: Option<Publisher<Predictions>>,
    joint_predictions: Option<Publisher<JointPredictions>>,
    status: Option<Publisher<LearningStatus>>,
    trigger: Publisher<TriggerEvent>,
    /// Filled again before each use, so that their lists are allocated once.
    messages: PeerMessages,
    status_message: LearningStatus,
}

impl LearningIo {
    pub fn new(
        node: &mut Node,
        setup: &Setup,
        index: usize,
        agent: &Controller,
        incoming: Qos,
        files: Option<LearningFiles>,
    ) -> Result<Self> {
        let (settings, names) = (setup.settings(), setup.settings().topics(index));
        let mut io = Self {
            peers: Vec::new(),
            joint_peers: Vec::new(),
            orders: None,
            files,
            predictions: None,
            joint_predictions: None,
            status: None,
            trigger: node.publisher(&names.trigger, Qos::Lossless)?,
            messages: PeerMessages::default(),
            status_message: LearningStatus::default(),
        };
        // Its peers send the kind of message that it does.
        agent.write_predictions(&mut io.messages);
        let peers = setup.experiment.graph.peers(index).iter().map(|&peer| settings.topics(peer));
        if io.messages.outputs.is_some() {
            io.predictions = Some(node.publisher(&names.predictions, Qos::Lossless)?);
            for peer in peers {
                io.peers.push(node.subscribe(&peer.predictions, incoming)?);
            }
        } else if io.messages.joints.is_some() {
            io.joint_predictions = Some(node.publisher(&names.joint_predictions, Qos::Lossless)?);
            io.status = Some(node.publisher(&names.learning, Qos::Lossless)?);
            for peer in peers {
                io.joint_peers.push(node.subscribe(&peer.joint_predictions, incoming)?);
            }
        }
        if settings.learning.strategy.is_centralized() {
            io.orders = Some(node.subscribe(topics::ORDERS, incoming)?);
        }
        Ok(io)
    }

    /// Sends and saves the last tick's sample, and sends its status and, in an exchange, its
    /// predictions.
    pub fn send(&mut self, agent: &Controller) -> Result<()> {
        if let Some(event) = agent.event() {
            self.trigger.send(event)?;
            if let Some(files) = &mut self.files {
                files.push(event);
            }
        }
        let has_peers = self.peers.len() + self.joint_peers.len() > 0;
        if agent.is_exchanging() && has_peers {
            agent.write_predictions(&mut self.messages);
            if let (Some(topic), Some(message)) = (&self.predictions, &self.messages.outputs) {
                topic.send(message)?;
            }
            if let (Some(topic), Some(message)) = (&self.joint_predictions, &self.messages.joints) {
                topic.send(message)?;
            }
        }
        match &self.status {
            Some(topic) if agent.write_learning_status(&mut self.status_message) => {
                topic.send(&self.status_message)
            }
            _ => Ok(()),
        }
    }

    /// The last one that was sent.
    pub fn status(&self) -> Option<&LearningStatus> {
        Some(&self.status_message).filter(|status| status.agent != 0)
    }
}
