//! What to tell the user of a driver's joint states.

use super::{JointStates, JointUpdate};
use crate::safety::LogEntry;

/// Each is worth one warning.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DriverIssue {
    Absent,
    NoVelocity,
    WrongVelocity,
    Outlier,
    Unstamped,
    OtherClock,
    Slow,
}

impl JointStates {
    pub(super) fn warn_of_issues(&mut self) {
        let without_velocity = self.joints.iter().position(|joint| joint.lacks_velocity);
        if let Some(joint) = without_velocity.filter(|_| self.needs_velocity) {
            self.warn_once(DriverIssue::NoVelocity, |this| {
                format!(
                    "joint states have no velocity for `{}`, so it is taken from the positions, \
                     which is late and noisy; set control.velocity: estimated",
                    this.joints[joint].name
                )
            });
        }
        if let Some(joint) = self.joints.iter().position(|joint| joint.velocities.is_wrong) {
            self.warn_once(DriverIssue::WrongVelocity, |this| {
                format!(
                    "the velocity of `{}` disagrees with its positions, so it is taken from those, \
                     which is late and noisy; check the driver's sign and unit, or set \
                     control.velocity: estimated",
                    this.joints[joint].name
                )
            });
        }
        if !self.clock.is_settled {
            return;
        }
        if !self.is_stamped {
            self.warn_once(DriverIssue::Unstamped, |_| {
                "joint states have zero stamps, so their time of arrival is used, whose jitter \
                 makes labels noisy; have the driver stamp them"
                    .into()
            });
        }
        if let Some(offset) = self.clock.offset() {
            self.warn_once(DriverIssue::OtherClock, |_| {
                format!(
                    "the driver's clock is {:.3} s {} this node's, so its stamps are shifted",
                    offset.abs(),
                    if offset > 0.0 { "behind" } else { "ahead of" }
                )
            });
        }
        if self.decimator.is_settled() && self.tick_length() > 1.5 * self.period {
            self.warn_once(DriverIssue::Slow, |this| {
                format!(
                    "joint states come at {:.0} Hz, but the gains were checked for {:.0} Hz; set \
                     `rate` to the driver's",
                    1.0 / this.tick_length(),
                    1.0 / this.period
                )
            });
        }
    }

    pub(super) fn warn_once(&mut self, issue: DriverIssue, text: impl FnOnce(&Self) -> String) {
        if !self.warned.contains(&issue) {
            self.warned.push(issue);
            self.log_entries.push(LogEntry::Warning(text(self)));
        }
    }

    /// Why no reading comes.
    pub fn missing_cause(&self) -> String {
        if !self.has_messages {
            return "none arrive; is the driver up, and its topic the scenario's?".into();
        }
        let Some(joint) = self.joints.iter().find(|joint| joint.update != JointUpdate::Fresh)
        else {
            return "the joints' stamps are more than a cycle apart".into();
        };
        match joint.update {
            JointUpdate::NoPosition => {
                format!("the position of `{}` is missing or NaN", joint.name)
            }
            JointUpdate::SameStamp => "their stamps repeat; is the driver stuck?".into(),
            _ => format!("no message names the joint `{}`; see plant.joints", joint.name),
        }
    }
}
