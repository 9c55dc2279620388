//! Notices a machine that is too slow for the loop, before the loop turns unstable.

/// What to do about it.
pub const OVERLOAD_ADVICE: &str =
    "lower `rate`, network.rate or learning.max_samples, set ros.priority, or end other programs";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LoadVerdict {
    Bearable,
    /// Given once, until the load has fallen again.
    Rising,
    Excessive,
}

/// A missed tick leaves an old torque acting, which is a delay that nobody declared. This keeps a
/// running mean of that delay, and holds it to half the loop's delay margin. All times are in s.
#[derive(Debug, Clone)]
pub struct OverloadMonitor {
    limit: f64,
    lateness: f64,
    has_warned: bool,
}

impl OverloadMonitor {
    /// The mean's time constant.
    const MEMORY: f64 = 0.15;
    /// A longer gap weighs no more than this, so that a single stall is never excessive.
    const LONGEST_GAP: f64 = 0.05;

    pub fn new(delay_margin: f64) -> Self {
        Self { limit: delay_margin / 2.0, lateness: 0.0, has_warned: false }
    }

    /// Notes a torque that was sent after this many `missed` ticks.
    pub fn observe(&mut self, missed: u64, tick_length: f64) -> LoadVerdict {
        let lateness = missed as f64 * tick_length;
        let weight = (lateness + tick_length).min(Self::LONGEST_GAP) / Self::MEMORY;
        self.lateness += weight * (lateness.min(2.0 * self.limit) - self.lateness);
        self.has_warned &= self.lateness > self.limit / 100.0;
        if self.lateness > self.limit {
            LoadVerdict::Excessive
        } else if self.lateness > self.limit / 2.0 && !std::mem::replace(&mut self.has_warned, true)
        {
            LoadVerdict::Rising
        } else {
            LoadVerdict::Bearable
        }
    }

    pub fn restart(&mut self) {
        (self.lateness, self.has_warned) = (0.0, false);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At 1 kHz, with a margin of 10 ms: all that it says, up to a stop.
    fn verdicts(missed: impl IntoIterator<Item = u64>) -> Vec<LoadVerdict> {
        let mut monitor = OverloadMonitor::new(0.01);
        let all = missed.into_iter().map(|missed| monitor.observe(missed, 0.001));
        let mut said = Vec::from_iter(all.filter(|load| *load != LoadVerdict::Bearable));
        said.dedup_by(|_, earlier| *earlier == LoadVerdict::Excessive);
        said
    }

    #[test]
    fn lateness_well_within_the_margin_is_borne_for_ever() {
        assert_eq!(verdicts([2; 10_000]), []);
    }

    #[test]
    fn a_single_stall_warns_and_does_not_stop() {
        let stall = || [1000].into_iter().chain([0; 1000]);
        assert_eq!(verdicts(stall().chain(stall())), [LoadVerdict::Rising; 2]);
    }

    #[test]
    fn lasting_lateness_warns_and_then_stops_within_a_quarter_of_a_second() {
        for missed in [7, 10, 30, 100] {
            let torques = vec![missed; 250 / (missed as usize + 1)];
            assert_eq!(
                verdicts(torques),
                [LoadVerdict::Rising, LoadVerdict::Excessive],
                "{missed}"
            );
        }
    }
}
