//! Copies topics into the bag, if there is one.

use std::path::Path;
use std::time::{Duration, Instant};

use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::{GroundTruth, Stamp, topics};

use crate::lab::record::{BagWriter, OwnMessage, TopicId};
use crate::ros::launch::Backend;
use crate::ros::nodes::time::system_time;
use crate::ros::nodes::{Node, Qos, Setup, Subscription};

const FLUSH_PERIOD: Duration = Duration::from_secs(1);
/// The most, in s, that a message can be late. A recorder that is discovered late gets old ones.
const LONGEST_DELIVERY: f64 = 30.0;

pub struct RecordedTopic<M> {
    subscription: Subscription<M>,
    topic: Option<TopicId>,
}

/// Writes the bag. A write error ends the recording, but not the run.
pub struct BagSink {
    bag: Option<BagWriter>,
    is_hardware: bool,
    failure: Option<Error>,
    unflushed_since: Option<Instant>,
    /// How many messages did not decode.
    pub malformed: u64,
}

impl BagSink {
    pub fn new(setup: &Setup) -> Result<Self> {
        let create =
            |run: &Path| BagWriter::create(&run.join("bag"), &setup.experiment.scenario.to_yaml());
        let mut bag = setup.out.as_deref().map(create).transpose()?;
        if setup.backend == Backend::Gazebo
            && let Some(bag) = &mut bag
        {
            // It stays empty, but tells a report that the arms were those of `true_urdf`.
            bag.add_topic::<GroundTruth>(topics::GROUND_TRUTH)?;
        }
        let is_hardware = setup.backend == Backend::Hardware;
        Ok(Self { bag, is_hardware, failure: None, unflushed_since: None, malformed: 0 })
    }

    /// Subscribes to these topics, and adds them to the bag.
    pub fn subscribe<'a, M: OwnMessage>(
        &mut self,
        node: &mut Node,
        names: impl IntoIterator<Item = &'a str>,
    ) -> Result<Vec<RecordedTopic<M>>> {
        let subscribe = |name| {
            let subscription = node.subscribe(name, Qos::Lossless)?;
            let topic = self.bag.as_mut().map(|bag| bag.add_topic::<M>(name)).transpose()?;
            Ok(RecordedTopic { subscription, topic })
        };
        names.into_iter().map(subscribe).collect()
    }

    /// Writes the messages that are queued on these topics, and passes each to `keep`.
    pub fn record<M: OwnMessage>(
        &mut self,
        topics: &mut [RecordedTopic<M>],
        stamp_of: fn(&M) -> Stamp,
        mut keep: impl FnMut(M),
    ) {
        for RecordedTopic { subscription, topic } in topics {
            while let Some(bytes) = subscription.take_bytes() {
                let Ok(message) = M::decode(&bytes) else {
                    self.malformed += 1;
                    continue;
                };
                if let Some(topic) = *topic {
                    let time = self.log_time(stamp_of(&message));
                    self.attempt(|bag| bag.write(topic, time, &bytes));
                    self.unflushed_since.get_or_insert_with(Instant::now);
                }
                keep(message);
            }
        }
    }

    /// A message's time in the bag is its stamp. On hardware, the system's time replaces a stamp
    /// that is far from it, as from a node that has no time yet or another clock.
    fn log_time(&self, stamp: Stamp) -> Stamp {
        let now = system_time();
        if self.is_hardware && now.since(stamp).abs() > LONGEST_DELIVERY { now } else { stamp }
    }

    pub fn flush_if_due(&mut self) {
        if self.unflushed_since.take_if(|since| since.elapsed() >= FLUSH_PERIOD).is_some() {
            self.attempt(BagWriter::flush);
        }
    }

    fn attempt(&mut self, write: impl FnOnce(&mut BagWriter) -> Result<()>) {
        if let Some(Err(failure)) = self.bag.as_mut().map(write) {
            tracing::warn!("recorder: {failure}; the run goes on unrecorded");
            (self.bag, self.failure) = (None, Some(failure));
        }
    }

    pub fn finish(self) -> Result<()> {
        self.failure.map_or(Ok(()), Err)?;
        self.bag.map_or(Ok(()), BagWriter::finish)
    }
}
