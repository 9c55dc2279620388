//! The topics and the files of an agent's learning.

use mas_gp_core::controller::Controller;
use mas_gp_core::support::Result;
use mas_gp_core::wire::{
    JointPredictions, LearningStatus, Predictions, StoreOrder, TriggerEvent, topics,
};

use crate::lab::record::{LearningFiles, Message};
use crate::ros::nodes::{Node, Publisher, Qos, Setup, Subscription};

pub struct LearningIo {
    /// One of these two is empty, by the kernel.
    pub peers: Vec<Subscription<Predictions>>,
    pub joint_peers: Vec<Subscription<JointPredictions>>,
    /// If the strategy is centralized.
    pub orders: Option<Subscription<StoreOrder>>,
    /// If the run is recorded.
    pub files: Option<LearningFiles>,
    predictions: Outgoing<Predictions>,
    joint_predictions: Outgoing<JointPredictions>,
    status: Outgoing<LearningStatus>,
    trigger: Publisher<TriggerEvent>,
}

impl LearningIo {
    pub fn new(
        node: &mut Node,
        setup: &Setup,
        index: usize,
        incoming: Qos,
        files: Option<LearningFiles>,
    ) -> Result<Self> {
        let (settings, is_physical) = (setup.settings(), setup.settings().learning.is_physical());
        let names = settings.topics(index);
        let peers =
            || setup.experiment.graph.peers(index).iter().map(|&peer| settings.topics(peer));
        Ok(Self {
            peers: (peers().filter(|_| !is_physical))
                .map(|peer| node.subscribe(&peer.predictions, incoming))
                .collect::<Result<_>>()?,
            joint_peers: (peers().filter(|_| is_physical))
                .map(|peer| node.subscribe(&peer.joint_predictions, incoming))
                .collect::<Result<_>>()?,
            orders: (settings.learning.strategy.is_centralized())
                .then(|| node.subscribe(topics::ORDERS, incoming))
                .transpose()?,
            files,
            predictions: Outgoing::new(node, &names.predictions, !is_physical)?,
            joint_predictions: Outgoing::new(node, &names.joint_predictions, is_physical)?,
            status: Outgoing::new(node, &names.learning, is_physical)?,
            trigger: node.publisher(&names.trigger, Qos::Lossless)?,
        })
    }

    /// Sends and saves the last tick's sample, and sends its status and, in an exchange, its
    /// predictions.
    pub fn send(&mut self, agent: &Controller) -> Result<()> {
        if let Some(event) = agent.event() {
            self.trigger.send(event)?;
            self.files.iter_mut().for_each(|files| files.push(event));
        }
        if agent.is_exchanging() {
            self.predictions.send(agent, Controller::write_predictions)?;
            self.joint_predictions.send(agent, Controller::write_joint_predictions)?;
        }
        self.status.send(agent, Controller::write_learning_status)
    }

    /// The last one that was sent.
    pub fn status(&self) -> Option<&LearningStatus> {
        Some(&self.status.message).filter(|status| status.agent != 0)
    }
}

/// A topic that an agent has with some kernels only.
struct Outgoing<M> {
    publisher: Option<Publisher<M>>,
    /// Filled again before each use, so that its lists are allocated once.
    message: M,
}

impl<M: Message + Default> Outgoing<M> {
    fn new(node: &mut Node, topic: &str, exists: bool) -> Result<Self> {
        let publisher = exists.then(|| node.publisher(topic, Qos::Lossless)).transpose()?;
        Ok(Self { publisher, message: M::default() })
    }

    /// `write` says whether the agent has a message to send.
    fn send(&mut self, agent: &Controller, write: fn(&Controller, &mut M) -> bool) -> Result<()> {
        match &self.publisher {
            Some(publisher) if write(agent, &mut self.message) => publisher.send(&self.message),
            _ => Ok(()),
        }
    }
}
