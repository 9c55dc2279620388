//! What an agent knows of the leader.

use crate::model::extrapolate;
use crate::wire::{AgeLimit, AgentState, Stamp};

/// The leader at one instant, as it sent it to a pinned agent or as a neighbour relays it.
#[derive(Debug, Clone, Default)]
pub struct LeaderSample {
    stamp: Stamp,
    time: f64,
    phase: f64,
    phase_rate: f64,
    /// Empty until the leader is heard.
    state: Vec<f64>,
}

impl LeaderSample {
    pub fn empty(dimension: usize) -> Self {
        Self { phase_rate: 1.0, state: Vec::with_capacity(dimension), ..Self::default() }
    }

    pub fn set(&mut self, stamp: Stamp, [time, phase, phase_rate]: [f64; 3], state: &[f64]) {
        (self.stamp, self.time, self.phase, self.phase_rate) = (stamp, time, phase, phase_rate);
        self.state.clear();
        self.state.extend_from_slice(state);
    }

    fn is_heard(&self) -> bool {
        !self.state.is_empty()
    }
}

/// The newest sample of the leader, extrapolated to the present.
///
/// Every agent relays that sample, also while its arm is held. So all agents share the leader's
/// time. If its stamp stops increasing for the timeout, no path to the leader is left.
#[derive(Debug, Clone)]
pub struct LeaderView {
    age_limit: AgeLimit,
    sample: LeaderSample,
    advanced_at: Stamp,
    /// How often the stamp has increased since the leader was last lost.
    advances: u32,
    /// Set when the leader's time jumps, until the agent has dealt with it.
    pub has_jumped: bool,
    now: Stamp,
    /// Until the leader is heard, its time counts from this: the agent's earliest stamp.
    origin: Option<Stamp>,
    state: Vec<f64>,
    /// The estimate of the leader's top derivative.
    pub acceleration: Vec<f64>,
}

impl LeaderView {
    /// In s. After hundreds of relays a sample is seconds old, which is too far to extrapolate.
    const LONGEST_EXTRAPOLATION: f64 = 1.0;
    /// If the leader's time and its stamps drift apart by this many s, it was restarted.
    const JUMP: f64 = 0.1;
    /// A cut-off neighbour's last sample increases the stamp once. This many show a live leader.
    const ADVANCES_TO_TRUST: u32 = 10;

    pub fn new(age_limit: AgeLimit, dimension: usize, outputs: usize) -> Self {
        Self {
            age_limit,
            sample: LeaderSample::empty(dimension),
            advanced_at: Stamp::default(),
            advances: 0,
            has_jumped: false,
            now: Stamp::default(),
            origin: None,
            state: vec![0.0; dimension],
            acceleration: vec![0.0; outputs],
        }
    }

    /// Takes the newest of the `samples`, and extrapolates it to `now`.
    pub fn update<'a>(&mut self, now: Stamp, samples: impl Iterator<Item = &'a LeaderSample>) {
        let age_limit = self.age_limit;
        let is_usable = |sample: &LeaderSample| {
            sample.is_heard() && !age_limit.is_future(now.since(sample.stamp))
        };
        self.now = now;
        self.origin = Some(self.origin.map_or(now, |origin| origin.min(now)));

        let newest = samples.filter(|sample| is_usable(sample)).max_by_key(|sample| sample.stamp);
        if let Some(new) =
            newest.filter(|new| !is_usable(&self.sample) || new.stamp > self.sample.stamp)
        {
            let drift = new.time - self.sample.time - new.stamp.since(self.sample.stamp);
            self.has_jumped |= self.sample.is_heard() && drift.abs() > Self::JUMP;
            self.advances = if self.is_lost() { 0 } else { self.advances.saturating_add(1) };
            self.sample.set(new.stamp, [new.time, new.phase, new.phase_rate], &new.state);
            self.advanced_at = now;
        }
        if self.sample.is_heard() {
            let age = self.age().min(Self::LONGEST_EXTRAPOLATION);
            extrapolate(&self.sample.state, &self.acceleration, age, &mut self.state);
        }
    }

    /// The leader's state now, once it was heard.
    pub fn state(&self) -> Option<&[f64]> {
        self.sample.is_heard().then_some(&self.state)
    }

    /// Whether the leader was heard, and then no more.
    pub fn is_lost(&self) -> bool {
        self.sample.is_heard() && !self.age_limit.accepts(self.now.since(self.advanced_at))
    }

    /// Whether an arm may start to follow the leader. A sample older than the timeout may have
    /// passed many relays, or be the last one that a cut-off neighbour got. So it is ignored until
    /// its stamp has increased several times.
    pub fn is_live(&self) -> bool {
        let is_trusted =
            self.age_limit.accepts(self.age()) || self.advances >= Self::ADVANCES_TO_TRUST;
        self.sample.is_heard() && !self.is_lost() && is_trusted
    }

    pub fn time(&self) -> f64 {
        self.sample.time + self.age()
    }

    /// The formation's phase `ahead` seconds from now, and its rate.
    pub fn phase(&self, ahead: f64) -> (f64, f64) {
        (self.sample.phase + self.sample.phase_rate * (self.age() + ahead), self.sample.phase_rate)
    }

    pub fn write_relay(&self, message: &mut AgentState) {
        message.leader_stamp = self.sample.stamp;
        message.leader_time = self.sample.time;
        message.leader_phase = self.sample.phase;
        message.leader_phase_rate = self.sample.phase_rate;
        message.leader_state.clone_from(&self.sample.state);
        message.leader_acceleration.clone_from(&self.acceleration);
    }

    fn age(&self) -> f64 {
        match self.origin {
            Some(origin) if !self.sample.is_heard() => self.now.since(origin),
            _ => self.now.since(self.sample.stamp),
        }
    }
}
