//! The joint states in a bag.

use std::collections::BTreeMap;
use std::path::Path;

use mas_gp_core::support::{Error, Result};

use super::topic_log::TopicLog;
use super::{LogSelection, ReadingBudget};
use crate::lab::identification::JointLog;
use crate::lab::record::bag::BagReader;

pub fn read(path: &Path, selection: &LogSelection, mut budget: ReadingBudget) -> Result<JointLog> {
    let mut logs = BTreeMap::new();
    let mut malformed = 0;
    let mut warnings = BagReader::open(path)?.read_joint_states(|topic, received, message| {
        let Some(message) = message else {
            malformed += 1;
            return Ok(());
        };
        let at = |list: &[f64], index: usize| list.get(index).copied().unwrap_or(f64::NAN);
        let entries = (message.names().enumerate())
            .map(|(index, name)| (name, at(&message.position, index), at(&message.effort, index)));
        let times = [received, message.stamp.nanos()].map(|nanos| nanos as f64 / 1e9);
        let log = logs.entry(topic.to_owned()).or_insert_with(|| TopicLog::new(topic));
        if log.add(selection, times, entries) {
            budget.spend(path)?;
        }
        Ok(())
    })?;
    if malformed > 0 {
        warnings.push(format!("{malformed} joint states are malformed, and are left out"));
    }
    if logs.is_empty() && !warnings.is_empty() {
        return Err(Error::file(path, format!("has no joint states; {}", warnings.join("; "))));
    }
    let mut log = TopicLog::choose(logs.into_values().collect(), path, selection)?;
    log.warnings = warnings;
    log.into_log(path, &selection.joints)
}
