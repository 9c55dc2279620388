//! The timing of one incoming connection.

use crate::notice::{Notice, Notices, Sender};
use crate::wire::{AgeLimit, Stamp};

/// Whether a sender is heard, and whether its clock agrees with ours.
#[derive(Debug, Clone)]
pub struct Connection {
    sender: Sender,
    age_limit: AgeLimit,
    newest: Option<Stamp>,
    has_new_message: bool,
    pub is_live: bool,
    /// Whether it went silent, and is not back yet.
    pub was_lost: bool,
    skewed_messages: u32,
}

impl Connection {
    /// One late or early stamp can be jitter. This many in a row mean that the clocks differ.
    const SKEWED_MESSAGES_TO_WARN: u32 = 50;

    pub fn new(sender: Sender, age_limit: AgeLimit) -> Self {
        Self {
            sender,
            age_limit,
            newest: None,
            has_new_message: false,
            is_live: false,
            was_lost: false,
            skewed_messages: 0,
        }
    }

    /// Notes a message, and says whether it replaces the one before.
    pub fn admit(&mut self, stamp: Stamp) -> bool {
        if self.newest.is_some_and(|held| self.age_limit.is_out_of_order(stamp, held)) {
            return false;
        }
        self.newest = Some(stamp);
        self.has_new_message = true;
        true
    }

    /// Decides whether the sender is live at `now`, and reports a change.
    pub fn update(&mut self, now: Stamp, notices: &mut Notices) {
        let Some(age) = self.age(now) else { return };
        if std::mem::take(&mut self.has_new_message) {
            let is_on_time = self.age_limit.at_most(self.age_limit.clock_tolerance).accepts(age);
            self.skewed_messages =
                if is_on_time { 0 } else { self.skewed_messages.saturating_add(1) };
            if self.skewed_messages == Self::SKEWED_MESSAGES_TO_WARN {
                notices.push(Notice::ClocksDisagree { sender: self.sender, age });
            }
        }

        let is_live = self.age_limit.accepts(age);
        if self.is_live && !is_live {
            self.was_lost = true;
            notices.push(Notice::Silent(self.sender));
        } else if is_live && std::mem::take(&mut self.was_lost) {
            notices.push(Notice::Back(self.sender));
        }
        self.is_live = is_live;
    }

    /// The newest message's age in s, if there was one.
    pub fn age(&self, now: Stamp) -> Option<f64> {
        self.newest.map(|stamp| now.since(stamp))
    }

    pub fn is_skewed(&self) -> bool {
        self.skewed_messages >= Self::SKEWED_MESSAGES_TO_WARN
    }
}
