//! Records a simulation's frames on the topics that the nodes would have used.

use std::path::Path;

use mas_gp_core::support::Result;
use mas_gp_core::wire::{
    AgentState, GroundTruth, LeaderState, LearningStatus, TriggerEvent, topics,
};

use super::{BagWriter, Frame, TopicId};
use crate::design::scenario::Scenario;
use crate::lab::record::Message;

pub struct FrameRecorder {
    bag: BagWriter,
    leader: TopicId,
    truth: TopicId,
    states: Vec<TopicId>,
    triggers: Vec<TopicId>,
    /// Empty without the physical kernel.
    learning: Vec<TopicId>,
}

impl FrameRecorder {
    pub fn create(bag_folder: &Path, scenario: &Scenario) -> Result<Self> {
        let mut bag = BagWriter::create(bag_folder, &scenario.to_yaml())?;
        let leader = bag.add_topic::<LeaderState>(topics::LEADER)?;
        let truth = bag.add_topic::<GroundTruth>(topics::GROUND_TRUTH)?;
        let (mut states, mut triggers, mut learning) = (Vec::new(), Vec::new(), Vec::new());
        for index in 0..scenario.settings().graph.agents {
            let names = scenario.settings().topics(index);
            states.push(bag.add_topic::<AgentState>(&names.state)?);
            triggers.push(bag.add_topic::<TriggerEvent>(&names.trigger)?);
            if scenario.settings().learning.is_physical() {
                learning.push(bag.add_topic::<LearningStatus>(&names.learning)?);
            }
        }
        Ok(Self { bag, leader, truth, states, triggers, learning })
    }

    pub fn add(&mut self, frame: &Frame) -> Result<()> {
        // They may be from any tick since the last frame.
        for event in &frame.events {
            let topic = self.triggers[event.agent as usize - 1];
            self.bag.write(topic, event.stamp, &event.encode())?;
        }
        for status in &frame.learning {
            let topic = self.learning[status.agent as usize - 1];
            self.bag.write(topic, status.stamp, &status.encode())?;
        }
        self.bag.write(self.leader, frame.leader.stamp, &frame.leader.encode())?;
        if let Some(truth) = &frame.truth {
            self.bag.write(self.truth, truth.stamp, &truth.encode())?;
        }
        for (index, agent) in frame.present() {
            self.bag.write(self.states[index], agent.stamp, &agent.encode())?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.bag.finish()
    }
}
