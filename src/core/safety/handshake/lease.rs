//! Whether the arm is still the agent's.

use crate::safety::watchdog::Watchdog;
use crate::wire::{GuardMode, GuardState, Stamp};

/// The agent's right to send torques. Each tick that it reports to the guard renews it. After a gap
/// of nearly `guard_timeout` the guard may have taken over, so the lease is invalid until the guard
/// confirms a newer state.
#[derive(Debug, Clone)]
pub struct Lease {
    pub guard_timeout: f64,
    /// That tick, on the node's clock and on the steady one. A process that wakes may first be
    /// handed the messages that queued up meanwhile, and then only the steady clock shows the gap.
    renewed: Option<(Stamp, f64)>,
    unconfirmed_since: Option<Stamp>,
    /// Since the last torque: how many ticks were late, and the stamp of the tick before the first.
    late: Option<(u32, Stamp)>,
    guard_watchdog: Watchdog,
}

impl Lease {
    /// The lease ends after this share of the guard's timeout, to leave a margin for delivery.
    const TERM: f64 = 0.7;
    /// A guard that is silent for this many s is lost.
    pub const GUARD_LOST: f64 = 0.5;
    /// After a gap, finding the guard again may take as long as the gap, up to this many s.
    const REDISCOVERY: f64 = 3.0;

    pub fn new(guard_timeout: f64) -> Self {
        Self {
            guard_timeout,
            renewed: None,
            unconfirmed_since: None,
            late: None,
            guard_watchdog: Watchdog::new(Self::GUARD_LOST),
        }
    }

    /// Notes that the tick at `stamp` is about to be reported.
    pub fn renew(&mut self, stamp: Stamp, steady: f64) {
        self.check(stamp, steady);
        let last = self.renewed.replace((stamp, steady));
        if let Some((last, _)) = last.filter(|last| steady - last.1 > self.term()) {
            self.late.get_or_insert((0, last)).0 += 1;
        }
    }

    fn term(&self) -> f64 {
        Self::TERM * self.guard_timeout
    }

    /// Notes that a torque was sent.
    pub fn note_torque(&mut self) {
        self.late = None;
    }

    /// Whether the lease runs out again each time before the guard's answer is read. The agent then
    /// sends no torque, while its states keep the guard from taking over.
    pub fn is_starved(&self) -> bool {
        self.late.zip(self.renewed).is_some_and(|((ticks, since), (now, _))| {
            ticks > 1 && now.since(since) > self.guard_timeout
        })
    }

    /// Marks the lease as unconfirmed if it has run out by the tick at `stamp`.
    pub fn check(&mut self, stamp: Stamp, steady: f64) {
        let Some(last) = self.renewed else { return };
        let gap = stamp.since(last.0).max(steady - last.1);
        if gap > self.term() {
            self.unconfirmed_since = Some(stamp);
            self.guard_watchdog.extend((gap - self.guard_timeout).clamp(0.0, Self::REDISCOVERY));
        }
    }

    pub fn receive(&mut self, guard: &GuardState) {
        self.guard_watchdog.feed();
        if guard.mode == GuardMode::Watching {
            self.unconfirmed_since.take_if(|since| guard.stamp >= *since);
        }
    }

    /// Starts a lease that the guard has just granted.
    pub fn begin(&mut self) {
        (self.unconfirmed_since, self.late) = (None, None);
    }

    /// Lets `elapsed` s of the plant's time pass.
    pub fn advance(&mut self, elapsed: f64) {
        self.guard_watchdog.advance(elapsed.min(self.guard_timeout / 2.0));
        // A guard that has taken over reports at every tick, so a silent one has not.
        self.unconfirmed_since.take_if(|_| self.guard_watchdog.silence > self.guard_timeout);
    }

    pub fn is_valid(&self) -> bool {
        self.unconfirmed_since.is_none()
    }

    pub fn guard_is_lost(&self) -> bool {
        self.guard_watchdog.has_expired()
    }
}
