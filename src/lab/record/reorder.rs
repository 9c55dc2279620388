//! Puts the messages of a run's topics into the order of their stamps.

use std::collections::BTreeMap;

use mas_gp_core::wire::{
    AgentState, GroundTruth, LeaderState, LearningStatus, Stamp, TriggerEvent,
};

/// A message that frames are made of.
#[derive(Debug, Clone, PartialEq)]
pub enum RunMessage {
    Leader(LeaderState),
    Truth(GroundTruth),
    Agent(Box<AgentState>),
    Event(TriggerEvent),
    Learning(LearningStatus),
}

impl RunMessage {
    pub fn stamp(&self) -> Stamp {
        match self {
            Self::Leader(leader) => leader.stamp,
            Self::Truth(truth) => truth.stamp,
            Self::Agent(agent) => agent.stamp,
            Self::Event(event) => event.stamp,
            Self::Learning(status) => status.stamp,
        }
    }

    /// The sender's index: 0 for the leader, 1 for the plant, and 1 + its number for an agent.
    pub fn sender(&self) -> usize {
        match self {
            Self::Leader(_) => 0,
            Self::Truth(_) => 1,
            Self::Agent(agent) => 1 + agent.agent as usize,
            Self::Event(event) => 1 + event.agent as usize,
            Self::Learning(status) => 1 + status.agent as usize,
        }
    }

    /// Whether its topic has a message only now and then, and not at every tick.
    pub fn is_occasional(&self) -> bool {
        matches!(self, Self::Event(_) | Self::Learning(_))
    }
}

/// A stamp that differs from its sender's previous one by more than this, in s, is either a clock
/// jump or an outlier.
const MIN_JUMP: f64 = 1.0;
/// A sender is taken to be gone once there have been this many messages per sender without its.
const LONGEST_SILENCE: u64 = 128;

#[derive(Debug, Default)]
struct SenderClock {
    newest: Option<Stamp>,
    epoch: u64,
    /// A message whose stamp jumped. It is kept only if the sender's next message confirms the
    /// jump.
    unconfirmed: Option<RunMessage>,
    /// Whether this sender's clock jumped back while most others' have not yet.
    jumped_back: bool,
    /// The count of arrivals at its last message.
    heard_at: u64,
}

/// Holds back a bounded number of messages, so that one topic may lag behind the others.
///
/// When a sender's clock jumps back to where most senders are, a new *epoch* begins. Its messages
/// sort after all those of the previous epoch. On a reset of Gazebo all jump. When `/clock` comes
/// late, only those jump that began on the system's clock.
#[derive(Debug, Default)]
pub struct ReorderBuffer {
    /// By epoch, stamp and arrival.
    waiting: BTreeMap<(u64, Stamp, u64), RunMessage>,
    capacity: usize,
    /// In s.
    jump_threshold: f64,
    arrivals: u64,
    senders: Vec<SenderClock>,
    epoch: u64,
    /// How many messages were dropped because their stamps fit no epoch.
    pub dropped: u64,
}

impl ReorderBuffer {
    pub fn new(agents: usize, period: f64) -> Self {
        Self {
            // 20 s of the paper's run, and never under 128 ticks.
            capacity: (128 * (agents + 2)).max(1 << 15),
            jump_threshold: MIN_JUMP.max(4.0 * period),
            senders: std::iter::repeat_with(SenderClock::default).take(agents + 2).collect(),
            ..Self::default()
        }
    }

    /// Panics if the message's agent does not exist.
    pub fn push(&mut self, message: RunMessage) {
        let (index, stamp) = (message.sender(), message.stamp());
        if self.senders[index].newest.is_none() {
            self.senders[index].epoch = self.epoch;
        }
        self.arrivals += 1;
        self.senders[index].heard_at = self.arrivals;
        // These are too sparse to detect a jump from, so they take the epoch of their agent's
        // states.
        if message.is_occasional() {
            return self.enqueue(message);
        }
        let jump_threshold = self.jump_threshold;
        let jumps = |sender: &SenderClock| {
            sender.newest.is_some_and(|at| stamp.since(at).abs() > jump_threshold)
        };
        if let Some(unconfirmed) = self.senders[index].unconfirmed.take() {
            if jumps(&self.senders[index]) && stamp >= unconfirmed.stamp() {
                self.accept_jump(unconfirmed);
            } else {
                self.dropped += 1;
            }
        }
        let sender = &mut self.senders[index];
        if jumps(sender) {
            sender.unconfirmed = Some(message);
        } else {
            (sender.newest, sender.jumped_back) = (Some(stamp), false);
            self.enqueue(message);
        }
    }

    fn accept_jump(&mut self, message: RunMessage) {
        let (index, to) = (message.sender(), message.stamp());
        let sender = &mut self.senders[index];
        if let Some(from) = sender.newest.filter(|&from| sender.epoch == self.epoch && from > to) {
            sender.jumped_back = true;
            if !self.begin_epoch(from, to) {
                self.dropped += 1;
                return;
            }
        }
        let sender = &mut self.senders[index];
        (sender.epoch, sender.newest) = (self.epoch, Some(to));
        self.enqueue(message);
    }

    /// Begins one if most senders have jumped back too, or were on the clock of `to` all along.
    fn begin_epoch(&mut self, from: Stamp, to: Stamp) -> bool {
        let is_there = |sender: &SenderClock| {
            sender.newest.is_some_and(|at| at.since(to).abs() < at.since(from).abs())
        };
        let recently = self.arrivals.saturating_sub(LONGEST_SILENCE * self.senders.len() as u64);
        let live = self.senders.iter().filter(|it| it.newest.is_some() && it.heard_at > recently);
        let agreeing = live.clone().filter(|sender| sender.jumped_back || is_there(sender));
        if 2 * agreeing.count() <= live.count() {
            return false;
        }
        self.epoch += 1;
        for sender in &mut self.senders {
            sender.jumped_back = false;
            if is_there(sender) {
                sender.epoch = self.epoch;
            }
        }
        true
    }

    fn enqueue(&mut self, message: RunMessage) {
        self.arrivals += 1;
        let epoch = self.senders[message.sender()].epoch;
        self.waiting.insert((epoch, message.stamp(), self.arrivals), message);
    }

    /// The earliest message and its epoch, once the buffer is full or closed.
    pub fn pop(&mut self) -> Option<(u64, RunMessage)> {
        if self.waiting.len() <= self.capacity {
            return None;
        }
        self.waiting.pop_first().map(|((epoch, ..), message)| (epoch, message))
    }

    /// Ends the input, so that [`pop`](Self::pop) returns all remaining messages.
    pub fn close(&mut self) {
        self.capacity = 0;
        self.dropped +=
            self.senders.iter_mut().filter_map(|sender| sender.unconfirmed.take()).count() as u64;
    }
}
