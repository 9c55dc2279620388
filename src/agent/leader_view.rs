//! What an agent knows of the leader.

use super::connection::{AgeLimit, is_sound};
use crate::model::extrapolate;
use crate::wire::{AgentState, LeaderState, Stamp};

/// The leader at one instant, as it told a pinned agent or as a neighbour passes it on.
#[derive(Debug, Clone)]
pub struct LeaderSample {
    stamp: Stamp,
    time: f64,
    phase: f64,
    phase_rate: f64,
    /// Empty until the leader is heard.
    state: Vec<f64>,
}

impl LeaderSample {
    /// Before any word, time is that of a simulation: it starts at stamp zero.
    pub fn unheard(dimension: usize) -> Self {
        Self {
            stamp: Stamp::default(),
            time: 0.0,
            phase: 0.0,
            phase_rate: 1.0,
            state: Vec::with_capacity(dimension),
        }
    }

    pub fn take_from_leader(&mut self, message: &LeaderState) {
        let LeaderState { stamp, time, phase, phase_rate, ref state, .. } = *message;
        self.set(stamp, [time, phase, phase_rate], state);
    }

    pub fn take_from_neighbour(&mut self, message: &AgentState) {
        self.set(message.leader_stamp, Self::relayed_times(message), &message.leader_state);
    }

    pub fn is_sound_in(message: &AgentState, dimension: usize) -> bool {
        is_sound(&Self::relayed_times(message), 3)
            && (message.leader_state.is_empty() || is_sound(&message.leader_state, dimension))
    }

    fn relayed_times(message: &AgentState) -> [f64; 3] {
        [message.leader_time, message.leader_phase, message.leader_phase_rate]
    }

    fn set(&mut self, stamp: Stamp, [time, phase, phase_rate]: [f64; 3], state: &[f64]) {
        (self.stamp, self.time, self.phase, self.phase_rate) = (stamp, time, phase, phase_rate);
        self.state.clear();
        self.state.extend_from_slice(state);
    }

    fn is_heard(&self) -> bool {
        !self.state.is_empty()
    }
}

/// The newest word of the leader, moved forward to the present.
///
/// Every agent passes that word on, also while its arm is held. So all agents share the leader's
/// time, and one whose word stops advancing knows that no path to the leader is left.
#[derive(Debug, Clone)]
pub struct LeaderView {
    patience: AgeLimit,
    word: LeaderSample,
    advanced_at: Stamp,
    /// How often the word has advanced since the leader was last lost.
    advances: u32,
    has_jumped: bool,
    now: Stamp,
    state: Vec<f64>,
    /// The estimate of the leader's top derivative.
    pub acceleration: Vec<f64>,
}

impl LeaderView {
    /// A word that has crossed hundreds of agents is seconds old; a parabola is no guide that far.
    const LONGEST_EXTRAPOLATION: f64 = 1.0;
    /// The leader's time and its stamps run together; this much between them (s) is a restart.
    const JUMP: f64 = 0.1;
    /// Neighbours that are cut off each have a last word to offer, but not this many in a row.
    const CONVINCING_ADVANCES: u32 = 10;

    pub fn new(patience: AgeLimit, dimension: usize, outputs: usize) -> Self {
        Self {
            patience,
            word: LeaderSample::unheard(dimension),
            advanced_at: Stamp::default(),
            advances: 0,
            has_jumped: false,
            now: Stamp::default(),
            state: vec![0.0; dimension],
            acceleration: vec![0.0; outputs],
        }
    }

    /// Takes the newest of the `words` on offer, and moves it to `now`.
    pub fn update<'a>(&mut self, now: Stamp, words: impl Iterator<Item = &'a LeaderSample>) {
        let patience = self.patience;
        let is_usable =
            |word: &LeaderSample| word.is_heard() && !patience.is_future(now.since(word.stamp));
        self.now = now;

        let newest = words.filter(|word| is_usable(word)).max_by_key(|word| word.stamp);
        if let Some(new) =
            newest.filter(|new| !is_usable(&self.word) || new.stamp > self.word.stamp)
        {
            let drift = new.time - self.word.time - new.stamp.since(self.word.stamp);
            self.has_jumped |= self.word.is_heard() && drift.abs() > Self::JUMP;
            self.advances = if self.is_lost() { 0 } else { self.advances.saturating_add(1) };
            self.word.set(new.stamp, [new.time, new.phase, new.phase_rate], &new.state);
            self.advanced_at = now;
        }
        if self.word.is_heard() {
            let age = self.age().min(Self::LONGEST_EXTRAPOLATION);
            extrapolate(&self.word.state, &self.acceleration, age, &mut self.state);
        }
    }

    /// The leader's state now, once it was heard.
    pub fn state(&self) -> Option<&[f64]> {
        self.word.is_heard().then_some(&self.state)
    }

    /// Whether the leader was heard, and then no more.
    pub fn is_lost(&self) -> bool {
        self.word.is_heard() && !self.patience.accepts(self.now.since(self.advanced_at))
    }

    /// Whether an arm may set off after the leader. An old word may have come a long way, or from
    /// a neighbour that is cut off itself, so it counts only once it keeps advancing.
    pub fn is_live(&self) -> bool {
        let is_convincing =
            self.patience.accepts(self.age()) || self.advances >= Self::CONVINCING_ADVANCES;
        self.word.is_heard() && !self.is_lost() && is_convincing
    }

    /// Whether the leader's time has jumped since the last call.
    pub fn take_jump(&mut self) -> bool {
        std::mem::take(&mut self.has_jumped)
    }

    pub fn time(&self) -> f64 {
        self.word.time + self.age()
    }

    /// The formation's phase `ahead` seconds from now, and its rate.
    pub fn phase(&self, ahead: f64) -> (f64, f64) {
        (self.word.phase + self.word.phase_rate * (self.age() + ahead), self.word.phase_rate)
    }

    pub fn pass_on(&self, message: &mut AgentState) {
        message.leader_stamp = self.word.stamp;
        message.leader_time = self.word.time;
        message.leader_phase = self.word.phase;
        message.leader_phase_rate = self.word.phase_rate;
        message.leader_state.clone_from(&self.word.state);
        message.leader_acceleration.copy_from_slice(&self.acceleration);
    }

    fn age(&self) -> f64 {
        self.now.since(self.word.stamp)
    }
}
