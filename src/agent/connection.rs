//! The timing of one incoming connection.

use super::experiment::Experiment;
use super::notice::{Notice, Notices, Sender};
use crate::wire::Stamp;

/// How old a message may be, in s.
#[derive(Debug, Clone, Copy)]
pub struct AgeLimit {
    delay: f64,
    timeout: f64,
    clock_tolerance: f64,
}

impl AgeLimit {
    pub fn new(experiment: &Experiment) -> Self {
        let settings = experiment.settings();
        Self {
            delay: experiment.delay_ticks().max(1) as f64 * settings.period(),
            timeout: settings.network.timeout,
            clock_tolerance: settings.network.clock_tolerance,
        }
    }

    /// The same, for news that goes stale within `timeout`.
    pub fn at_most(self, timeout: f64) -> Self {
        Self { timeout: self.timeout.min(timeout), ..self }
    }

    pub fn accepts(self, age: f64) -> bool {
        (-self.clock_tolerance..=self.delay + self.timeout).contains(&age)
    }

    pub fn is_future(self, age: f64) -> bool {
        age < -self.clock_tolerance
    }

    /// Whether `arrived` was overtaken by `held`. A far older stamp is no reordering: the sender's
    /// clock was reset, or `held` was wrong, and must not block all that follows.
    pub fn is_overtaken(self, arrived: Stamp, held: Stamp) -> bool {
        let behind = held.since(arrived);
        behind > 0.0 && behind < self.timeout
    }
}

/// Whether a sender is heard, and whether its clock agrees with ours.
#[derive(Debug, Clone)]
pub struct Connection {
    sender: Sender,
    patience: AgeLimit,
    newest: Option<Stamp>,
    has_news: bool,
    is_live: bool,
    was_lost: bool,
    skewed_messages: u32,
}

impl Connection {
    /// One odd stamp is a hiccup; this many in a row are a clock.
    const SKEWED_MESSAGES_TO_WARN: u32 = 50;

    pub fn new(sender: Sender, patience: AgeLimit) -> Self {
        Self {
            sender,
            patience,
            newest: None,
            has_news: false,
            is_live: false,
            was_lost: false,
            skewed_messages: 0,
        }
    }

    /// Notes a message, and says whether it replaces the one before.
    pub fn admit(&mut self, stamp: Stamp) -> bool {
        if self.newest.is_some_and(|held| self.patience.is_overtaken(stamp, held)) {
            return false;
        }
        self.newest = Some(stamp);
        self.has_news = true;
        true
    }

    /// Judges the link as of `now`.
    pub fn review(&mut self, now: Stamp, notices: &mut Notices) {
        let Some(age) = self.age(now) else { return };
        if std::mem::take(&mut self.has_news) {
            let is_on_time = self.patience.at_most(self.patience.clock_tolerance).accepts(age);
            self.skewed_messages =
                if is_on_time { 0 } else { self.skewed_messages.saturating_add(1) };
            if self.skewed_messages == Self::SKEWED_MESSAGES_TO_WARN {
                notices.push(Notice::ClocksDisagree { sender: self.sender, age });
            }
        }

        let is_live = self.patience.accepts(age);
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

    pub fn is_live(&self) -> bool {
        self.is_live
    }

    pub fn was_lost(&self) -> bool {
        self.was_lost
    }

    pub fn is_skewed(&self) -> bool {
        self.skewed_messages >= Self::SKEWED_MESSAGES_TO_WARN
    }
}

/// No state of a working plant comes near this; sums of such numbers stay finite.
const LARGEST_PLAUSIBLE: f64 = 1e9;

/// Whether a list from another node has the right length and only sane numbers.
pub fn is_sound(values: &[f64], length: usize) -> bool {
    values.len() == length && values.iter().all(|value| value.abs() < LARGEST_PLAUSIBLE)
}
