//! Records a simulation's frames on the topics that the nodes would have used.

use std::path::Path;

use super::{BagWriter, Frame, TopicId};
use crate::scenario::Scenario;
use crate::support::Result;
use crate::wire::{AgentState, GroundTruth, LeaderState, Message, TriggerEvent, topics};

pub struct FrameRecorder {
    bag: BagWriter,
    leader: TopicId,
    truth: TopicId,
    states: Vec<TopicId>,
    triggers: Vec<TopicId>,
}

impl FrameRecorder {
    pub fn create(bag_folder: &Path, scenario: &Scenario) -> Result<Self> {
        let mut bag = BagWriter::create(bag_folder, &scenario.to_yaml())?;
        let leader = bag.add_topic::<LeaderState>(topics::LEADER)?;
        let truth = bag.add_topic::<GroundTruth>(topics::GROUND_TRUTH)?;
        let (mut states, mut triggers) = (Vec::new(), Vec::new());
        for index in 0..scenario.settings().graph.agents {
            let names = scenario.settings().topics(index);
            states.push(bag.add_topic::<AgentState>(&names.state)?);
            triggers.push(bag.add_topic::<TriggerEvent>(&names.trigger)?);
        }
        Ok(Self { bag, leader, truth, states, triggers })
    }

    pub fn add(&mut self, frame: &Frame) -> Result<()> {
        self.bag.write(self.leader, frame.leader.stamp, &frame.leader.encode())?;
        if let Some(truth) = &frame.truth {
            self.bag.write(self.truth, truth.stamp, &truth.encode())?;
        }
        for (index, agent) in frame.present() {
            self.bag.write(self.states[index], agent.stamp, &agent.encode())?;
        }
        for event in &frame.events {
            let topic = self.triggers[event.agent as usize - 1];
            self.bag.write(topic, event.stamp, &event.encode())?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.bag.finish()
    }
}
