//! Decides between `/clock` and the system's clock, by the stamps of a driver.

use mas_gp_core::wire::Stamp;

/// Follows `/clock` only while the driver's stamps do.
///
/// Only a new stamp can end that. So a simulator that pauses stops the time, and a driver that dies
/// under a running `/clock` goes stale on it. Arguments called `system` are the system's time.
#[derive(Debug, Default)]
pub struct ClockChoice {
    /// The last message on `/clock`.
    clock: Option<Stamp>,
    /// When `/clock` last advanced by one step, on the system's clock. A jump resets it.
    advanced: Option<Stamp>,
    /// The driver's last stamp, and whether it agreed with the system's clock.
    stamp: Option<(Stamp, bool)>,
    is_followed: bool,
    /// How many stamps in a row were far from `/clock`.
    misses: u32,
}

impl ClockChoice {
    /// Two times agree if they are within this many s. `/clock` may be as slow as 10 Hz.
    const TOLERANCE: f64 = 0.5;
    /// When a simulator is reset, its stamps and its `/clock` do not jump at the same moment.
    const MAX_MISSES: u32 = 3;

    pub fn receive_clock(&mut self, clock: Stamp, system: Stamp) {
        if let Some(last) = self.clock.replace(clock).filter(|&last| last != clock) {
            self.advanced = (last < clock && Self::agree(last, clock)).then_some(system);
        }
        self.follow_if_matched(system);
    }

    pub fn receive_stamp(&mut self, stamp: Stamp, system: Stamp) {
        if self.stamp.is_some_and(|(last, _)| last == stamp) {
            return;
        }
        self.stamp = Some((stamp, Self::agree(stamp, system)));
        let is_near = self.clock.is_some_and(|clock| Self::agree(stamp, clock));
        self.misses = if is_near { 0 } else { self.misses.saturating_add(1) };
        self.is_followed &= self.misses <= Self::MAX_MISSES;
        self.follow_if_matched(system);
    }

    fn follow_if_matched(&mut self, system: Stamp) {
        let (Some(clock), Some((stamp, fits_system))) = (self.clock, self.stamp) else { return };
        self.is_followed |= if fits_system {
            // Both clocks may fit, but only a simulator's stamps equal its `/clock` exactly.
            stamp == clock && self.is_running(system)
        } else {
            stamp != Stamp::default() && Self::agree(stamp, clock)
        };
    }

    /// The time on `/clock`, if that is the one to use. Until a driver is heard, a `/clock` is used
    /// while it runs, so that the time does not jump when a simulator's driver comes up.
    pub fn simulated(&self, system: Stamp) -> Option<Stamp> {
        self.clock.filter(|_| self.is_followed || self.stamp.is_none() && self.is_running(system))
    }

    /// The last message on `/clock`, whether it is followed or not.
    pub fn clock(&self) -> Option<Stamp> {
        self.clock
    }

    /// Whether the driver is on the system's clock, and no `/clock` runs that it might move to.
    pub fn is_settled_on_system(&self, system: Stamp) -> bool {
        matches!(self.stamp, Some((_, true))) && !self.is_followed && !self.is_running(system)
    }

    fn is_running(&self, system: Stamp) -> bool {
        self.advanced.is_some_and(|advanced| Self::agree(advanced, system))
    }

    fn agree(one: Stamp, other: Stamp) -> bool {
        one.since(other).abs() <= Self::TOLERANCE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The system's time at the start of a test. All times here are in ms.
    const EPOCH: i64 = 1_700_000_000_000;

    fn at(milliseconds: i64) -> Stamp {
        Stamp::from_nanos(milliseconds * 1_000_000)
    }

    /// Runs a driver for 1 s at 200 Hz, with stamps from `start`. `clock` gives the message on
    /// `/clock` that follows a stamp. Returns after how many stamps `/clock` was followed.
    fn run(choice: &mut ClockChoice, start: i64, clock: impl Fn(i64) -> Option<i64>) -> usize {
        let is_followed = |time: &i64| {
            let system = at(EPOCH + time + 1);
            choice.receive_stamp(at(start + time), system);
            clock(*time).into_iter().for_each(|clock| choice.receive_clock(at(clock), system));
            choice.simulated(system).is_some()
        };
        (0..1000).step_by(5).filter(is_followed).count()
    }

    #[test]
    fn one_stray_message_is_not_followed() {
        for stray in [0, 42_000, EPOCH + 100, EPOCH + 300] {
            let once = |time| (time == 100).then_some(stray);
            assert_eq!(run(&mut ClockChoice::default(), EPOCH, once), 0);
            assert_eq!(run(&mut ClockChoice::default(), EPOCH, |_| Some(stray)), 0);
            assert_eq!(run(&mut ClockChoice::default(), 100_000, once), 0);
        }
    }

    #[test]
    fn without_a_driver_a_clock_is_used_only_while_it_runs() {
        let (mut choice, now) = (ClockChoice::default(), at(EPOCH));
        choice.receive_clock(at(5), now);
        assert_eq!(choice.simulated(now), None);
        choice.receive_clock(at(10), now);
        assert_eq!(choice.simulated(now), Some(at(10)));
        assert_eq!(choice.simulated(at(EPOCH + 600)), None);
        choice.receive_stamp(now, now);
        assert_eq!(choice.simulated(now), None);
    }

    #[test]
    fn a_running_clock_is_not_followed_by_a_driver_on_another_or_without_stamps() {
        for (start, clock) in [(EPOCH, 0), (EPOCH, EPOCH + 2), (100_000, 0)] {
            assert_eq!(run(&mut ClockChoice::default(), start, |time| Some(clock + time)), 0);
        }
        let mut choice = ClockChoice::default();
        for time in 0..10 {
            choice.receive_clock(at(time), at(EPOCH));
            choice.receive_stamp(at(0), at(EPOCH));
        }
        assert_eq!(choice.simulated(at(EPOCH)), None);
    }

    #[test]
    fn a_simulator_is_followed_wherever_it_starts() {
        for (start, ticks) in [(0, 199), (42_000, 200), (EPOCH, 199)] {
            assert_eq!(run(&mut ClockChoice::default(), start, |time| Some(start + time)), ticks);
        }
        let slow = |time| (time % 100 == 0).then_some(time);
        assert_eq!(run(&mut ClockChoice::default(), 0, slow), 199);
    }

    fn following() -> ClockChoice {
        let mut choice = ClockChoice::default();
        run(&mut choice, 0, Some);
        choice
    }

    #[test]
    fn a_pause_a_reset_and_a_dead_driver_keep_the_simulators_clock() {
        let mut choice = following();
        for second in 0..10 {
            let system = at(EPOCH + 1000 * second);
            choice.receive_stamp(at(995), system);
            assert_eq!(choice.simulated(system), Some(at(995)));
        }
        assert_eq!(run(&mut choice, 0, Some), 200);
        for time in 1000..5000 {
            choice.receive_clock(at(time), at(EPOCH + time));
            assert_eq!(choice.simulated(at(EPOCH + time)), Some(at(time)));
        }
    }

    #[test]
    fn the_clock_is_left_when_the_stamps_leave_it() {
        assert_eq!(run(&mut following(), EPOCH, |time| Some(1000 + time)), 3);
        assert_eq!(run(&mut following(), 1000, |_| None), 103);
    }
}
