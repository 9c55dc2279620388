//! Collects the arm's joints from one topic's joint states, and chooses among topics.

use std::collections::BTreeSet;
use std::path::Path;

use mas_gp_core::model::JointVector;
use mas_gp_core::support::{Error, Result, quoted};

use super::{LogSelection, listed};
use crate::lab::identification::{JointLog, LogRow};

/// Other joints than the arm's are only listed in a message.
const MAX_NAMES: usize = 1000;

/// A joint's name, position and effort in one message. What is missing is NaN.
pub type NamedEntry<'a> = (&'a str, f64, f64);

#[derive(Debug, Default)]
pub struct TopicLog {
    /// Empty in a table whose columns do not name it.
    pub topic: String,
    /// A row for each message that has one of the arm's joints, at the time when it was received.
    pub rows: Vec<LogRow>,
    /// Each row's header stamp, in s; zero or NaN if it has none.
    stamps: Vec<f64>,
    /// Every joint that a message named.
    names: BTreeSet<String>,
    pub warnings: Vec<String>,
}

impl TopicLog {
    pub fn new(topic: &str) -> Self {
        Self { topic: topic.to_owned(), ..Self::default() }
    }

    /// Adds a message, of which the entries of the arm's joints are kept. Returns whether that
    /// made a row.
    pub fn add<'a>(
        &mut self,
        selection: &LogSelection,
        [received, stamp]: [f64; 2],
        entries: impl Iterator<Item = NamedEntry<'a>>,
    ) -> bool {
        if selection.topic.as_ref().is_some_and(|topic| !self.may_be(topic)) {
            return false;
        }
        let joints = &selection.joints;
        let missing = JointVector::from_fn(joints.len(), |_| f64::NAN);
        let mut row = LogRow { time: received, position: missing, effort: missing };
        for (name, position, effort) in entries {
            let joint = joints.iter().position(|joint| joint == name);
            let is_listed = joint.is_some() || !name.is_empty() && self.names.len() < MAX_NAMES;
            if is_listed && !self.names.contains(name) {
                self.names.insert(name.to_owned());
            }
            if let Some(joint) = joint {
                (row.position[joint], row.effort[joint]) = (position, effort);
            }
        }
        let has_values = row.position.iter().chain(&*row.effort).any(|value| value.is_finite());
        if has_values {
            self.rows.push(row);
            self.stamps.push(stamp);
        }
        has_values
    }

    fn is(&self, topic: &str) -> bool {
        self.topic.trim_matches('/') == topic.trim_matches('/')
    }

    fn may_be(&self, topic: &str) -> bool {
        self.is(topic) || self.topic.is_empty()
    }

    /// The topic that was asked for, or the only one that has all joints with their efforts, or
    /// the scenario's. Failing that the nearest to it, whose log will say what it lacks.
    pub fn choose(mut logs: Vec<Self>, path: &Path, selection: &LogSelection) -> Result<Self> {
        let topics = |logs: &[Self]| listed(logs.iter().map(|log| &log.topic));
        if let Some(topic) = &selection.topic {
            let Some(index) = logs.iter().position(|log| log.may_be(topic)) else {
                let cause =
                    format!("has no joint states on {}, but on {}", quoted(topic), topics(&logs));
                return Err(Error::file(path, cause));
            };
            return Ok(logs.swap_remove(index));
        }
        let joints = &selection.joints;
        let best = logs.iter().map(|log| log.completeness(joints)).max();
        logs.retain(|log| Some(log.completeness(joints)) == best);
        let is_complete = best.is_some_and(|[_, efforts, _]| efforts == joints.len());
        match logs.iter().position(|log| log.is(&selection.usual_topic)) {
            Some(usual) => Ok(logs.swap_remove(usual)),
            None if logs.len() > 1 && is_complete => {
                let cause =
                    format!("has the arm's joints on {}; choose one with --topic", topics(&logs));
                Err(Error::file(path, cause))
            }
            None => logs.into_iter().next().ok_or_else(|| {
                let cause = "has no message of the type sensor_msgs/msg/JointState; record the \
                             driver's joint states, as with `ros2 bag record /joint_states`";
                Error::file(path, cause)
            }),
        }
    }

    /// How many of the joints it names, how many have an effort, and whether any is not zero.
    fn completeness(&self, joints: &[String]) -> [usize; 3] {
        let has = |joint: &usize| self.rows.iter().any(|row| row.effort[*joint].is_finite());
        [
            joints.iter().filter(|joint| self.names.contains(*joint)).count(),
            (0..joints.len()).filter(has).count(),
            usize::from(self.rows.iter().any(|row| row.effort.amax() > 0.0)),
        ]
    }

    pub fn into_log(mut self, path: &Path, joints: &[String]) -> Result<JointLog> {
        if self.names.is_empty() {
            return Err(Error::file(path, "has no joint state that names a joint"));
        }
        let lacking = Vec::from_iter(joints.iter().filter(|joint| !self.names.contains(*joint)));
        if !lacking.is_empty() {
            let cause = format!(
                "the joint states lack {}; they name {}. The names must be those of the \
                 scenario's URDF",
                listed(lacking),
                listed(&self.names)
            );
            return Err(Error::file(path, cause));
        }
        if self.has_usable_stamps() {
            for (row, &stamp) in self.rows.iter_mut().zip(&self.stamps) {
                row.time = if stamp > 0.0 { stamp } else { f64::NAN };
            }
        } else if self.stamps.iter().any(|stamp| !stamp.is_nan()) {
            let warning = "most header stamps are zero or repeat, so the times at which the \
                           messages were recorded are used, which are less exact";
            self.warnings.push(warning.to_owned());
        }
        let topic = Some(self.topic).filter(|topic| !topic.is_empty());
        Ok(JointLog { path: path.to_owned(), topic, rows: self.rows, warnings: self.warnings })
    }

    /// Whether the stamps of the first joint advance. Each may come twice, from two publishers.
    fn has_usable_stamps(&self) -> bool {
        let rows = self.rows.iter().zip(&self.stamps).filter(|(row, _)| row.effort[0].is_finite());
        let stamps = Vec::from_iter(rows.map(|(_, &stamp)| stamp));
        let advances = stamps.windows(2).filter(|pair| pair[0] > 0.0 && pair[1] > pair[0]).count();
        3 * advances >= stamps.len().max(1)
    }
}
